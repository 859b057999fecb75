"""Results on stdout: as text for people, or as JSON or CSV for programs."""

import csv
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from lpplmon.cli.groups import panel
from lpplmon.cli.terminal import accept_any_text, printable
from lpplmon.core.errors import InputError

Record = Mapping[str, Any]

FOOTNOTE = ContextVar("footnote", default="")
"""A last paragraph for the running command's text. JSON and CSV never have it."""

# A spreadsheet reads a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class OutputFlags:
    as_json: Annotated[bool, panel("Output")("Print JSON.", None, "--json")] = False
    as_csv: Annotated[bool, panel("Output")("Print CSV.", None, "--csv")] = False

    def __post_init__(self) -> None:
        if self.as_json and self.as_csv:
            raise InputError("--json and --csv cannot be used together")

    @property
    def as_text(self) -> bool:
        return not (self.as_json or self.as_csv)

    def show(self, data: Record | Iterable[Record], text: str, columns: Sequence[str] = ()) -> None:
        """Print one record or many, or else `text`. `columns` heads a CSV that has no rows."""
        accept_any_text()
        if self.as_text:
            print(printable(text) + FOOTNOTE.get())
        elif self.as_csv:
            write_csv([data] if isinstance(data, Mapping) else data, columns)
        elif isinstance(data, Mapping):
            print(json.dumps(plain(data), indent=2))
        else:
            _write_json_list(data)


def plain(value: Any) -> Any:
    """`value` in JSON's types: dates as ISO text, and NaN, infinity and NaT as None."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if str(value) in ("NaT", "<NA>"):
        return None
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if hasattr(value, "dtype"):  # numpy's arrays and scalars
        return plain((value.astype("datetime64[s]") if value.dtype.kind == "M" else value).tolist())
    return str(value)


def _write_json_list(records: Iterable[Record]) -> None:
    sys.stdout.write("[")
    for position, record in enumerate(records):
        sys.stdout.write(f"{',' if position else ''}\n  {json.dumps(plain(record))}")
    sys.stdout.write("\n]\n")


def write_csv(records: Iterable[Record], columns: Sequence[str] = ()) -> None:
    """With `columns`, rows stream and nested values are JSON; without, they spread out."""
    rows: Iterable[Record] = map(plain, records)
    if not columns:
        rows = [_flattened(row) for row in rows]
        columns = list(dict.fromkeys(key for row in rows for key in row))
    accept_any_text()
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_text_cell, columns))
    for row in rows:
        writer.writerow(_cell(row.get(column)) for column in columns)


def _flattened(record: Record, prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in record.items():
        nested = isinstance(value, Mapping)
        flat.update(_flattened(value, f"{prefix}{key}.") if nested else {prefix + key: value})
    return flat


def _cell(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    elif isinstance(value, list | dict):
        value = json.dumps(value)
    return _text_cell(value) if isinstance(value, str) else value


def _text_cell(text: str) -> str:
    return f"'{text}" if text.lstrip(" ").startswith(_FORMULA_STARTS) else text
