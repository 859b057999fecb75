"""The shape that all results share, and the few ways that figures are written as text."""

import json
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

import pandas as pd
from rich.cells import cell_len

from lpplmon.core.charts.encoding import to_json
from lpplmon.core.charts.style import Figures, Spec
from lpplmon.core.errors import InputError
from lpplmon.core.settings import suggest

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LINES_IN_A_NOTEBOOK = 100


class Result(ABC):
    """A frozen finding. It prints as its summary, which a notebook shows above its table."""

    def __init_subclass__(cls) -> None:
        # A dataclass would list its fields instead, unless the class has a repr of its own.
        if "__repr__" not in vars(cls):
            cls.__repr__ = Result.__str__  # type: ignore[method-assign, assignment]

    @abstractmethod
    def summary(self) -> str:
        """The finding as plain text, with the answer first."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The finding as a table."""

    def plot(self, name: str | None = None) -> "Figure":
        """The finding as a plotly figure, the same as on its HTML page.

        Args:
            name: Which of the result's figures to draw; by default, the first.
        """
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

    def _notebook_frame(self) -> pd.DataFrame:
        return self.to_frame()

    def _repr_html_(self) -> str:
        lines, frame = self.summary().splitlines(), self._notebook_frame()
        if (more := len(lines) - _LINES_IN_A_NOTEBOOK) > 0:
            lines[-more:] = [f"And {counted(more, 'more line')}, which print() shows."]
        text = escape("\n".join(lines))
        table = frame.to_html(max_rows=40, index=frame.index.name is not None, na_rep="")
        folded = f"<details><summary>Table</summary>{table}</details>"
        # The classes stop a notebook from reading the $ of a ticker as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore"><pre>{text}</pre>{folded}</div>'


def figures_of(result: Result | None) -> dict[str, Spec]:
    """Every figure that `plot` can give, by name."""
    return dict(result._figures()) if result else {}


def none_if_nan(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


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
