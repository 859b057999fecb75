"""How long a day's update of many assets takes, and whether the daemon's memory grows."""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from tools import Row

from lpplmon.monitor.daemon import Daemon
from lpplmon.monitor.monitor import Monitor, Update

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.standins import Webhook

ASSETS, ROWS, TIMED_DAYS = 500, 2500, 3
DAEMON_ASSETS, DAEMON_DAYS, WARM_DAYS = 5, 1000, 100
WINDOW = 750
# `paper` is all but silent on random walks, and a leak could be in the sending.
LIVELY = "[detector]\nconditions = { beta = [0.01, 1.2], omega = [2, 25], max_c = 30 }"


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        return [*_daily_update(Path(one)), _memory(Path(other))]


class Market:
    """A CSV file and an [[assets]] table for each asset. Prices have `rows` rows, then grow."""

    def __init__(
        self, folder: Path, target: str, strategy: str, assets: int, rows: int, later: int
    ) -> None:
        closed = pd.Timestamp.now("UTC").date() - pd.Timedelta(days=1)
        dates = pd.bdate_range(end=closed, periods=rows + later, name="date")
        steps = np.random.default_rng(0).normal(0.0004, 0.012, (len(dates), assets))
        files = [folder / f"asset{number}.csv" for number in range(assets)]
        closes = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), dates, files).round(4)
        for file in files:
            closes[file][:rows].rename("close").to_csv(file)
        self._days = closes[rows:].iterrows()
        self.file = folder / "monitor.toml"
        self.file.write_text(
            f'db = "lpplmon.db"\nstrategy = "{strategy}"\nnotify = ["{target}"]\n'
            'calendar = "XNYS"\nstale_after = 10\n'
            + "".join(f'[[assets]]\nsource = "{file.name}"\n' for file in files)
        )

    def close(self) -> None:
        date, closes = next(self._days)
        for file, close in closes.items():
            with file.open("a") as prices:
                prices.write(f"{date:%Y-%m-%d},{close}\n")


def _daily_update(folder: Path) -> list[Row]:
    with _webhook() as target:
        market = Market(folder, target, "paper", ASSETS, ROWS, TIMED_DAYS)
        first, _, _ = _run_once(market)
        days = []
        for _ in range(TIMED_DAYS):
            market.close()
            days.append(_run_once(market))
    seconds, cpu, messages = sorted(days)[TIMED_DAYS // 2]
    return [
        (
            f"A day's `monitor --once` of {ASSETS} files of {ROWS:,} rows under `paper`",
            "under 10 s",
            f"{seconds:.1f} s ({cpu:.1f} s of CPU), with {messages} messages sent",
        ),
        (f"Their first start, of {ASSETS * (ROWS - WINDOW + 1):,} fits", "none", f"{first:.0f} s"),
    ]


def _run_once(market: Market) -> tuple[float, float, int]:
    """The whole command's time and CPU time, and the number of its messages."""
    command = "-m", "lpplmon", "monitor", "--once", "--json", "--config", market.file
    start, cpu = time.perf_counter(), _cpu_of_children()
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds = time.perf_counter() - start
    return seconds, _cpu_of_children() - cpu, len(json.loads(done.stdout)["messages"])


def _cpu_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _memory(folder: Path) -> Row:
    used, messages = json.loads(subprocess.check_output([sys.executable, __file__, folder]))
    days = WARM_DAYS, DAEMON_DAYS // 2, DAEMON_DAYS
    return (
        f"The daemon's memory over {DAEMON_DAYS:,} days of {DAEMON_ASSETS} assets "
        f"and {messages:,} messages",
        "flat",
        ", ".join(f"{used[day]:.0f} MB on day {day:,}" for day in days),
    )


def _run_daemon(folder: Path) -> tuple[list[float], int]:
    """Megabytes in use each day, and the messages sent. The next close is always now."""
    used: list[int] = []
    sent: list[int] = []

    class Hurried(Monitor):
        def update(self, skip: Collection[str] = ()) -> Update:
            market.close()
            update = super().update(skip)
            if update.problems or len(update.assets) != DAEMON_ASSETS:
                sys.exit(f"day {len(used)} failed: {update.problems}")
            used.append(int(Path("/proc/self/status").read_text().split("VmRSS:")[1].split()[0]))
            sent.append(len(update.messages))
            if len(used) > DAEMON_DAYS:
                signal.raise_signal(signal.SIGTERM)
            return update

    with _webhook() as target:
        (folder / "lively.toml").write_text(LIVELY)
        market = Market(folder, target, "lively.toml", DAEMON_ASSETS, WINDOW, DAEMON_DAYS + 1)
        at_once = patch("lpplmon.monitor.daemon.next_check", lambda health, _: health.checked_at)
        with at_once, Hurried(market.file) as monitor:
            Daemon(monitor).run()
    return [kilobytes / 1024 for kilobytes in used], sum(sent)


@contextmanager
def _webhook() -> Iterator[str]:
    with patch.dict(os.environ, no_proxy="127.0.0.1"), Webhook() as hook:
        hook.before_reply = hook.received.clear  # or they would count as the daemon's memory
        yield hook.url


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(_run_daemon(Path(sys.argv[1]))))
    else:
        for row in measure():
            print(" | ".join(row))
