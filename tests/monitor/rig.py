"""A webhook on loopback, and a folder with a monitor file and prices that grow."""

import json
import re
import sys
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from lpplmon.core.dates import iso
from lpplmon.monitor.monitor import Monitor
from lpplmon.scheduler.scheduler import Scheduler
from lpplmon.store.fitstore import FitStore
from tests.rules import STICKY, STICKY_TOML
from tests.series import write_csv

PROGRAM = [sys.executable, "-m", "lpplmon"]
_CHANGE = re.compile(r"(.*): alarm (raised|cleared) on (\S+)")


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        hook = self.server.hook
        with suppress(ConnectionError, ValueError):  # the sender may have been killed
            message = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)))
            status = hook.status
            (hook.received if status == 200 else hook.refused).append(message)
            hook.before_reply()
            self.send_response(status)
            self.end_headers()

    def log_message(self, *_):
        pass


class Webhook:
    """A server for as long as its `with` block lasts."""

    def __enter__(self):
        self.received, self.refused, self.status, self.before_reply = [], [], 200, lambda: None
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.hook = self
        self.address = f"127.0.0.1:{self._server.server_port}"
        self.url = f"json://{self.address}/hook"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()

    @property
    def titles(self):
        return [message["title"] for message in self.received]

    @property
    def changes(self):
        """(asset, "raised" or "cleared", date) for each message about an alarm."""
        return [found.groups() for found in map(_CHANGE.match, self.titles) if found]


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
