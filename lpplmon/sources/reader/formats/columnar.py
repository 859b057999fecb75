"""Tables from Parquet files and pandas objects, whose columns already have types."""

from functools import cache
from typing import IO

import pandas as pd
import pyarrow as pa

from lpplmon.sources.reader import limits
from lpplmon.sources.reader.table import Column, Table, is_text


def read_parquet(stream: IO[bytes]) -> Table:
    """Columns are read when asked for, and not kept: a long table's are large."""
    from pyarrow import parquet

    metadata = parquet.read_metadata(stream)
    limits.check_shape(metadata.num_rows, metadata.num_columns)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    fields = list(metadata.schema.to_arrow_schema())
    texts = [field.name for field in fields if field.type in (pa.string(), pa.large_string())]
    file = parquet.ParquetFile(stream, metadata=metadata, read_dictionary=texts, pre_buffer=False)
    flat = [at for at, field in enumerate(fields) if not pa.types.is_nested(field.type)]

    def column(index: int) -> Column:
        size = sum(group.column(flat[index]).total_uncompressed_size for group in groups)
        limits.check_size(size, "a column, unpacked,")
        return _plain(file.reader.read_column(flat[index]))

    names = [fields[at].name for at in flat]
    header = ["" if name.startswith("__index_level_") else name for name in names]
    return Table([header], len(flat), column)


def read_frame(frame: pd.DataFrame) -> Table:
    """The levels of the index are the first columns."""
    levels = [] if isinstance(frame.index, pd.RangeIndex) else list(range(frame.index.nlevels))
    index_names = [frame.index.names[level] for level in levels]
    header = [
        ["" if name is None else str(name) for name in (*index_names, *labels)]
        for labels in map(frame.columns.get_level_values, range(frame.columns.nlevels))
    ]

    @cache
    def column(index: int) -> Column:
        if index < len(levels):
            return _to_arrow(frame.index.get_level_values(index))
        return _to_arrow(frame.iloc[:, index - len(levels)])

    return Table(header, len(levels) + frame.shape[1], column)


def _to_arrow(values: pd.Series | pd.Index) -> Column:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    try:
        # Arrow would move Python datetimes with several offsets into the first one's zone.
        array = None if values.dtype == object else pa.array(values, from_pandas=True)
    except pa.ArrowException:
        array = None
    if array is None:
        array = pa.array([None if v is None else str(v) for v in values], pa.string())
    return _plain(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array]))


def _plain(column: Column) -> Column:
    """The column in one of the common types, since Arrow's functions take few of the others."""
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return _plain(pa.chunked_array([c.storage for c in column.chunks], kind.storage_type))
    if pa.types.is_dictionary(kind) and not is_text(column):
        chunks = [_plain(pa.chunked_array([c.dictionary])).take(c.indices) for c in column.chunks]
        return pa.chunked_array(
            [piece for c in chunks for piece in c.chunks], None if chunks else pa.string()
        )
    if pa.types.is_float16(kind):
        return column.cast(pa.float64())
    if kind in (pa.string_view(), pa.null()):
        return column.cast(pa.string())
    if kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(
        kind
    ):
        try:
            return column.cast(pa.binary()).cast(pa.string())
        except pa.ArrowInvalid:  # not text, so neither dates nor prices
            return pa.chunked_array([pa.nulls(len(column), pa.string())])
    return column
