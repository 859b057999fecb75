"""Mutates the test suite's price files, and fails on anything but prices or an InputError.

    python scripts/fuzz_reader.py [--seconds 600] [--seed 0] [--out FOLDER]

Each input is written to the output folder before it is read, so one that hangs or ends the process
is left there as `current`. Those that raise are kept as `fault-N`.
"""

import argparse
import faulthandler
import io
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from lpplmon.core.errors import InputError
from lpplmon.sources.checks.quality import data_warnings
from lpplmon.sources.lookup import open_sources
from tests.sources.reader.containers import PACKERS, zipped
from tests.sources.reader.layouts import LAYOUTS, PRICES

HANG_SECONDS = 20
TOKENS = [
    *(text.encode() for text in "\"\n\r\t,;| .-:/#%'()\0\ufeff²٣年€"),
    *b"1e999 -1 0 nan inf 99999999999999999999 0000-00-00 9999-12-31 31/02/21 25:61 +99:99".split(),
    *b"Date Close Symbol Time sep= 1.234 1,234 \xff \xff\xff\xff\x7f".split(),
]
OPTIONS: list[dict[str, object]] = [
    *[{}] * 12,
    {"column": "1"},
    {"column": "2"},
    {"date_column": "2"},
    {"symbol_column": "1"},
    {"date_order": "mdy"},
    {"decimal": "comma"},
    {"encoding": "utf-16"},
    {"intraday": True, "skip_nonpositive": True},
]


def fixtures() -> tuple[list[bytes], list[bytes]]:
    """Text files, and files of the other kinds."""
    one = PRICES.to_series().rename("close").reset_index()
    wide = one.rename(columns={"close": "A"}).assign(B=one["close"] * 2)
    long = wide.melt("date", var_name="ticker", value_name="close")
    hourly = one.assign(date=pd.date_range("2021-03-12", periods=len(one), freq="h"))
    texts = [text.encode(encoding) for text, encoding in LAYOUTS.values()]
    texts += [PACKERS["txt"](frame) for frame in (wide, long, hourly)] * 6
    return texts, [pack(frame) for pack in PACKERS.values() for frame in (one, wide, long, hourly)]


def mutated(data: bytes, rng: random.Random) -> bytes:
    if zipfile.is_zipfile(io.BytesIO(data)) and rng.random() < 0.7:  # get past the checksums
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        name = rng.choices(list(members), [len(member) + 1 for member in members.values()])[0]
        return zipped(**{**members, name: mutated(members[name], rng)})
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        data = _changed(data, rng)
    return data


def _changed(data: bytes, rng: random.Random) -> bytes:
    at = rng.randrange(min(len(data), rng.choice([120, len(data)])) + 1)
    end, token = at + rng.choice([1, 3, 10, 100]), rng.choice(TOKENS)
    lines = data.split(b"\n")
    match rng.randrange(9):
        case 0:
            return data[:at] + token + data[at:]
        case 1:
            return data[:at] + token + data[at + len(token) :]
        case 2:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
        case 3:
            return data[:at] + data[end:]
        case 4:
            return data[:at]
        case 5:
            return data[:at] + data[at:end] * rng.choice([2, 50]) + data[end:]
        case 6:
            return data.replace(data[at : at + 1], token) if len(data) < 50_000 else data
        case 7:
            return data[:at] + re.sub(rb"[\w.:-]+", lambda _: token, data[at:], count=1)
        case _:
            return b"\n".join(rng.sample(lines, rng.randint(1, len(lines))))


def reads(path: Path, options: dict[str, object]) -> bool:
    try:
        for source in open_sources(path, name=None, **options):
            data_warnings(source.prices())
    except InputError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path)
    arguments = parser.parse_args()
    out = arguments.out or Path(tempfile.mkdtemp(prefix="lpplmon-fuzz-"))
    out.mkdir(parents=True, exist_ok=True)
    print(f"Inputs go to {out}", flush=True)

    kinds, rng = fixtures(), random.Random(arguments.seed)
    warnings.simplefilter("error")
    faulthandler.enable()
    faults: set[str] = set()
    cases = accepted = 0
    stop = time.monotonic() + arguments.seconds
    while time.monotonic() < stop:
        data = mutated(rng.choice(rng.choices(kinds, [2, 1])[0]), rng)
        options = rng.choice(OPTIONS)
        (out / "current").write_bytes(data)
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        cases += 1
        try:
            accepted += reads(out / "current", options)
        except Exception as error:
            place = repr(traceback.extract_tb(error.__traceback__)[-2:])
            if place not in faults:
                faults.add(place)
                (out / f"fault-{len(faults)}").write_bytes(data)
                print(f"fault-{len(faults)} {options}\n{traceback.format_exc(-3)}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{cases:,} files: {accepted:,} read, {len(faults)} kinds of traceback, no hang")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main()
