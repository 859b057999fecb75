"""Volumes and splits, which stand beside the prices and help to tell a false move from a true one.

They are only evidence, so a cell that cannot be read is unknown, and never a fault.
"""

from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from lpplmon.core.arrays import Floats
from lpplmon.core.errors import InputError
from lpplmon.sources.reader import words
from lpplmon.sources.reader.columns.layout import Layout
from lpplmon.sources.reader.columns.numbers import Clues, read_numbers
from lpplmon.sources.reader.headings import Heading, Role, known_words
from lpplmon.sources.reader.options import DecimalMark
from lpplmon.sources.reader.words import fold

_VOLUME, _SPLIT = (set(fold(text).split()) for text in (words.VOLUME, words.SPLIT))
_IDLE = set(fold(f"{words.FILLER} stock ratio factor coefficient").split())


@dataclass(frozen=True)
class Trading:
    layout: Layout

    def volumes(self, price: int, mark: DecimalMark) -> Floats | None:
        """NaN where unknown."""
        values = self._beside(price, self._volume_columns, mark)
        return None if values is None else np.where(_is_size(values), values, np.nan)

    def splits(self, price: int, mark: DecimalMark) -> Floats | None:
        """New shares for each old one, and 0 on other days, where some vendors write 1."""
        values = self._beside(price, self._split_columns, mark)
        return None if values is None else np.where(_is_size(values) & (values != 1), values, 0)

    @cached_property
    def _volume_columns(self) -> dict[Hashable, int]:
        return self._headed(_VOLUME)

    @cached_property
    def _split_columns(self) -> dict[Hashable, int]:
        return self._headed(_SPLIT)

    def _headed(self, names: set[str]) -> dict[Hashable, int]:
        """Each owner's first column with one of these names."""
        layout = self.layout
        prices = set(layout.prices.values())
        found = [at for at, h in enumerate(layout.headings) if at not in prices and _is(h, names)]
        return {layout.owner(at): at for at in reversed(found)}

    def _beside(self, price: int, columns: dict[Hashable, int], mark: DecimalMark) -> Floats | None:
        layout = self.layout
        at = columns.get(layout.owner(price)) if columns else None
        if at is None and len(columns) == len(layout.prices) == 1:  # under a row of units, say
            (only,) = columns.values()
            alike = layout.date_of(only) == layout.date_of(price)
            at = only if alike and not layout.headings[only].rest else None
        if at is not None:
            with suppress(InputError, pa.ArrowException, UnicodeError):
                column = layout.table.column(at)
                return read_numbers(column, layout.table.places, mark, lambda: Clues([], {})).values
        return None


def _is(heading: Heading, names: set[str]) -> bool:
    """`Volume` and `AAPL.Volume` are volumes, but `Average Volume` is not."""
    if heading.role is not Role.OTHER:
        return False
    own = heading.text.replace(heading.rest, "", 1)
    found = set(map(fold, known_words(own) or [own])) - _IDLE
    return bool(found) and found <= names


def _is_size(values: Floats) -> np.ndarray:
    return np.isfinite(values) & (values >= 0)
