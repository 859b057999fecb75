"""Prints or saves a table that arrives in chunks, so that its size is no limit."""

import json
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any
from uuid import uuid4

import pandas as pd

from lpplmon.cli.output import OutputFlags, plain
from lpplmon.core.errors import InputError, RunError
from lpplmon.core.results import text_table

MOST_ROWS_SHOWN = 50


def show_frames(frames: Iterator[pd.DataFrame], output: OutputFlags, shown: Sequence[str]) -> None:
    """Every row as JSON or CSV; as text, the last few rows of the `shown` columns."""
    first = next(frames)
    if not output.as_text:
        rows = (row for frame in chain([first], frames) for row in frame.to_dict("records"))
        output.show(rows, "", list(first.columns))
        return
    tail, count = first, len(first)
    for frame in frames:
        tail, count = pd.concat([tail.tail(MOST_ROWS_SHOWN), frame]), count + len(frame)
    tail = tail.tail(MOST_ROWS_SHOWN)[list(shown or tail.columns)]
    cells = [[_text(value) for value in row] for row in tail.itertuples(index=False)]
    text = text_table(list(tail.columns), cells) if count else "Nothing in the store matches."
    if count > len(tail):
        text += (
            f"\nThe last {len(tail)} of {count:,} rows; --csv and --json give every row and column."
        )
    output.show((), text)


def write_parquet(frames: Iterator[pd.DataFrame], path: Path) -> None:
    """Write the file whole or not at all. Lists and mappings become text, as in CSV."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write {path}: name a file in a folder that exists")
    if path.exists() and path.suffix.lower() not in (".parquet", ".pq"):
        raise InputError(f"{path} exists and is not a .parquet file, so it is left alone")
    tables = (pa.Table.from_pandas(_flat(frame), preserve_index=False) for frame in frames)
    first, draft = next(tables), path.with_name(f".{uuid4().hex}.parquet")
    try:
        with pq.ParquetWriter(draft, first.schema) as writer:
            for table in chain([first], tables):
                writer.write_table(table)
        draft.replace(path)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        draft.unlink(missing_ok=True)


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    def as_text(value: Any) -> str:
        return ",".join(value) if isinstance(value, list) else json.dumps(value)

    nested = [name for name, dtype in frame.dtypes.items() if dtype == "object"]
    return frame.assign(**{name: frame[name].map(as_text).astype("str") for name in nested})


def _text(value: Any) -> str:
    value = plain(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) < 1e5 else f"{value:.0f}"
    return (
        ",".join(value) if isinstance(value, list) else "" if value is None else str(value)
    ) or "-"
