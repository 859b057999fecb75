"""Turns text in any encoding, with any line ends, into UTF-8 with newlines."""

import codecs
import re
import unicodedata
from contextlib import suppress

from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader import words
from lpplmon.sources.reader.cells import MONTHS
from lpplmon.sources.reader.headings import known_words
from lpplmon.sources.reader.table import NoTable
from lpplmon.sources.reader.words import fold

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1254", "gb18030", "cp932", "cp949", "cp950", "euc_jp"),
    *("cp1253", "cp1255", "cp1256", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_SPELLINGS = set(" ".join([words.DATE, words.CLOSE, words.OTHER, words.CURRENCIES]).split())
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")
_OTHER_DIGIT = re.compile("[\u0660-\u0669\u06f0-\u06f9\u0966-\u096f\uff10-\uff19]")
_HEAD = 1 << 15


def decode(raw: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as UTF-8, and a note if it was in another encoding."""
    encoding = _marked(raw) or encoding
    notes = []
    if encoding or not raw.isascii():
        try:
            text = raw.decode(encoding or "utf-8")
            notes = [f"encoding {encoding}"] if encoding not in (None, "utf-8") else []
        except UnicodeError:
            if encoding:
                raise InputError(
                    f"the text is not valid {encoding}; correct {setting('encoding', ...)}"
                ) from None
            encoding = _code_page(raw)
            text = raw.decode(encoding, "replace")
            remedy = f"if names look wrong, give {setting('encoding', ...)}"
            notes = [f"encoding taken to be {encoding}; {remedy}"]
        raw = _cleaned(text).encode(errors="replace")
    raw = raw.rstrip(b"\0\x1a") if raw.endswith((b"\0", b"\x1a")) else raw
    if b"\0" in raw:
        raise NoTable("this is not text, a workbook or Parquet")
    if b"\r" in raw:
        raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return raw, notes


def _cleaned(text: str) -> str:
    if "Ã" in text or "â" in text or text.startswith("ï»¿"):
        with suppress(UnicodeError):  # UTF-8 that a spreadsheet opened as cp1252, and saved again
            text = text.encode("cp1252").decode()
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return _OTHER_DIGIT.sub(lambda digit: str(unicodedata.digit(digit[0])), text)


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Digits in UTF-16 have a zero in every other byte.
    even, odd = raw[0:2000:2].count(0), raw[1:2000:2].count(0)
    if abs(even - odd) > len(raw[:2000]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _code_page(raw: bytes) -> str:
    """The code page that spells the most headings and months.

    Statistical detectors go wrong on files that are nearly all digits.
    """
    lines = [line for line in raw[:_HEAD].splitlines() if not line.isascii()]
    head = b"\n".join(lines[:100])
    as_utf8 = head.decode(errors="replace")
    if 10 * as_utf8.count("\ufffd") < sum(not letter.isascii() for letter in as_utf8):
        return "utf-8"  # with a stray byte

    def letters_known(encoding: str) -> int:
        text = head.decode(encoding, "replace")
        found = [*known_words(text), *re.findall(r"[^\W\d]+", text)]
        found += re.findall("(?<=[0-9])[年月日년월일円원]", text)
        foreign = {word.lower() for word in found if not word.isascii()}
        spelled = {word for word in foreign & _SPELLINGS if word > "\u3040" or len(word) > 1}
        near = {word for word in foreign if fold(word) in MONTHS or known_words(word) == [word]}
        return len("".join([*spelled, *near]).encode())

    return max(_CODE_PAGES, key=letters_known)
