from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import Source, SourceFlags


def prices(source: Source, reading: SourceFlags, output: OutputFlags) -> None:
    """Show what was read from a source."""
    from lpplmon.dates import iso

    series = reading.prices(source)
    series.require_rows(1)
    record = {
        "asset": series.name,
        "rows": len(series),
        "first_date": iso(series.times[0]),
        "first_price": series.closes[0],
        "last_date": iso(series.times[-1]),
        "last_price": series.closes[-1],
        "bars": series.cadence.describe(),
    }
    output.show(record, "\n".join(f"{key}: {value}" for key, value in record.items()))
