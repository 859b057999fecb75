"""What a user can say about a file, where the file does not say it."""

from typing import Literal

from pydantic import ConfigDict, field_validator

from lpplmon.core.settings import Settings

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


class ReadOptions(Settings):
    """How to read prices. Each key is also a flag, and none is needed for most files."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # 7203 is a ticker

    column: str | None = None
    """The column of prices, by heading or by number from 1."""
    symbol: str | None = None
    """One asset of several."""
    date_column: str | None = None
    """The column of dates."""
    symbol_column: str | None = None
    """The column of tickers or names."""
    group_column: str | None = None
    """The column of each asset's group, such as its sector."""
    date_order: DateOrder | None = None
    """The order of day, month and year in a date such as 01/02/03."""
    decimal: DecimalMark | None = None
    """The decimal mark of a number such as 1.234."""
    encoding: str | None = None
    """The file's text encoding, such as cp1252 or gbk."""
    sheet: str | None = None
    """A workbook's sheet, or a file inside a zip."""
    intraday: bool = False
    """Keep times of day, even if the first rows come one to a day."""
    skip_nonpositive: bool = False
    """Leave out prices of zero or less, which are otherwise refused."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, encoding: str | None) -> str | None:
        try:
            "date".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is unknown; try cp1252, gbk or shift_jis") from None
        return encoding
