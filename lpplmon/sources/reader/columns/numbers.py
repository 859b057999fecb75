"""Reads a column of prices, with one decimal mark for all of it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lpplmon.core.arrays import Bools, Floats
from lpplmon.core.errors import InputError
from lpplmon.core.spelling import setting
from lpplmon.sources.reader import cells, words
from lpplmon.sources.reader.options import DecimalMark
from lpplmon.sources.reader.table import Column, Places, as_text, is_text, matches

_CURRENCY = (
    rf"(?:[A-Z]{{0,3}}\p{{Sc}}(?: ?[A-Z]{{2,3}})?|[A-Z]{{3}}T?"
    rf"|(?i:{'|'.join(words.CURRENCIES.split())})\.?|\\)"
)
_TIDYING = (
    (r'^="(.*)"$|^\'|\'$', r"\1"),  # guards against a spreadsheet's own reading
    (r"[−–]", "-"),
    (r"^\((.*)\)$", r"-\1"),
    (rf"^([+-]?) *{_CURRENCY} *([+-]?[\d.,])", r"\1\2"),
    (rf"(\d) *{_CURRENCY}$", r"\1"),
    (r"^([\d.,' ]*\d)-$", r"-\1"),
    (r"’", "'"),
)


def _notation(mark: str, thousands: str) -> str:
    # Groups of two are India's: 1,23,456. One number has one kind of gap, or 38 463,955 is whole.
    gaps = (rf"(?:[{gap}]\d{{2,3}})*[{gap}]\d{{3}}" for gap in (thousands, " ", "'"))
    grouped = rf"[1-9]\d{{0,2}}(?:{'|'.join(gaps)})"
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?$"


_NOTATIONS: dict[DecimalMark, str] = {"point": _notation(".", ","), "comma": _notation(",", ".")}
_TWOFOLD = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


@dataclass(frozen=True, slots=True)
class Numbers:
    values: Floats
    """NaN where a cell is missing or unreadable."""
    unreadable: Bools | None = None
    text: Column | None = None
    """The cells, kept only if some are unreadable."""
    notes: list[str] = field(default_factory=list)
    mark: DecimalMark = "point"


class Clues(NamedTuple):
    """What the rest of a file says of the decimal mark."""

    neighbours: list[Column]
    custom: dict[str, DecimalMark]
    """The mark that files of this kind have, if a number such as 1.234 holds this character."""


def read_numbers(
    column: Column, places: Places, mark: DecimalMark | None, clues: Callable[[], Clues]
) -> Numbers:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return Numbers(column.cast(pa.float64(), safe=False).to_numpy())
    if not is_text(column):
        column, mark = as_text(column), "point"
    if mark != "comma" and (values := _plain_numbers(column, sure=mark == "point")) is not None:
        return Numbers(values)

    text = as_text(column)
    tidy = _tidied(text)
    fits = {name: matches(tidy, notation) for name, notation in _NOTATIONS.items()}
    unproven = mark is None and not any(proof.any() for proof in _proofs(fits).values())
    mark = mark or _choose_mark(tidy, fits, places, clues)
    values = _values(tidy, mark, fits[mark])
    rest = text.filter(~fits[mark]).unique().to_pylist()
    strange = pa.array([cell for cell in rest if not cells.is_missing(cell)], pa.string())
    unreadable = pc.is_in(text, strange).to_numpy() if len(strange) else None
    notes = ["decimal comma"] if mark == "comma" else []
    if unproven and (twofold := matches(tidy, _TWOFOLD)).any():
        at = int(twofold.argmax())
        remedy = f"if it is not, give {setting('decimal', ...)}"
        notes.append(f"{tidy[at]} taken to be {values[at]:g}; {remedy}")
    return Numbers(values, unreadable, None if unreadable is None else text, notes, mark)


def _plain_numbers(column: Column, sure: bool) -> Floats | None:
    """The quick way, for bare numbers with a decimal point that cannot mark thousands."""
    try:
        text = column.cast(pa.string())
        if pc.min(pc.binary_length(text)).as_py() == 0:
            text = pc.if_else(pc.equal(text, ""), None, text)
        values = text.cast(pa.float64()).to_numpy()
    except pa.ArrowInvalid:
        return None
    proofs = matches(text[:64], r"\.(?:\d{1,2}|\d{4,})$|^0\.|\d{4}\.").sum()
    return values if sure or proofs > 32 or not matches(text, _TWOFOLD).any() else None


def _tidied(text: Column) -> Column:
    """Without currencies, and with every minus sign in front."""
    if not matches(text, r"^\d[\d.,]*[^\d.,]|^[^\d]").any():
        return text
    text = pc.utf8_normalize(text, "NFKC")
    for pattern, replacement in _TIDYING:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _values(text: Column, mark: DecimalMark, fits: Bools) -> Floats:
    text = pc.if_else(fits, text, None)
    for thousands in ", '" if mark == "point" else ". '":
        text = pc.replace_substring(text, thousands, "")
    return pc.replace_substring(text, ",", ".").cast(pa.float64()).to_numpy()


def _choose_mark(
    text: Column, fits: dict[DecimalMark, Bools], places: Places, clues: Callable[[], Clues]
) -> DecimalMark:
    """Where most cells read both ways, every clue must agree.

    So one new row can end in a question, but never in another reading of the old ones.
    """
    proofs = _proofs(fits)
    likelier = max(proofs, key=lambda mark: proofs[mark].sum())
    twofold = matches(text, _TWOFOLD)
    if proofs[likelier].sum() > twofold.sum() or not twofold.any():
        return likelier

    example = text[twofold.argmax()].as_py()
    neighbours, custom = clues()
    marks = {mark for mark in proofs if proofs[mark].any()} | _by_continuity(text, fits)
    shares = _shown_by(neighbours)
    marks |= {mark for mark in shares if shares[mark]} if not marks else set()
    settled = proofs[likelier].sum() > max(3, twofold.sum() / 20) or max(shares.values()) > 0.5
    if not settled and example[-4] in custom:
        marks.add(custom[example[-4]])
    if len(marks) == 1:
        return marks.pop()
    raise InputError(
        f"{example} on {places.of(twofold.argmax())} could be {example.replace(',', '.')} or "
        f"{example[:-4]}{example[-3:]}; "
        f"give {setting('decimal', 'point')} or {setting('decimal', 'comma')}"
    )


def _proofs(fits: dict[DecimalMark, Bools]) -> dict[DecimalMark, Bools]:
    """For each mark, the cells that read only with it."""
    return {"point": fits["point"] & ~fits["comma"], "comma": fits["comma"] & ~fits["point"]}


def _by_continuity(text: Column, fits: dict[DecimalMark, Bools]) -> set[DecimalMark]:
    """998 beside 1,002 is a step, and not a fall by a factor of a thousand."""
    leaps = {}
    for mark in fits:
        values = _values(text, mark, fits["point"] & fits["comma"])
        logs = np.log10(values[np.isfinite(values) & (values > 0)])
        leaps[mark] = (np.abs(np.diff(logs)) > 2.5).any()
    return {mark for mark in leaps if not leaps[mark]} if any(leaps.values()) else set()


def _shown_by(neighbours: list[Column]) -> dict[DecimalMark, float]:
    """For each mark, the largest share of another column's cells that prove it."""
    shares: dict[DecimalMark, float] = {"point": 0, "comma": 0}
    for column in neighbours:
        text = pc.replace_substring_regex(_tidied(as_text(column)), r" ?[%KMB]$", "")
        fits = {mark: matches(text, notation) for mark, notation in _NOTATIONS.items()}
        for mark, proof in _proofs(fits).items():
            shares[mark] = max(shares[mark], proof.mean())
    return shares
