from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import Source, SourceFlags
from lpplmon.cli.terminal import tell


def prices(source: Source, reading: SourceFlags, output: OutputFlags) -> None:
    """Show what was read from a source, what was skipped, and what looks like bad data."""
    from lpplmon.core.dates import iso, parse_span
    from lpplmon.sources.base import rulings_of
    from lpplmon.sources.checks.quality import data_warnings
    from lpplmon.sources.reader.columns.assets import Reading
    from lpplmon.sources.tabular import TabularSource

    span, asset = parse_span(reading.start, reading.end), reading.source(source)
    read = asset.read(*span) if isinstance(asset, TabularSource) else Reading(asset.prices(*span))
    read.prices.require_rows(1)
    screened = rulings_of(asset).screen(read.prices)
    warnings = data_warnings(read.prices, rulings_of(asset))
    series = screened.sound if reading.repair else read.prices
    first, last = iso(series.times[0]), iso(series.times[-1])
    record = {
        "asset": series.name,
        "rows": len(series),
        "first_date": first,
        "first_price": series.closes[0],
        "last_date": last,
        "last_price": series.closes[-1],
        "bars": series.cadence.describe(),
        "chosen": read.chosen,
        "skipped": read.skipped,
        "data": screened.data(len(read.prices)),
        "warnings": warnings,
    }
    sections = {
        "asset": [series.name],
        "rows": [f"{len(series):,} ({record['bars']})"],
        "first": [f"{first}  {series.closes[0]:.10g}"],
        "last": [f"{last}  {series.closes[-1]:.10g}"],
        "chosen": list(read.chosen),
        "skipped": list(read.skipped) or ["nothing"],
    }
    lines = [
        f"{'' if at else title:<9}{line}"
        for title, section in sections.items()
        for at, line in enumerate(section)
    ]
    output.show(record, "\n".join(lines))
    for warning in warnings:
        tell(f"Warning: {warning}")
