"""With `digest = true`, a target gets one message for an update, and still loses nothing."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.digest import digest
from lpplmon.monitor.notify.messages import compose
from lpplmon.monitor.notify.targets import open_targets
from lpplmon.monitor.status import monitor_status
from lpplmon.store.monitoring import outbox
from tests.monitor.rig import boom_and_bust, message_id

# The first is only in a bubble by the time that the last has burst.
MARKET = pd.DataFrame(
    {name: boom_and_bust(name, calm).to_series() for name, calm in (("LATE", 90), ("SOON", 60))}
).dropna()
NOT_YET, ONE_RAISED, ONE_BURST = 50, 95, 115


@pytest.fixture
def feed(site):
    site.watch("all.csv", strategy="gain.toml", digest=True)

    def feed(*lengths):
        for rows in lengths:
            MARKET[:rows].to_csv(site.folder / "all.csv")
            update = site.update()
        return update

    return feed


def listed(message):
    return re.findall(r"^(\w+: [a-z ]+) on \d", message["message"], re.M)


def made_up(number, kind, asset="a"):
    title, date = f"{asset}: {kind} {number}", np.datetime64("2000-01-03", "s")
    message = compose(kind, title, ["text"], identity=[number], date=date, asset=asset)
    return replace(message, note="A note, with 100% of its *marks* & <signs>.")


def test_one_message_for_an_update_with_the_worst_news_first(site, hook, feed, db):
    site.watch("all.csv", db=db)
    update = feed(NOT_YET, ONE_BURST)
    (sent,) = hook.received
    assert sent["title"] == "lpplmon: 1 bubble bursting, 1 alarm raised"
    assert sent["type"] == "failure" and "The price was falling" in sent["message"]
    assert listed(sent) == [
        "SOON: alarm raised",
        "SOON: bubble bursting",
        "SOON: alarm cleared",
        "LATE: alarm raised",
    ]
    assert len(update.messages) == 4  # the log has each in full
    feed(ONE_BURST, ONE_BURST + 1)
    assert len(hook.received) == 1 and monitor_status(site.file).ok


def test_shares_and_industries_through_the_dot_com_crash(site, hook, shared):
    some = [("symbol", "in", ["amat", "orcl", "ff_servs"])]
    files = (shared / f"panel/{kind}.parquet" for kind in ("stock", "industry"))
    table = pd.concat(pd.read_parquet(file, filters=some) for file in files)
    dates = pd.to_datetime(table["date"])
    site.watch("all.parquet", strategy="adaptive", digest=True)
    kinds = []
    for end in ("1999-01-04", "1999-12-31", "2000-04-14", "2000-04-14", "2001-12-31"):
        table[dates.between("1996", end)].to_parquet(site.folder / "all.parquet")
        hook.received.clear()
        update = site.update()
        assert (update.problems, len(hook.received)) == ([], bool(update.messages))
        assert all(message.title in str(hook.received) for message in update.messages)
        kinds += [message.kind for message in update.messages]
    assert kinds.count("bursting") >= 3


def test_a_lone_change_is_sent_in_full(hook, feed):
    feed(NOT_YET, ONE_RAISED)
    assert [change[:2] for change in hook.changes] == [("SOON", "raised")]


@pytest.mark.parametrize("first", [ONE_RAISED, ONE_BURST])
@pytest.mark.parametrize("fault", ["refused", "killed"])
def test_a_retry_is_identical_and_comes_before_later_news(
    site, hook, feed, monkeypatch, fault, first
):
    feed(NOT_YET)
    if fault == "refused":
        hook.status = 503
        feed(first)
        assert len(monitor_status(site.file).undelivered) == 1
    else:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setattr(outbox, "settle", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
            feed(first)
    hook.status = 200
    assert feed(len(MARKET)).problems == []
    tried, retried, later = hook.refused + hook.received
    assert tried == retried and message_id(later) != message_id(tried)
    heard = listed(later) + (listed(tried) or [tried["title"].partition(" on ")[0]])
    assert len(heard) == len(set(heard)) == 6


@pytest.mark.parametrize(
    "url",
    [
        "ntfy://127.0.0.1/topic?mode=private",
        "tgram://123456789:token/77001",
        f"pover://{'a' * 30}@{'b' * 30}",
        f"discord://{'1' * 24}/{'t' * 64}?format=markdown",
        f"twilio://AC{'a' * 32}:{'b' * 32}@15550000000/15550000001",
    ],
)
def test_a_digest_fits_the_service_and_says_how_many_it_left_out(site, monkeypatch, url):
    (target,) = open_targets(Config(site.watch("a.csv", notify=[url], digest=True).file))
    pieces = []
    monkeypatch.setattr(target._service, "send", lambda body, **_: not pieces.append(body))
    messages = [made_up(n, "raised", f"株{n}") for n in range(500)] + [made_up(500, "bursting")]
    combined = target.digest(messages)
    assert target.send(combined) is None and len(pieces) == 1
    *lines, left_out, _ = combined.body.splitlines()
    assert (
        left_out.startswith(f"{501 - len(lines)} left out") and "1 bubble burst" in combined.title
    )
    if "twilio" not in url:  # a text message has room only for the counts
        assert lines[0].startswith("a: bursting") and 5 < len(lines) < 100


KINDS = ["bursting", "raised", "stale", "cleared", "recovered"]


@given(
    st.lists(st.tuples(st.sampled_from(KINDS), st.sampled_from("abc")), min_size=2),
    st.integers(100, 900),
)
def test_what_is_left_out_is_never_worse_than_what_is_shown(news, most):
    messages = [made_up(number, *each) for number, each in enumerate(news)]
    combined = digest(messages, lambda message: len(message.body) <= most, "More")
    shown = [int(n) for n in re.findall(r"^\w: \w+ (\d+)\.", combined.body, re.M)]
    ranks = [KINDS.index(kind) for kind, _ in news]
    assert len(combined.body) <= most
    assert sorted(ranks[n] for n in shown) == sorted(ranks)[: len(shown)]
    assert (f"{len(news) - len(shown)} left out" in combined.body) == (len(shown) < len(news))
    for asset in "abc":
        own = [n for n in shown if news[n][1] == asset]
        assert own == sorted(own)
