"""A whole market in one command, and how cost grows with the assets and with the history."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

from tools import Cost, Row, command_cost, simulated_market, sized

MARKET, ROWS, READINGS = sized(25_000, 300), 1000, sized(50_000, 2000)


def cost(assets: int, rows: int, command: str, *flags: str) -> Cost:
    with TemporaryDirectory() as name:
        simulated_market(assets, rows).to_parquet(Path(name, "market.parquet"))
        return command_cost(Path(name), command, "market.parquet", "--json", *flags)


def growth(small: Cost, large: Cost) -> str:
    return f"{large.seconds / small.seconds:.1f}× the time ({small}; then {large})"


def measure() -> Iterator[Row]:
    market = f"{MARKET:,} assets of {ROWS:,} rows"
    cost(1, ROWS, "check")  # compiles
    yield f"`check` of {market}", str(cost(MARKET, ROWS, "check"))
    tenth, whole = (cost(n, ROWS, "scan", "--strategy=confidence") for n in (MARKET // 10, MARKET))
    yield f"`scan --strategy confidence` of {market}, on 126 window lengths", str(whole)
    yield f"That scan, from {MARKET // 10:,} assets to {MARKET:,}", growth(tenth, whole)
    short, long = (
        cost(1, 749 + readings, "replay", "--strategy=default", "--surrogates=0")
        for readings in (READINGS // 10, READINGS)
    )
    yield f"A `replay`, from {READINGS // 10:,} readings to {READINGS:,}", growth(short, long)
