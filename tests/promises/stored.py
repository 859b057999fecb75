"""`python -m tests.promises.stored` saves a small store of today's format, as SQL."""

import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from lpplmon import LPPLDetector, Scheduler, Strategy, load_strategy, scorecard
from lpplmon.store.migrations import known_revisions
from tests.monitor.rig import Site, Webhook
from tests.rules import STICKY
from tests.series import dated, random_walk

FOLDER = Path(__file__).parent


def fill(site):
    """Put a row in every table: failed fits, hourly bars, a bad print, episodes and messages."""
    watched = random_walk(100, seed=3, drift=0.004, name="watched")
    site.watch("watched.csv")
    for rows in (70, 100):
        site.feed(watched, rows)
        assert site.update().problems == []
    with site.store() as store:
        hourly = dated(np.r_[np.full(61, 100), watched.closes[:10]], "=1+1 時", freq="h")
        scorecard(Scheduler(hourly.to_series(), STICKY, store=store).replay(), surrogates=0).save(
            store
        )
        for strategy in ("paper", "default"):
            long = random_walk(751, name="long").to_series()
            Scheduler(long, load_strategy(strategy), store=store).scan()
        ticked = dated(watched.closes[:70] * np.where(np.arange(70) == 65, 10, 1), "ticked")
        thin = Strategy(name="thin", detector=LPPLDetector(window=60), keep="qualified")
        Scheduler(ticked, thin, store=store).replay()


if __name__ == "__main__":
    with TemporaryDirectory() as name, Webhook() as hook:
        site = Site(Path(name), hook.url)
        fill(site)
        with closing(sqlite3.connect(site.folder / "lpplmon.db")) as connection:
            dump = "\n".join(connection.iterdump()).replace(name, "/watchlist")
    with (FOLDER / f"format_{known_revisions()[-1]}.sql").open("x", encoding="utf-8") as file:
        file.write(dump + "\n")
