"""The shape that all results share, and the few ways that figures are written as text."""

import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from rich.cells import cell_len

from lpplmon.core.charts.encoding import to_json
from lpplmon.core.charts.style import Figures, Spec
from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Result(ABC):
    """A frozen finding. Prints as its summary, and shows as a table in a notebook."""

    @abstractmethod
    def summary(self) -> str:
        """The finding as plain text, readable unaided."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The finding as a table."""

    def plot(self, name: str | None = None) -> "Figure":
        """The finding as a plotly figure, the same as its page has. `name` picks one of several."""
        from plotly.graph_objects import Figure

        names = []
        for found, spec in self._figures():
            if name in (None, found):
                return Figure(json.loads(to_json(spec)))
            names.append(found)
        kind = type(self).__name__
        if name is None or not names:
            raise InputError(f"this {kind} has no figure; to_frame() has its data")
        raise InputError(f"this {kind} has no figure {name!r}; {suggest(name, names)}")

    def _figures(self) -> Figures:
        yield from ()

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=40, index=False, na_rep="")


def figures_of(result: Result | None) -> dict[str, Spec]:
    """Every figure that `plot` can give, by name."""
    return dict(result._figures()) if result else {}


def figure(value: float | None, spec: str = ".3g") -> str:
    """A number in the given format, or a dash where there is none."""
    return "-" if value is None or math.isnan(value) else format(value, spec)


def percent(value: float | None) -> str:
    return figure(value, ".1%")


def brackets(interval: Sequence[float] | None, spec: str) -> str:
    """An interval to follow its figure, or nothing where there is none."""
    return f" [{interval[0]:{spec}}, {interval[1]:{spec}}]" if interval else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def text_table(header: Sequence[str], rows: Iterable[Sequence[object]], left: int = 1) -> str:
    """Aligned columns: the first `left` of them to the left, the rest to the right."""
    lines = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column < left else space + cell

    return "\n".join(
        "  ".join(padded(*cell) for cell in enumerate(line)).rstrip() for line in lines
    )


def wrap(text: str) -> str:
    return textwrap.fill(text, 88, break_on_hyphens=False)
