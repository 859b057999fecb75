"""One contract for all the services' clients, and then what is peculiar to each."""

import json
import logging
import pickle
import subprocess
import sys
import traceback
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
import yfinance
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lpplmon.core.dates import iso, parse_time, utc_now
from lpplmon.core.errors import InputError, LpplmonError, RunError
from lpplmon.sources.base import Filtered
from lpplmon.sources.feeds import pace
from lpplmon.sources.feeds.coinbase import CoinbaseSource
from lpplmon.sources.feeds.fred import FredSource
from lpplmon.sources.feeds.yahoo import YahooSource
from tests import standins
from tests.standins import status

DAYS = pd.bdate_range("2021-01-04", "2024-03-08").strftime("%Y-%m-%d")
HISTORY = {day: 100 + row / 4 for row, day in enumerate(DAYS)}
RECENT = parse_time("2024-03-01")
KEY = standins.FredStandIn.key
SERVICES = {
    "yahoo": (YahooSource, standins.YahooStandIn, "^GSPC"),
    "fred": (FredSource, standins.FredStandIn, "SP500"),
    "fred-keyed": (FredSource, standins.FredStandIn, "SP500"),
    "coinbase": (CoinbaseSource, standins.CoinbaseStandIn, "BTC-USD"),
}


class Rig:
    """A client and its stand-in, with a set clock and sleeps that are only recorded."""

    def __init__(self, client, service, symbol):
        self.client, self.service, self.symbol = client, service, symbol
        self.rows = service.series[symbol] = dict(HISTORY)
        self.now, self.waits = "2024-03-09T12:00", []

    def source(self, symbol=None, **how):
        clock, sleep = lambda: parse_time(self.now), self.waits.append
        return self.client(symbol or self.symbol, clock=clock, sleep=sleep, **how)

    def read(self, start=RECENT, end=None, **how):
        prices = self.source(**how).prices(start, end)
        return dict(zip(map(iso, prices.times), prices.closes, strict=True))

    def failure(self, kind, **how):
        with pytest.raises(kind) as caught:
            self.read(**how)
        message = str(caught.value)
        assert message.startswith(f"{self.client.service}:") and "\n" not in message
        return message


@pytest.fixture
def pauses(monkeypatch):
    """The waits that pace requests, on a clock that only they move."""
    waits = []
    monkeypatch.setattr(pace, "sleep", waits.append)
    monkeypatch.setattr(pace, "monotonic", lambda: sum(waits))
    for client in (FredSource, CoinbaseSource):
        monkeypatch.setattr(client._pace, "_next", 0)
    return waits


@pytest.fixture(params=SERVICES)
def rig(request, monkeypatch, tmp_path, pauses):
    client, stand_in, symbol = SERVICES[request.param]
    yfinance.set_tz_cache_location(str(tmp_path))
    with ExitStack() as stack:
        service = stack.enter_context(stand_in())
        for variable, value in service.environment(tmp_path).items():
            monkeypatch.setenv(variable, value)
        if request.param == "fred-keyed":
            monkeypatch.setenv("FRED_API_KEY", KEY)
        yield Rig(client, service, symbol)


def only(*services):
    return pytest.mark.parametrize("rig", services, indirect=True)


def since(first, last="9999"):
    return {day: close for day, close in HISTORY.items() if first <= day <= last}


def test_the_whole_history_comes_without_a_start(rig):
    assert rig.read(None) == HISTORY
    assert rig.waits == []


def test_an_update_is_one_request(rig):
    assert rig.read() == since("2024-03-01")
    assert len(rig.service.requests) == 1


@settings(max_examples=8, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(span=st.lists(st.integers(-30, 1250), min_size=2, max_size=2))
def test_any_span_includes_both_its_ends(rig, span):
    first, last = np.datetime64("2021-01-04") + np.sort(span)
    assert rig.read(first, last) == since(str(first), str(last))


def test_names(rig):
    source = rig.source(rig.symbol.lower())
    assert (source.name, source.origin) == (rig.symbol, f"{source.service}:{rig.symbol}")
    assert source.incremental
    assert rig.source(name="mine").prices(RECENT).name == "mine"


def test_an_unfinished_bar_is_left_out(rig):
    rig.now = "2024-03-08T20:59:59"
    assert max(rig.read()) == "2024-03-07"
    rig.now = "2024-03-09T00:00:00"
    assert max(rig.read()) == "2024-03-08"


def test_missing_values_are_left_out(rig):
    rig.rows["2024-03-05"] = None
    assert set(since("2024-03-01")) - set(rig.read()) == {"2024-03-05"}


def test_a_restatement_is_read_afresh(rig):
    end = parse_time("2024-03-06")
    rig.read(end=end)
    rig.rows["2024-03-05"] = 7.0
    assert rig.read(end=end)["2024-03-05"] == 7.0


def test_no_rows_are_an_empty_series(rig):
    assert rig.read(parse_time("2030-01-01")) == {}
    rig.rows.clear()
    assert rig.read() == rig.read(None) == {}


def test_a_nonpositive_price_is_refused_or_skipped(rig, caplog):
    rig.rows.update({"2024-03-05": -37.63, "2024-03-07": 0.0})
    message = rig.failure(InputError)
    assert "2024-03-05 is -37.63" in message and "skip_nonpositive=True" in message
    assert list(rig.read(parse_time("2024-03-08"))) == ["2024-03-08"]
    assert set(since("2024-03-01")) - set(rig.read(skip_nonpositive=True)) == {
        "2024-03-05",
        "2024-03-07",
    }
    assert "left out: 2" in caplog.text


def test_an_unknown_symbol_is_bad_input_at_once(rig):
    assert "no such" in rig.failure(InputError, symbol="NOPE")
    assert rig.waits == []


@pytest.mark.parametrize("symbol", [" ", "A,B", "A B", "../x", "A?b=1", "BTC/USD"])
@only("coinbase")
def test_a_malformed_symbol_is_refused(rig, symbol):
    with pytest.raises(InputError, match="as in coinbase:BTC-USD"):
        rig.source(symbol)


@pytest.mark.parametrize(
    "setting",
    [{"timeout": 0}, {"attempts": 0}, {"url": "127.0.0.1"}, {"url": "http://127.0.0.1:x"}],
)
@only("coinbase")
def test_an_impossible_setting_is_named(rig, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        rig.source(**setting)


def test_the_url_argument_outranks_the_environment(rig):
    with type(rig.service)() as other:
        other.series[rig.symbol] = {"2024-03-04": 5.0}
        assert rig.read(url=other.url + "/") == {"2024-03-04": 5.0}


def test_passing_trouble_is_waited_out(rig):
    rig.service.faults += [status(429), status(503), standins.hang_up]
    assert rig.read() == since("2024-03-01")
    assert rig.waits == [1, 2, 4]


@pytest.mark.parametrize(
    ("header", "wait"), [(7, 7), ("Sat, 09 Mar 2024 12:00:30 GMT", 30), ("soon", 1), (-5, 1)]
)
def test_retry_after_is_honoured(rig, header, wait):
    rig.service.faults.append(status(429, retry_after=header))
    assert rig.read() == since("2024-03-01")
    assert rig.waits == [wait]


def test_a_long_retry_after_ends_the_attempts(rig):
    rig.service.outage = status(429, retry_after=3600)
    assert "3600 s" in rig.failure(RunError)
    assert (rig.waits, len(rig.service.requests)) == ([], 1)


@only("coinbase")
def test_no_wait_is_over_a_minute(rig):
    rig.service.outage = status(500)
    rig.failure(RunError, attempts=9)
    assert rig.waits == [1, 2, 4, 8, 16, 32, 60, 60]


LASTING_TROUBLE = {
    "429": (status(429), "rate limit"),
    "502": (status(502), "HTTP 502"),
    "error page": (status(200), "not price data"),
    "no body": (status(200, ""), "not price data"),
    "other JSON": (status(200, {"message": "maintenance"}), "not price data"),
    "empty object": (status(200, {}), "not price data"),
    "hang up": (standins.hang_up, "connection failed"),
    "cut short": (standins.cut_short, "connection failed"),
}


@pytest.mark.parametrize("kind", LASTING_TROUBLE)
def test_lasting_trouble_is_a_failed_run_and_is_not_remembered(rig, kind):
    rig.service.outage, words = LASTING_TROUBLE[kind]
    assert words in rig.failure(RunError)
    assert rig.waits == [1, 2, 4]
    rig.service.outage = None
    assert rig.read() == since("2024-03-01")


@pytest.mark.parametrize("fault", [standins.hang, standins.trickle])
def test_a_slow_service_times_out(rig, fault):
    rig.service.outage = fault
    assert "no reply within 0.2 s" in rig.failure(RunError, timeout=0.2, attempts=1)


def test_an_endless_reply_is_cut_off(rig):
    rig.service.outage = standins.flood
    assert "32 MB" in rig.failure(RunError)
    assert rig.waits == []


def test_a_refusal_is_not_repeated(rig):
    rig.service.outage = status(403)
    assert "HTTP 403" in rig.failure(RunError)
    assert rig.waits == []


@only("yahoo", "coinbase")
def test_a_404_page_from_elsewhere_is_not_an_unknown_symbol(rig):
    rig.service.outage = status(404)
    assert "HTTP 404" in rig.failure(RunError)


@only("fred-keyed", "coinbase")
def test_only_the_troubled_page_is_asked_for_again(rig):
    rig.service.faults += [None, status(500)]
    assert rig.read(parse_time(DAYS[0])) == HISTORY
    first, second, third, *_ = rig.service.requests
    assert first != second == third


@only("fred-keyed", "coinbase")
def test_a_lost_page_never_gives_part_of_the_history(rig):
    rig.service.faults.append(None)
    rig.service.outage = status(500)
    rig.failure(RunError, start=parse_time(DAYS[0]))


@only("coinbase")
def test_coinbase_reads_past_a_suspension(rig):
    rig.rows["2016-05-01"] = 450.0
    assert rig.read(None) == {"2016-05-01": 450.0} | HISTORY


@pytest.mark.parametrize(
    ("rig", "per_second"), [("fred", 2), ("fred-keyed", 2), ("coinbase", 10)], indirect=["rig"]
)
def test_all_sources_of_a_service_together_keep_below_its_rate_limit(rig, pauses, per_second):
    arrivals = []

    def note_arrival(handler):
        arrivals.append(sum(pauses))
        status(503)(handler)

    rig.service.outage = note_arrival
    for _ in range(3):
        rig.failure(RunError)
    assert len(arrivals) == 12
    assert 1 / per_second < np.diff(arrivals).min() <= np.diff(arrivals).max() < 1.2 / per_second


def test_only_fred_publishes_late_and_a_filter_keeps_that(rig):
    delay = Filtered(rig.source(), lambda prices: prices).publication_delay
    assert delay == (6 if rig.client is FredSource else 0)


@only("fred")
def test_fred_reads_its_older_csv(rig):
    rig.service.date_header, rig.service.missing = "DATE", "."
    rig.rows["2024-03-08"] = None
    assert rig.read() == since("2024-03-01", "2024-03-07")


@only("fred-keyed")
def test_fred_pages_that_stop_early_are_a_failure(rig):
    rig.service.outage = status(200, {"count": 9, "observations": []})
    assert "0 of the 9 rows" in rig.failure(RunError)


@only("fred-keyed")
def test_a_bad_fred_key_is_bad_input(rig, monkeypatch):
    monkeypatch.setenv("FRED_API_KEY", "mistyped")
    message = rig.failure(InputError)
    assert "FRED_API_KEY" in message and "mistyped" not in message


KEY_HAZARDS = {kind: fault for kind, (fault, _) in LASTING_TROUBLE.items()} | {
    "redirect": standins.redirect,
    "echo": status(400, {"error_message": f"Cannot serve {KEY}"}),
    "bad key": status(400, {"error_message": f"api_key {KEY} is not registered"}),
}


@pytest.mark.parametrize("kind", KEY_HAZARDS)
@only("fred-keyed")
def test_the_fred_key_reaches_no_log_or_error(rig, kind, caplog):
    caplog.set_level(logging.DEBUG)
    rig.read()
    rig.service.outage = KEY_HAZARDS[kind]
    with pytest.raises(LpplmonError) as caught:
        rig.read()
    assert rig.service.requests[-1]["api_key"] == KEY
    assert "api_key=***" in caplog.text
    assert KEY not in caplog.text + "".join(traceback.format_exception(caught.value))
    assert caught.value.__context__ is caught.value.__cause__ is None
    assert KEY.encode() not in pickle.dumps(FredSource("SP500"))


@pytest.mark.parametrize(
    ("session", "now", "last_day"),
    [
        ({}, "2024-03-08T21:00", "2024-03-08"),
        ({"closes": "13:00"}, "2024-03-08T18:00", "2024-03-08"),
        ({"last_trade": "15:50"}, "2024-03-08T21:05", "2024-03-07"),
        ({"last_trade": "15:50"}, "2024-03-08T21:20", "2024-03-08"),
        ({"session_day": "2024-03-07"}, "2024-03-08T15:00", "2024-03-07"),
        ({"session_day": "2024-03-11"}, "2024-03-08T23:00", "2024-03-08"),
        ({"zone": "Asia/Tokyo"}, "2024-03-08T06:59", "2024-03-07"),
        ({"zone": "Asia/Tokyo"}, "2024-03-08T07:00", "2024-03-08"),
        ({"zone": "Pacific/Auckland"}, "2024-03-07T23:00", "2024-03-07"),
    ],
)
@only("yahoo")
def test_yahoo_waits_for_the_exchanges_own_close(rig, session, now, last_day):
    vars(rig.service).update(session)
    rig.now = now
    assert rig.read() == since("2024-03-01", last_day)


@only("yahoo")
def test_yahoo_says_no_rows_with_an_error(rig):
    error = {"code": "Bad Request", "description": "Data doesn't exist for startDate = 1"}
    rig.service.outage = status(400, {"chart": {"result": None, "error": error}})
    assert rig.read() == {}


@only("yahoo")
def test_yahoo_reaches_back_over_a_century(rig):
    rig.rows["1920-01-05"] = 9.0
    assert min(rig.read(None)) == "1920-01-05"


@only("yahoo")
def test_yahoo_is_asked_for_99_years_where_it_refuses_more(rig):
    rig.service.refuses_a_century = True
    rig.now = iso(utc_now())  # yfinance ends the span at the real present
    rig.rows["1962-01-02"] = 9.0
    assert rig.read(None) == {"1962-01-02": 9.0} | HISTORY
    assert (rig.waits, len(rig.service.requests)) == ([], 2)


@pytest.mark.parametrize("refusal", [status(429, "Too Many Requests"), status(503, "Busy")])
@only("yahoo")
def test_a_refusal_is_never_sent_back_as_yahoos_crumb(rig, refusal, monkeypatch):
    monkeypatch.setattr(yfinance.data.YfData(), "_crumb", None)
    monkeypatch.setattr(yfinance.data.YfData(), "_cookie_strategy", "basic")
    rig.service.crumb_faults.append(refusal)
    assert rig.read() == rig.read() == since("2024-03-01")
    crumbs = [request.get("crumb") for request in rig.service.requests]
    assert not rig.service.crumb_faults
    assert set(crumbs) <= {None, "crumb"} and crumbs[-1] == "crumb"


@only("yahoo")
def test_yfinance_is_left_as_it_was_found(rig):
    session = yfinance.data.YfData()._session
    before = session.request, dict(session.curl_options), yfinance.config.debug.hide_exceptions
    rig.failure(InputError, symbol="NOPE")
    assert before == (session.request, session.curl_options, yfinance.config.debug.hide_exceptions)


@only("yahoo")
def test_yahoo_names_its_extra(rig, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "lpplmon[yahoo]" in rig.failure(InputError)


@only("yahoo", "coinbase")
def test_the_environment_points_a_command_at_the_stand_in(rig, cli):
    done = cli("prices", rig.source().origin, "--start", DAYS[-3], "--json")
    assert (done.json["rows"], done.err) == (3, "")


@only("fred-keyed")
def test_the_environment_points_a_real_process_at_the_stand_in(rig):
    command = [sys.executable, "-m", "lpplmon", "prices", rig.source().origin, "--start", DAYS[-3]]
    done = subprocess.run([*command, "--json"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert json.loads(done.stdout)["rows"] == 3
