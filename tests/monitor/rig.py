"""A folder with a monitor file and prices that grow."""

import json
import sys

import numpy as np

from lpplmon.core.dates import iso
from lpplmon.monitor.monitor import Monitor
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from tests.rules import STICKY, STICKY_TOML
from tests.series import dated, write_csv
from tests.standins import Webhook as Webhook

PROGRAM = [sys.executable, "-m", "lpplmon"]
GAIN_TOML = '[detector]\ntype = "tests.rules:Gain"\n[alarm]\nraise_at = 0.1\nclear_below = -0.05'


def boom_and_bust(name="a", calm=60):
    """Flat, then up by half in 40 rows, down by a third in 20, and flat again."""
    logs = np.interp(np.arange(calm + 100), [calm, calm + 40, calm + 60], [0, 0.4, 0])
    return dated((100 * np.exp(logs + 0.002 * (np.arange(len(logs)) % 2))).round(4), name)


def message_id(message):
    return message["message"].rpartition("Message id: ")[2]


def replayed_changes(prices, after=None, strategy=STICKY):
    """What one replay says a monitor should tell, if it first ran on the row before `after`."""
    episodes = Scheduler(prices, strategy).replay().episodes
    started = prices.times[(after or strategy.detector.window) - 1]
    return [
        (prices.name, kind, iso(date))
        for episode in episodes
        if episode.cleared is None or episode.cleared > started
        for kind, date in (("raised", episode.raised), ("cleared", episode.cleared))
        if date is not None
    ]


class Site:
    """Its strategy is a quick one that fires often, and its prices never go stale."""

    def __init__(self, folder, *notify):
        self.folder, self.file = folder, folder / "monitor.toml"
        self.keys = {"strategy": "sticky.toml", "notify": list(notify), "stale_after": 0}
        (folder / "sticky.toml").write_text(STICKY_TOML)
        (folder / "gain.toml").write_text(GAIN_TOML)

    def watch(self, *assets, **keys):
        """Write the file. An asset is a source or a table; a key of None is left out."""
        self.keys |= keys
        tables = [{"source": asset} if isinstance(asset, str) else asset for asset in assets]
        self.file.write_text("\n[[assets]]\n".join(map(_toml, [self.keys, *tables])))
        return self

    def feed(self, prices, rows=None):
        write_csv(self.folder / f"{prices.name}.csv", prices[:rows])

    def update(self, **options):
        """One run by a new monitor, as under cron."""
        with Monitor(self.file, **options) as monitor:
            return monitor.update()

    def store(self, **options):
        return FitStore(self.keys.get("db") or self.folder / "lpplmon.db", **options)


def _toml(table):
    return "\n".join(f"{k} = {json.dumps(v)}" for k, v in table.items() if v is not None)
