"""List every move that is ever held as suspect in a folder of prices, if only for a day.

python scripts/held_moves.py [FOLDER]

FOLDER is LPPLMON_TEST_DATA unless given. If it has folders named prices or panel, they are read.
"""

import argparse
import os
from collections.abc import Iterator
from pathlib import Path

from lpplmon import open_sources
from lpplmon.core.dates import iso
from lpplmon.core.results import text_table
from lpplmon.sources.checks.judge import find_suspects
from lpplmon.sources.checks.suspects import Suspect

NOT_PRICES = {"risk_free.csv"}


def price_files(folder: Path) -> list[Path]:
    folders = [folder / name for name in ("prices", "panel") if (folder / name).is_dir()]
    files = [path for one in folders or [folder] for path in sorted(one.iterdir())]
    return [f for f in files if f.suffix in {".csv", ".parquet"} and f.name not in NOT_PRICES]


def held_moves(folder: Path) -> Iterator[tuple[str, tuple[Suspect, ...]]]:
    """The name of each series, with its verdicts."""
    for path in price_files(folder):
        for source in open_sources(path, skip_nonpositive=True):
            yield f"{path.name}:{source.name}", find_suspects(source.prices())


def report(found: dict[str, tuple[Suspect, ...]]) -> str:
    rows = [
        [name, iso(one.date), iso(one.known_from), _until(one), one.cause]
        for name, suspects in found.items()
        for one in suspects
    ]
    held = sum(map(bool, found.values()))
    share = f"{held} of {len(found)} series ({held / len(found):.1%}) have a held move."
    table = text_table(["series", "date", "held from", "until", "cause"], rows)
    return f"{table}\n\n{share}" if rows else share


def _until(suspect: Suspect) -> str:
    return "for good" if suspect.known_until is None else iso(suspect.known_until)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=os.environ.get("LPPLMON_TEST_DATA"))
    folder = parser.parse_args().folder
    if folder is None or not folder.is_dir() or not price_files(folder):
        parser.error("give a folder of CSV or Parquet prices, or set LPPLMON_TEST_DATA to one")
    print(report(dict(held_moves(folder))))
