"""A whole market in one scan, and how cost grows with the assets and with the history."""

from pathlib import Path
from tempfile import TemporaryDirectory

from tools import Cost, Row, command_cost, simulated_market

MARKET, ROWS = 25_000, 1000


def cost(command: str, assets: int, rows: int, *flags: object) -> Cost:
    with TemporaryDirectory() as name:
        simulated_market(assets, rows).to_parquet(Path(name, "market.parquet"))
        return command_cost(Path(name), command, "market.parquet", "--json", *flags)


def growth(small: Cost, large: Cost) -> str:
    return f"{large.seconds / small.seconds:.1f}× ({small}; then {large})"


def measure() -> list[Row]:
    tenth, whole = (
        cost("scan", assets, ROWS, "--strategy=confidence") for assets in (MARKET // 10, MARKET)
    )
    short, long = (
        cost("replay", 1, 749 + readings, "--strategy=default", "--surrogates=0")
        for readings in (10_000, 100_000)
    )
    return [
        (
            f"one day's `scan` of {MARKET:,} assets × {ROWS:,} rows in Parquet, on 126 lengths",
            "5 minutes, 2 GB",
            str(whole),
        ),
        ("ten times the assets in that scan", "about 10×", growth(tenth, whole)),
        ("ten times the history: 10,000 readings, then 100,000", "about 10×", growth(short, long)),
    ]
