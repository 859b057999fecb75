"""Kill the monitor with SIGKILL at random moments, and check that nothing is lost.

Prices arrive between runs. At the end the store must equal one replay's, and a webhook must have
heard of every raise, burst and clear, in order. Half of the kills hit a monitor that sends each
change alone, and half one that sends digests. Each run is forked from this process, which has done
the imports already, so the kills fall in the work and not in Python's start-up.
"""

import argparse
import json
import multiprocessing
import os
import re
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import pandas as pd

from lpplmon import FitStore, Monitor, PriceSeries, Replay, Scheduler, load_strategy
from lpplmon.cli.app import main as lpplmon
from lpplmon.core.dates import iso
from lpplmon.monitor.status import monitor_status
from lpplmon.store.monitoring.outbox import load_undelivered

ASSETS, WINDOW, DAYS_A_RUN = "abc", 60, 20
LONGEST_RUN_SECONDS = 300
CHANGE = re.compile(r"^\w+: (?:alarm \w+|bubble bursting) on [\d-]+", re.M)
# Loose conditions on a short window, so that most runs have something to send.
STRATEGY = f"""
[detector]
window = {WINDOW}
conditions = {{ beta = [0.01, 1.2], omega = [2, 25], max_c = 30 }}
[alarm]
confirm_raise = 2
confirm_clear = 2
"""


class Webhook(HTTPServer):
    """Answers only within `handle_request`, so that no thread is running at a fork."""

    timeout = 0.001

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), _Receiver)
        self.received: list[tuple[str, str]] = []
        """Each message's title and body."""


class _Receiver(BaseHTTPRequestHandler):
    server: Webhook

    def do_POST(self) -> None:
        with suppress(ConnectionError, ValueError):  # the sender may have been killed
            sent = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)))
            self.server.received.append((sent["title"], sent["message"]))
            self.send_response(200)
            self.end_headers()

    def log_message(self, *_: object) -> None:
        pass


class Drill:
    def __init__(self, folder: Path, hook: Webhook, seed: int, *, digest: bool) -> None:
        self.folder, self.hook, self.seed, self.digest = folder, hook, seed, digest
        self.file, self.rows = folder / "monitor.toml", WINDOW
        self.faults: list[str] = []
        self.stages: Counter[str] = Counter()
        self._readings, self._usual = 0, 0.3
        (folder / "drill.toml").write_text(STRATEGY)
        self.strategy = load_strategy(folder / "drill.toml")
        self.file.write_text(
            'db = "lpplmon.db"\nstrategy = "drill.toml"\nstale_after = 0\n'
            f"digest = {json.dumps(digest)}\n"
            f'notify = ["json://127.0.0.1:{hook.server_port}"]\n'
            + "".join(f'[[assets]]\nsource = "{name}.csv"\n' for name in ASSETS)
        )

    def kill(self, times: int) -> None:
        """A run that ends before its kill does not count, but shows how long a run takes."""
        self._write_prices()
        with Monitor(self.file, FitStore(":memory:")) as rehearsal:
            rehearsal.update()  # this loads what each run would otherwise load for itself
        moments = np.random.default_rng(self.seed)
        self._run(moments.uniform(0, self._usual))  # a first start may be cut short too
        self._run(LONGEST_RUN_SECONDS)  # it tells nothing of the past, so it ends before day two
        while self.stages.total() < times and not self.faults:
            self.rows += DAYS_A_RUN
            self._write_prices()
            self._run(moments.uniform(0, self._usual))

    def finish(self) -> str:
        """Let one run end, compare everything with one replay, and say what was compared."""
        self._run(LONGEST_RUN_SECONDS)
        with FitStore(self.folder / "lpplmon.db") as store, FitStore(":memory:") as reference:
            replays = self._replay(reference)
            self.faults += store.check()
            for table in ("readings", "fits", "alarms"):
                if not getattr(store, table)().equals(getattr(reference, table)()):
                    self.faults.append(f"the {table} differ from one replay's")
            readings = len(store.readings())
        if not monitor_status(self.file).ok:
            self.faults.append("status is not ok")
        distinct = list(dict.fromkeys(self.hook.received))
        if len({body.split()[-1] for _, body in distinct}) < len(distinct):
            self.faults.append("a message was repeated under its id with other content")
        heard = [change for message in distinct for change in CHANGE.findall("\n".join(message))]
        if sorted(heard, key=lambda title: title.split(":")[0]) != _titles(replays):
            self.faults.append("the webhook did not hear each change under one id, in order")
        return (
            f"{readings:,} readings; {len(heard):,} changes in {len(distinct):,} messages, "
            f"and {len(self.hook.received) - len(distinct)} repeats of them"
        )

    def _run(self, seconds: float) -> None:
        """Start the monitor, and kill it if it is still running after `seconds`."""
        process = multiprocessing.get_context("fork").Process(target=self._monitor)
        before = len(self.hook.received)
        process.start()
        begun = time.monotonic()
        while process.is_alive() and time.monotonic() < begun + seconds:
            self.hook.handle_request()
        process.kill()
        process.join()
        # An earlier run's digest may be sent again, or arrive late, ahead of this run's own.
        if self.digest and len(set(self.hook.received[before:])) > 2:
            self.faults.append("a run sent more than one new digest")
        if process.exitcode == 0:
            self._usual = 1.2 * (time.monotonic() - begun)
        elif process.exitcode == -signal.SIGKILL and seconds < LONGEST_RUN_SECONDS:
            self._usual *= 1.3  # or the end of a run would seldom be reached
            self._inspect()
        else:
            said = (self.folder / "log").read_text()
            self.faults.append(f"a run hung or failed, with {process.exitcode}:\n{said}")

    def _monitor(self) -> None:
        sys.stdout = sys.stderr = (self.folder / "log").open("w")
        lpplmon(["monitor", "--once", "--config", str(self.file)])

    def _inspect(self) -> None:
        """Look at a copy, so that it is the next run that has to recover the store."""
        with tempfile.TemporaryDirectory() as copy:
            for path in self.folder.glob("lpplmon.db*"):
                shutil.copy(path, copy)
            with FitStore(Path(copy, "lpplmon.db")) as store:
                self.faults += store.check()
                with store.database.read() as connection:
                    readings, prices = connection.exec_driver_sql(
                        "SELECT (SELECT count(*) FROM readings), (SELECT min(n_rows) FROM assets)"
                    ).one()
                    waiting = load_undelivered(connection)
                moved = store.tracks()["last_date"]
        if readings < self._readings:
            self.faults.append(f"{self._readings - readings} stored readings were lost")
        self._readings = readings
        unfinished = {
            "storing prices": prices != self.rows,
            "storing readings": readings < len(ASSETS) * (self.rows - WINDOW + 1),
            "storing alarms": (moved != self._prices()[0].times[-1]).any(),
            "the last delivery": bool(waiting),
            "exit": True,
        }
        self.stages[next(stage for stage, pending in unfinished.items() if pending)] += 1

    def _prices(self) -> list[PriceSeries]:
        dates = pd.bdate_range("1950-01-02", periods=self.rows).to_numpy()
        steps = np.random.default_rng(self.seed).normal(0, 0.01, (self.rows, len(ASSETS)))
        closes = (100 * np.exp(steps.cumsum(axis=0))).round(4)
        return [PriceSeries(name, dates, own) for name, own in zip(ASSETS, closes.T, strict=True)]

    def _write_prices(self) -> None:
        for prices in self._prices():
            prices.to_series().rename("close").to_csv(self.folder / f"{prices.name}.csv")

    def _replay(self, store: FitStore) -> list[Replay]:
        files = [self.folder / f"{name}.csv" for name in ASSETS]
        return [Scheduler(file, self.strategy, store=store).replay() for file in files]


def _titles(replays: list[Replay]) -> list[str]:
    titles = []
    for replay in replays:
        was_on, was_bursting = False, False
        for date, on, phase in zip(replay.dates, replay.alarm, replay.phase, strict=True):
            events = {
                "alarm raised": on and not was_on,
                "bubble bursting": phase == "bursting" and not was_bursting,
                "alarm cleared": was_on and not on,
            }
            titles += [f"{replay.asset}: {e} on {iso(date)}" for e in events if events[e]]
            was_on, was_bursting = on, phase == "bursting"
    return titles


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0, help="for the prices and the moments")
    arguments = parser.parse_args()
    os.environ["no_proxy"] = "127.0.0.1"
    faults, half = [], arguments.kills // 2
    for digest, kills in ((False, half), (True, arguments.kills - half)):
        with tempfile.TemporaryDirectory() as folder, Webhook() as hook:
            drill = Drill(Path(folder), hook, arguments.seed, digest=digest)
            drill.kill(kills)
            compared = drill.finish()
        stages = "; ".join(f"{count} before {stage}" for stage, count in drill.stages.items())
        print(f"{drill.stages.total()} kills with digests {'on' if digest else 'off'}: {stages}.")
        print(f"Compared with one replay: {compared}.")
        faults += drill.faults
    print("\n".join(f"FAILED: {fault}" for fault in faults) or "Nothing was lost.")
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main())
