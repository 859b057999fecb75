"""What one cell of text could be: a date, a time of day, a number, or nothing."""

import re
import unicodedata
from collections import defaultdict
from functools import lru_cache
from typing import NamedTuple

from lpplmon.sources.reader import words
from lpplmon.sources.reader.words import fold

MISSING = frozenset(["", "no data", "bank holiday", *words.MISSING.split()])
# These patterns are run by Python on single cells, and by Arrow on whole columns.
DAY_AND_CLOCK = (
    r"^(?P<day>.*?)(?P<clock>(?:(?:오전|오후|上午|下午|午前|午後) ?)?[0-9]{1,2}:[0-9]{2}.*)?$"
)
COMPACT_STAMP = (
    r"^((?:1[6-9]|2[01])[0-9]{2}[01][0-9][0-3][0-9])"
    r"[ T_-]*([0-2][0-9]):?([0-5][0-9])([0-5][0-9])?Z?$"
)
MONTH_AND_YEAR = re.compile(r"([^\W\d]{3,4})-(\d\d)")  # Jan-10, as spreadsheets show a month
_CLOCK_FIRST = (
    r"^([0-9]{1,2}:[0-9]{2}[0-9:.]*(?: ?[AaPp]\.?[Mm]\.?)?"
    r"(?: ?(?:Z|UTC|GMT|[A-Z]{1,2}[SD]T|[CEW]ET|HKT|[ECP]T))?(?: ?[+-][0-9]{2}:?[0-9]{2})?)"
    r"(?: on |[ ,_-]+|T)([^:]{6,})$"
)
RESPELLINGS = (
    (_CLOCK_FIRST, r"\2 \1"),
    (COMPACT_STAMP, r"\1 \2:\3:\4"),
    (r"([0-9]{4}\.?,?) (?:klo |kl\.? )?([0-9]{1,2})\.([0-9]{2})\.([0-9]{2})$", r"\1 \2:\3:\4"),
    (r" ([0-9]{2}:[0-9]{2}:[0-9]{2}(?: [A-Z]{3,5})?) ([0-9]{4})$", r" \2 \1"),  # as in C's ctime
    (r" ([0-9]{1,2})h([0-9]{2})$", r" \1:\2"),
    (r"^([0-9]{4}-[0-9]{2}-[0-9]{2})[+-][0-9]{2}:[0-9]{2}$", r"\1"),
)

_CLOCK = re.compile(
    r"(?P<before>\D*?) ?(?P<hour>\d\d?):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)?(?:[.,:]\d+)?)?"
    r" ?(?P<after>[ap]\.? ?m\b\.?)? ?(?P<zone>[a-z][a-z_/]*)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?(?: ?[(\[][\w/ ]*[)\]])?"
)
_NUMBER = re.compile(r"[^\d,;|\t]{0,4}?[.,]?\d[\d.,'’\s]*(?:[eE][+-]?\d+)?[^\d,;|\t]{0,5}")
_DECIMAL = re.compile(r"[-$]?\d+[.,]\d+")
_TICKER = re.compile(r"[A-Za-z_]{1,2}\d+|[A-Za-z_]{4}\d+|\d+\.[A-Za-z]+|[A-Z]{1,2}\d+[A-Z]+")
_DATE_NUMBER = re.compile(
    r"(?:\d{5}|\d{8}|-?\d{9,19})(?:[.,]\d+)?|\d+e-\d+|\d\.\d{6,}[eE]\+?\d+"
    r"|(?:1[6-9]|20)\d\d[.,](?:0?[1-9]|1[0-2])"
)
_DATE_PIECE = re.compile(r"\d+|[^\W\d_]+")
_NOT_IN_A_DATE = re.compile("[;|\t%:+$£¥\u20a0-\u20c0]")  # the range is of currency signs
_ASIDE = re.compile(r"\(\D*\)|(?:星期|周|週)\w|\w(?:曜日|요일)|,[一二三四五六日]$")
_ERA = re.compile(rf"^({'|'.join(words.ERAS)})(\d\d?|元)(?=[./年]\d\d?[./月]\d)")
_TAIWANESE_YEAR = re.compile(r"^(1[0-4]\d)(?=[/.年]\d\d?[/.月]\d\d?日?$)")
_BUDDHIST_YEAR = re.compile(r"(?<!\d)25[0-9]\d(?!\d)")
_QUARTER = re.compile(r"(\d{4})[ -]?Q([1-4])")
_LONGEST = 80


def _starts(names: str, shortest: int) -> set[str]:
    return {name[:n] for name in fold(names).split() for n in range(shortest, len(name) + 1)}


def _months_by_start() -> dict[str, int]:
    months = defaultdict(set)
    for month, names in enumerate(words.MONTHS, 1):
        for start in _starts(names, 3):
            months[start].add(month)
    return {start: min(found) for start, found in months.items() if len(found) == 1} | {"mar": 3}


MONTHS = _months_by_start()
_IDLE_WORDS = _starts(words.WEEKDAYS, 2) | set(words.DATE_JOINS.split())


class Day(NamedTuple):
    """A date's three numbers as written, and what the writing says of their order."""

    numbers: tuple[int, int, int]
    orders: frozenset[str]
    short_year: bool


class Clock(NamedTuple):
    seconds: int
    offset: int | None


def is_missing(cell: str) -> bool:
    """True for a blank, a word such as n/a, or a spreadsheet's error such as #DIV/0!."""
    cell = cell.strip().lower()
    return cell in MISSING or cell.startswith("#")


def is_number(cell: str) -> bool:
    """True for a number in any notation, with any short unit."""
    cell = cell.strip()
    return len(cell) < _LONGEST and bool(_NUMBER.fullmatch(cell)) and not _TICKER.fullmatch(cell)


def is_date_number(cell: str) -> bool:
    """True for a number that could be YYYYMMDD, YYYY.MM, a serial day or an epoch time."""
    return bool(_DATE_NUMBER.fullmatch(cell.strip()))


def is_written_date(cell: str) -> bool:
    """True for text that can only be a date, with or without a time."""
    cell = cell.strip()
    # 2020.01 is more likely a price than a month.
    if not 6 <= len(cell) < _LONGEST or cell.isdigit() or _DECIMAL.fullmatch(cell):
        return False
    for pattern, replacement in RESPELLINGS:
        cell = re.sub(pattern, replacement, cell)
    match = re.match(DAY_AND_CLOCK, cell)
    if not match or (match["clock"] and read_clock(match["clock"]) is None):
        return False
    return read_day(match["day"]) is not None


@lru_cache(maxsize=1 << 15)
def read_day(text: str) -> Day | None:
    """The date in `text`, which has no time of day. A month alone stands for its first day."""
    if len(text) > _LONGEST or _NOT_IN_A_DATE.search(text):
        return None
    if quarter := _QUARTER.fullmatch(text):
        return Day((int(quarter[1]), 3 * int(quarter[2]) - 2, 1), frozenset(["ymd"]), False)
    if (short := MONTH_AND_YEAR.fullmatch(fold(text))) and short[1] in MONTHS:
        return Day((int(short[2]), MONTHS[short[1]], 1), frozenset(["ymd"]), True)
    pieces = _DATE_PIECE.findall(_gregorian(_ASIDE.sub("", fold(text).strip())))
    digits = [piece for piece in pieces if piece.isdecimal()]
    names = [piece for piece in pieces if not piece.isdecimal()]
    if any(name not in MONTHS and name not in _IDLE_WORDS for name in names):
        return None
    months = [name for name in names if name in MONTHS]
    if months and len(digits) < 3:  # in "mar. 3 mars 2020" the first is a weekday
        return _with_month_name(MONTHS[months[-1]], digits)
    if re.search(r"\d,\d|^\W*-", text):
        return None
    if len(digits) == 1:
        digits = _split_compact(digits[0])
    if len(digits) == 2 and {len(digits[0]), len(digits[1])} in ({4, 2}, {4, 1}):
        digits = [*sorted(digits, key=len, reverse=True), "1"]
    if len(digits) != 3 or len(digits[1]) > 2:
        return None
    first, second, third = map(int, digits)
    if len(digits[0]) == 4 and len(digits[2]) <= 2:
        return Day((first, second, third), frozenset(["ymd"]), False)
    if len(digits[0]) <= 2 and len(digits[2]) == 4:
        return Day((first, second, third), frozenset(["dmy", "mdy"]), False)
    orders = {"dmy", "mdy"} if len(digits[2]) == 2 else set()
    orders |= {"ymd"} if len(digits[0]) == 2 else set()
    if not orders or len(digits[0]) > 2 or len(digits[2]) > 2:
        return None
    return Day((first, second, third), frozenset(["ymd"] if "年" in text else orders), True)


def _gregorian(text: str) -> str:
    """Japan, Taiwan and Thailand keep Western months and days, but count years their own way."""
    text = _ERA.sub(lambda era: str(words.ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    text = _TAIWANESE_YEAR.sub(lambda year: str(int(year[0]) + 1911), text)
    return _BUDDHIST_YEAR.sub(lambda year: str(int(year[0]) - 543), text)


def _with_month_name(month: int, digits: list[str]) -> Day | None:
    lengths = [len(piece) for piece in digits]
    if lengths == [4]:
        return Day((int(digits[0]), month, 1), frozenset(["ymd"]), False)
    orders = {
        (1, 4): ["dmy"],
        (2, 4): ["dmy"],
        (4, 1): ["ymd"],
        (4, 2): ["ymd"],
        (1, 2): ["dmy"],
        (2, 2): ["dmy", "ymd"],
    }.get((lengths[0], lengths[1]) if len(lengths) == 2 else (0, 0))
    if orders is None:
        return None
    return Day((int(digits[0]), month, int(digits[1])), frozenset(orders), 4 not in lengths)


def _split_compact(digits: str) -> list[str]:
    year_first = re.match(r"(1[6-9]|2[01])\d\d(0[1-9]|1[0-2])", digits)
    if len(digits) == 8:
        cuts = (4, 6) if year_first else (2, 4)
    elif len(digits) == 6:
        cuts = (2, 4)
    else:
        return []
    return [digits[: cuts[0]], digits[cuts[0] : cuts[1]], digits[cuts[1] :]]


def read_clock(text: str) -> Clock | None:
    """A time of day, and its offset from UTC where that is given as a number or as UTC."""
    match = _CLOCK.fullmatch(unicodedata.normalize("NFKC", text).strip().lower())
    if not match or match["before"] not in ("", "오전", "오후", "上午", "下午", "午前", "午後"):
        return None
    hour = int(match["hour"])
    if half := match["after"] or match["before"]:
        hour = hour % 12 + (12 if half[0] == "p" or half in ("오후", "下午", "午後") else 0)
    seconds = hour * 3600 + int(match["minute"]) * 60 + int(match["second"] or 0)
    offset = 0 if match["zone"] in ("z", "utc", "gmt") else None
    if match["sign"]:
        offset = int(match["hours"]) * 3600 + int(match["minutes"] or 0) * 60
        offset *= -1 if match["sign"] == "-" else 1
    return Clock(seconds, offset) if seconds <= 86_400 else None
