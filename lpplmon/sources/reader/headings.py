"""What a column's heading says that the column holds."""

import re
import unicodedata
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import lru_cache

from lpplmon.sources.reader import words
from lpplmon.sources.reader.words import fold


class Role(IntEnum):
    """Of two words in one heading the later role wins, and so of two columns of prices."""

    UNKNOWN = auto()
    FILLER = auto()
    UNADJUSTED = auto()
    PERIOD = auto()
    NAME = auto()
    IDENTIFIER = auto()
    SYMBOL = auto()
    VALUE = auto()
    PRICE = auto()
    LAST = auto()
    SETTLEMENT = auto()
    CLOSE = auto()
    ADJUSTED = auto()
    SPLIT = auto()
    EVENT = auto()
    OTHER = auto()
    TIME = auto()
    DATE = auto()


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    role: Role
    rest: str = ""
    """What is left without the known words: the AAPL of `AAPL.Close`."""
    plain: bool = True
    """False for `Expiry date` or `timeHigh`, which say more than their role."""
    lesser: bool = False
    """True for `Unadjusted close` or `Month`, which yield to another column of their role."""
    priced: bool = False
    """True if a word names a price: `Adjusted EPS` has none."""

    @property
    def is_price(self) -> bool:
        return Role.VALUE <= self.role <= Role.ADJUSTED

    @property
    def is_time(self) -> bool:
        return self.role >= Role.TIME

    @property
    def could_be_a_name(self) -> bool:
        """LOW and SON are tickers too, and Close Brothers is a bank."""
        short = len(self.text) <= (4 if self.text.isupper() else 3)
        return bool(self.rest) or (short and self.text.isascii())


_ROLES = {fold(word): role for role in Role for word in getattr(words, role.name, "").split()}
_ALONE = {word: Role[role] for role, text in words.ALONE.items() for word in text.split()}
_UNSPACED = sorted((word for word in _ROLES if word >= "\u3040"), key=len, reverse=True)
_WORD = re.compile(r"[^\W\d_\u3040-\ud7ff]+|[\u3040-\ud7ff]+|%")
_PART = re.compile("|".join(_UNSPACED) + r"|[A-Z]?[a-z]+|(?<=[a-z])[A-Z]{3}$")
_ASIDE = re.compile(r"\([^()]*\)|\[[^][]*]|^\d+[a-z]?\. ")
_LONGEST = 200


@lru_cache(maxsize=4096)
def read_heading(text: str) -> Heading:
    text = text.strip()
    if fold(text) in _ALONE:
        return Heading(text, _ALONE[fold(text)])
    roles: set[Role] = set()

    def without_known(word: re.Match[str]) -> str:
        if role := _ROLES.get(fold(word[0])):
            roles.add(role)
            return ""
        return _PART.sub(without_known, word[0]) if word.re is _WORD else word[0]

    rest = unicodedata.normalize("NFKC", text[:_LONGEST])
    for phrase, meaning in words.PHRASES.items():
        rest = re.sub(phrase, meaning, rest, flags=re.IGNORECASE)
    rest = _ASIDE.sub("", _WORD.sub(without_known, rest)).strip(" \n_.,:;/*<>#-'\"$€£¥")

    events = roles & {Role.SPLIT, Role.EVENT}
    lesser = Role.UNADJUSTED in roles or events == {Role.SPLIT}
    priced = any(Role.VALUE <= role <= Role.CLOSE for role in roles)
    if Role.PERIOD in roles and max(roles) < Role.VALUE:
        roles, lesser = roles | {Role.DATE}, True
    roles -= {Role.FILLER, Role.UNADJUSTED, Role.PERIOD}
    if Role.ADJUSTED in roles and priced:
        roles -= events
    role = max(roles, default=Role.UNKNOWN)
    plain = not rest and not roles - {role, Role.TIME}
    return Heading(text, Role.OTHER if role in events else role, rest, plain, lesser, priced)


def close_among(names: list[str]) -> str | None:
    """The close, if the names are fields such as open, close and volume, and not assets."""
    fields = [h for h in map(read_heading, names) if h.role > Role.FILLER and not h.rest]
    closes = [h for h in fields if h.role in (Role.CLOSE, Role.ADJUSTED)]
    if not closes or 2 * len(fields) <= len(names):
        return None
    best = max(closes, key=lambda heading: (heading.role, not heading.lesser))
    return best.text if best.text in names else None


def known_words(text: str) -> list[str]:
    """The words of `text` that headings use."""
    found = _WORD.findall(text)
    parts = [part for word in found if not word.isascii() for part in _PART.findall(word)]
    return [word for word in found + parts if fold(word) in _ROLES]
