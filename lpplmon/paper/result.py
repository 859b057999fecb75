"""Reproduction: what `reproduce` finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from lpplmon.analysis.diagnosis.diagnose import Diagnosis
from lpplmon.core.charts.style import Figures
from lpplmon.core.dates import iso
from lpplmon.core.results import Result, text_table, wrap


@dataclass(frozen=True, eq=False)
class Table:
    """Our figures beside the paper's. Rates are fractions."""

    title: str
    frame: pd.DataFrame
    note: str
    formats: Mapping[str, str] = field(default_factory=dict)
    """How to write each numeric column, if not to four significant digits."""

    def cells(self) -> pd.DataFrame:
        """The frame as text, with a dash where there is no figure."""
        return self.frame.apply(lambda column: [self._cell(column.name, value) for value in column])

    def __str__(self) -> str:
        is_number = list(map(pd.api.types.is_numeric_dtype, self.frame.dtypes))
        table = text_table(list(self.frame), self.cells().to_numpy(), is_number.index(True))
        return "\n".join([self.title, table, wrap(self.note)])

    def _cell(self, column: str, value: Any) -> str:
        if pd.isna(value):
            return "-"
        if isinstance(value, pd.Timestamp):
            return iso(value)
        return value if isinstance(value, str) else format(value, self.formats.get(column, ".4g"))


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction(Result):
    """The paper's tables and figures, as far as the prices at hand allow."""

    tables: Mapping[str, Table]
    """By name: table1 to table7, bayes and figures."""
    diagnosis: Diagnosis | None
    """The S&P 500 before the crash of 1987, which both figures show."""
    sources: tuple[str, ...]
    """Where the prices came from."""
    skipped: tuple[str, ...]
    """What was left out, and why."""

    def frames(self) -> dict[str, pd.DataFrame]:
        """Every table, and the data of the figures."""
        frames = {name: table.frame for name, table in self.tables.items()}
        if self.diagnosis and self.diagnosis.tests:
            by_date, tests = self.diagnosis.to_frame(), self.diagnosis.tests
            pacf = {"lag": range(len(tests.pacf)), "pacf": tests.pacf, "bound": tests.pacf_bound}
            frames["figure1"] = by_date[["date", "log_price", "curve", "residual", "inside_curve"]]
            frames["figure1_pacf"] = pd.DataFrame(pacf)
            frames["figure2"] = by_date[["date", "adjusted_return", "curve_return"]][1:]
        return frames

    def to_frame(self) -> pd.DataFrame:
        """A row for each cell of `frames`."""
        cells = [
            (name, row, column, value)
            for name, frame in self.frames().items()
            for row, record in enumerate(frame.to_dict("records"), 1)
            for column, value in record.items()
        ]
        return pd.DataFrame(cells, columns=["table", "row", "column", "value"])

    def summary(self) -> str:
        """Every table as text, then the prices used and what was skipped."""
        sections = ["Lin, Ren & Sornette (2009), computed afresh", *map(str, self.tables.values())]
        for heading, lines in (("Prices", self.sources), ("Skipped", self.skipped)):
            if lines:
                sections.append("\n  ".join([heading, *lines]))
        return "\n\n".join(sections)

    def _figures(self) -> Figures:
        if self.diagnosis:
            yield from self.diagnosis._figures()
