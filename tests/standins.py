"""Stand-ins on loopback for Yahoo, FRED and Coinbase, and for the receivers of messages.

    with CoinbaseStandIn() as service:
        service.series["BTC-USD"] = {"2024-01-02": 45_000.0}
        service.faults += [status(429, retry_after=3), hang]
        CoinbaseSource("BTC-USD", url=service.url).prices()

For another process, or a source named as "coinbase:BTC-USD", set `service.environment(folder)`.
"""

import email.policy
import json
import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import StreamRequestHandler, ThreadingTCPServer
from urllib.parse import parse_qsl, unquote, urlsplit

import pandas as pd

ERROR_PAGE = "<!DOCTYPE html>\n<html><body><h1>Something went wrong</h1></body></html>"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        service, parts = self.server.service, urlsplit(self.path)
        path, query = unquote(parts.path), dict(parse_qsl(parts.query))
        with suppress(ConnectionError):  # the client may have given up
            if path.endswith("/getcrumb") and service.crumb_faults:
                return service.crumb_faults.pop(0)(self)
            if not service.is_for_prices(path, query):
                return self.reply(*service.answer(path, query))
            service.requests.append(query)
            fault = service.faults.pop(0) if service.faults else service.outage
            return fault(self) if fault else self.reply(*service.answer(path, query))

    def do_CONNECT(self):
        self.server.service.escapes.append(self.path)
        self.reply(403, "")

    def reply(self, code, body, headers=()):
        data = (body if isinstance(body, str) else json.dumps(body)).encode()
        self.start(code, {"Content-Length": len(data), **dict(headers)})
        self.wfile.write(data)

    def start(self, code, headers=()):
        self.send_response(code)
        for name, value in dict(headers).items():
            self.send_header(name, str(value))
        self.end_headers()

    def log_message(self, *_):
        pass


def status(code, body=ERROR_PAGE, retry_after=None):
    """A fault: this status and body, in place of prices."""
    headers = {} if retry_after is None else {"Retry-After": retry_after}
    return lambda handler: handler.reply(code, body, headers)


def hang(handler):
    handler.server.service.stopped.wait(60)


def hang_up(handler):
    handler.close_connection = True


def cut_short(handler):
    handler.start(200, {"Content-Length": 1000})
    handler.wfile.write(b"[")


def trickle(handler):
    handler.start(200)
    while not handler.server.service.stopped.wait(0.02):
        handler.wfile.write(b" ")


def flood(handler):
    handler.start(200)
    while not handler.server.service.stopped.is_set():
        handler.wfile.write(b" " * (1 << 20))


def redirect(handler):
    handler.reply(302, "", {"Location": handler.path})


class StandIn:
    """A server for as long as its `with` block lasts."""

    variable: str

    def __init__(self):
        self.series = {}  # symbol -> {ISO day: close, or None for a missing value}
        self.faults = []  # each answers one request for prices; None lets one through
        self.crumb_faults = []  # each answers one request for Yahoo's crumb
        self.outage = None  # a fault that answers all the rest
        self.requests = []  # the query of each request for prices
        self.escapes = []  # hosts that a client tried to reach in place of this one
        self.stopped = threading.Event()

    def __enter__(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _Handler)
        self._server.service = self
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.stopped.set()
        self._server.shutdown()
        self._server.server_close()
        assert not self.escapes, "a client tried to reach a live service"

    def environment(self, folder):
        """Variables that point clients here. As their proxy, this also stops any that stray."""
        return {
            self.variable: self.url,
            "https_proxy": self.url,
            "no_proxy": "127.0.0.1",
            "FRED_API_KEY": "",
            "XDG_CACHE_HOME": str(folder),  # yfinance keeps time zones there
        }

    def is_for_prices(self, path, query):
        return True

    def rows(self, symbol, first, last="9999"):
        return sorted(row for row in self.series[symbol].items() if first <= row[0] <= last)


class CoinbaseStandIn(StandIn):
    variable = "LPPLMON_COINBASE_URL"

    def answer(self, path, query):
        pair = path.removeprefix("/products/").removesuffix("/candles")
        if pair not in self.series:
            return 404, {"message": "NotFound"}
        start, end = pd.Timestamp(query["start"]), pd.Timestamp(query["end"])
        if query["granularity"] != "86400" or not 0 <= (end - start).days < 300:
            return 400, {"message": "granularity too small for the requested time range"}
        # Candles may precede the start, and the newest comes first.
        rows = self.rows(pair, str(start.date() - pd.Timedelta(days=2)), str(end.date()))
        return 200, [
            [int(pd.Timestamp(day).timestamp()), close - 2, close + 2, close - 1, close, 10.5]
            for day, close in reversed(rows)
            if close is not None
        ]


class FredStandIn(StandIn):
    variable = "LPPLMON_FRED_URL"
    key = "0123456789abcdef0123456789abcdef"
    page_rows = 400
    date_header, missing = "observation_date", ""

    def answer(self, path, query):
        return {"/graph/fredgraph.csv": self._csv, "/fred/series/observations": self._api}[path](
            query
        )

    def _csv(self, query):
        if query["id"] not in self.series:
            return 404, ERROR_PAGE
        rows = [(self.date_header, query["id"]), *self.rows(query["id"], query["cosd"])]
        return 200, "".join(f"{day},{self.missing if v is None else v}\n" for day, v in rows)

    def _api(self, query):
        if query["api_key"] != self.key:
            problem = "The value for variable api_key is not registered."
        elif query["series_id"] not in self.series:
            problem = "The series does not exist."
        elif query.get("file_type") != "json":
            return 200, "<observations/>"
        else:
            rows = self.rows(query["series_id"], query["observation_start"])
            page = rows[int(query["offset"]) :][: self.page_rows]
            found = [{"date": day, "value": "." if v is None else str(v)} for day, v in page]
            return 200, {"count": len(rows), "limit": self.page_rows, "observations": found}
        return 400, {"error_code": 400, "error_message": f"Bad Request.  {problem}"}


class YahooStandIn(StandIn):
    """The current session is the last row's. yfinance ignores rows after the real present."""

    variable = "LPPLMON_YAHOO_URL"
    zone, opens, closes = "America/New_York", "09:30", "16:00"
    last_trade = None  # a time of day; by default the close
    session_day = None  # an ISO day, in place of the last row's
    refuses_a_century = False  # as Yahoo does for some symbols

    def is_for_prices(self, path, query):
        return "period1" in query

    def answer(self, path, query):
        if not path.startswith("/v8/finance/chart/"):
            return (200, "crumb") if path.endswith("/getcrumb") else (404, ERROR_PAGE)
        symbol = path.rpartition("/")[2]
        if symbol not in self.series:
            error = {"code": "Not Found", "description": "No data found, symbol may be delisted"}
            return 404, {"chart": {"result": None, "error": error}}
        span = int(query.get("period2", 0)) - int(query.get("period1", 0))
        if self.refuses_a_century and span > 100 * 365 * 86_400:
            why = "Only 100 years worth of day granularity data are allowed to be fetched"
            error = {"code": "Unprocessable Entity", "description": why}
            return 422, {"chart": {"result": None, "error": error}}
        first = pd.Timestamp(int(query.get("period1", 0)), unit="s", tz="UTC").tz_convert(self.zone)
        rows = self.rows(symbol, str(first.date()))
        result = {"meta": self._metadata(symbol), "indicators": {"quote": [{}]}}
        if rows:
            closes = [close for _, close in rows]
            others = [None if close is None else close + 1 for close in closes]
            quote = dict.fromkeys(("open", "high", "low", "volume"), others) | {"close": closes}
            result["timestamp"] = [self._epoch(day, self.opens) for day, _ in rows]
            result["indicators"] = {"quote": [quote], "adjclose": [{"adjclose": others}]}
        return 200, {"chart": {"result": [result], "error": None}}

    def _epoch(self, day, time):
        return int(pd.Timestamp(f"{day} {time}", tz=self.zone).timestamp())

    def _metadata(self, symbol):
        day = self.session_day or max(self.series[symbol], default="2024-01-02")
        start, end = self._epoch(day, self.opens), self._epoch(day, self.closes)
        period = {"timezone": "LOCAL", "gmtoffset": 0, "start": start, "end": end}
        return {
            "symbol": symbol,
            "currency": "USD",
            "instrumentType": "INDEX",
            "exchangeTimezoneName": self.zone,
            "regularMarketTime": self._epoch(day, self.last_trade or self.closes),
            "currentTradingPeriod": dict.fromkeys(("pre", "regular", "post"), period),
            "validRanges": ["1d", "5d", "max"],
        }


class _Receiver:
    """A server for as long as its `with` block lasts."""

    def __enter__(self):
        self.received = []
        self._server = ThreadingTCPServer(("127.0.0.1", 0), self._Handler)
        self._server.daemon_threads, self._server.receiver = True, self
        self.address = f"127.0.0.1:{self._server.server_address[1]}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Webhook(_Receiver):
    """Keeps each JSON document that is posted to it, as a webhook, ntfy or a chat would get it."""

    def __init__(self):
        self.refused, self.status, self.before_reply = [], 200, lambda: None

    class _Handler(_Handler):
        def do_POST(self):
            hook = self.server.receiver
            with suppress(ConnectionError, ValueError):  # the sender may have been killed
                message = json.loads(self.rfile.read(int(self.headers["Content-Length"] or 0)))
                code = hook.status
                (hook.received if code == 200 else hook.refused).append(message)
                hook.before_reply()
                self.start(code)

    @property
    def url(self):
        return f"json://{self.address}/hook"

    @property
    def ntfy_url(self):
        return f"ntfy://{self.address}/bubbles?mode=private"

    @property
    def titles(self):
        return [message["title"] for message in self.received]

    @property
    def changes(self):
        """(asset, "raised" or "cleared", date) for each message about an alarm."""
        pattern = re.compile(r"(.*): alarm (raised|cleared) on (\S+)")
        return [found.groups() for found in map(pattern.match, self.titles) if found]


class MailServer(_Receiver):
    """Speaks enough SMTP to accept mail, which it keeps as `email` messages."""

    class _Handler(StreamRequestHandler):
        def handle(self):
            self.wfile.write(b"220 ready\r\n")
            for command in self.rfile:
                if command.upper().startswith(b"DATA"):
                    self.wfile.write(b"354 go on\r\n")
                    lines = [s.removeprefix(b".") for s in iter(self.rfile.readline, b".\r\n")]
                    mail = email.message_from_bytes(b"".join(lines), policy=email.policy.default)
                    self.server.receiver.received.append(mail)
                self.wfile.write(b"250 ok\r\n")

    @property
    def url(self):
        return f"mailto://{self.address}?from=monitor@example.com&to=me@example.com"
