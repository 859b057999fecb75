"""Each recipient of a URL has its own queue, and a slow one is given time."""

import hashlib
import json
import logging
import smtplib
from unittest.mock import MagicMock

import pytest
import requests

from lpplmon.monitor.config import Config
from lpplmon.monitor.notify.targets import _unlogged, open_targets
from lpplmon.monitor.status import monitor_status
from tests.monitor.rig import replayed_changes
from tests.series import random_walk

PRICES = random_walk(200, 2, name="a")
CHANGES = [f"{asset}: alarm {kind} on {date}" for asset, kind, date in replayed_changes(PRICES)]
NTFY = "ntfy://me:hunter2@127.0.0.1/{}?mode=private"


class Services:
    """Takes the place of the network for ntfy, Telegram, webhooks and mail."""

    def __init__(self):
        self.dead, self.accepted, self.timeouts = set(), [], []

    def request(self, _method, _url, *, data, timeout, **_):
        fields = json.loads(data)
        to = str(fields.get("topic") or fields.get("chat_id"))
        self.timeouts.append(timeout[1])
        response = requests.Response()
        response.status_code, response._content = 403 if to in self.dead else 200, b'{"ok": true}'
        if response.ok:
            self.accepted.append((to, data))
        return response

    def connect_mail(self, *_, timeout, **__):
        self.timeouts.append(timeout)
        return MagicMock(sendmail=self.sendmail)

    def sendmail(self, _sender, addresses, text):
        self.accepted += [(to, text) for to in addresses if to not in self.dead]
        return {to: (550, b"no such user") for to in addresses if to in self.dead}

    def told(self, recipient):
        texts = [text for to, text in self.accepted if to == recipient]
        return [next(change for change in CHANGES if change in text) for text in texts]


@pytest.fixture
def services(monkeypatch):
    services = Services()
    monkeypatch.setattr(
        requests.Session,
        "request",
        lambda _, method, url, **how: services.request(method, url, **how),
    )
    monkeypatch.setattr(smtplib, "SMTP", services.connect_mail)
    monkeypatch.setattr("ssl.SSLContext.load_default_certs", lambda *_: None)  # 50 ms a mail
    monkeypatch.setattr("apprise.URLBase.throttle", lambda *_, **__: None)
    return services


def catch_up(site, url):
    """Start a monitor, and update it after many changes of its alarm."""
    site.watch("a.csv", notify=[url]).feed(PRICES, 60)
    site.update()
    site.feed(PRICES)
    return site.update()


@pytest.mark.parametrize(
    ("url", "recipients"),
    [
        (NTFY.format("zulu/dead/alpha"), ["zulu", "dead", "alpha"]),
        (NTFY.format("zulu") + "&to=dead,alpha", ["zulu", "dead", "alpha"]),
        ("tgram://123456789:hunter2/77001/-55002/66003", ["77001", "-55002", "66003"]),
        (
            "mailto://me:hunter2@example.com?to=z@example.com,dead@example.com,a@example.com",
            ["z@example.com", "dead@example.com", "a@example.com"],
        ),
        (
            "mailto://me:hunter2@example.com?cc=dead@example.com&bcc=a@example.com",
            ["me@example.com", "dead@example.com", "a@example.com"],
        ),
    ],
)
def test_a_dead_recipient_holds_up_no_other(site, services, url, recipients, caplog):
    caplog.set_level(logging.DEBUG)
    first, dead, last = recipients
    services.dead = {dead}
    (problem,) = catch_up(site, url).problems
    assert problem.startswith("notify 1, recipient 2 (")
    site.update()
    assert services.told(first) == services.told(last) == CHANGES
    shown = monitor_status(site.file).summary()
    assert f"Undelivered: {len(CHANGES)}\n" in shown
    kept = shown + caplog.text + (site.folder / "lpplmon.db").read_text("latin-1")
    assert [
        secret for secret in ("hunter2", "zulu", "example.com", "55002") if secret in kept
    ] == []
    services.dead = set()
    assert site.update().problems == []
    assert [services.told(recipient) for recipient in recipients] == [CHANGES] * 3


@pytest.mark.parametrize(
    ("before", "after", "told"),
    [
        ("dead/one/two", "one/two", ["one", "two"]),
        ("dead/one", "one", ["one"]),
        ("dead/one", "one/right", ["one", "right"]),
    ],
)
def test_editing_a_urls_recipients_loses_and_repeats_nothing(site, services, before, after, told):
    services.dead = {"dead"}
    catch_up(site, NTFY.format(before))
    site.watch("a.csv", notify=[NTFY.format(after)]).update()
    assert [services.told(topic) for topic in told] == [CHANGES] * len(told)
    assert monitor_status(site.file).ok


@pytest.mark.parametrize("topics", [["one"], ["one", "two"]])
@pytest.mark.parametrize("password", ["hunter2", "changed"])
def test_a_queue_kept_for_a_whole_url_passes_to_each_recipient(
    site, db, services, monkeypatch, topics, password
):
    """The first release knew a URL by one key. Some changes are told, and some wait."""
    url = NTFY.format("/".join(topics))
    site.watch("a.csv", notify=[url], db=db)
    with monkeypatch.context() as as_released:
        as_released.setattr("lpplmon.monitor.notify.recipients.by_recipient", lambda *_: {})
        (target,) = open_targets(Config(site.file))
        assert (
            target.key == hashlib.pbkdf2_hmac("sha256", url.encode(), b"lpplmon", 50_000, 16).hex()
        )
        for rows, services.dead in ((60, ()), (110, ()), (160, topics)):
            site.feed(PRICES, rows)
            site.update()
    told, waiting = len(services.told("one")), len(monitor_status(site.file).undelivered)
    assert 0 < told < told + waiting < len(CHANGES)
    services.dead = set()
    site.watch("a.csv", notify=[url.replace("hunter2", password)]).feed(PRICES)
    for _ in range(2):
        site.update()
    assert [services.told(topic) for topic in topics] == [CHANGES] * len(topics)
    assert monitor_status(site.file).ok


@pytest.mark.parametrize(
    "url",
    [
        "json://127.0.0.1/a/b",
        "mastodon://token@127.0.0.1/@ann/@bob",
        f"pover://{'a' * 30}@{'b' * 30}/phone/tablet",
    ],
)
def test_a_url_that_makes_one_request_is_one_target(site, url):
    assert len(open_targets(Config(site.watch("a.csv", notify=[url]).file))) == 1


def test_an_invalid_recipient_is_warned_of(site, services, caplog):
    url = "mailto://me:hunter2@example.com/a@example.com/mistyped/b@example.com"
    assert catch_up(site, url).problems == []
    assert {to for to, _ in services.accepted} == {"a@example.com", "b@example.com"}
    assert "notify 1, recipient 2 is not an address" in caplog.text


@pytest.mark.parametrize(
    ("url", "seconds"),
    [
        ("json://127.0.0.1/hook", 30),
        ("json://127.0.0.1/hook?rto=4", 4),
        (NTFY.format("one/two"), 30),
        ("mailto://me:hunter2@example.com", 30),
        ("mailto://me:hunter2@example.com?cto=5", 5),
    ],
)
def test_an_answer_is_awaited_for_30_s_unless_the_url_says(site, services, url, seconds):
    catch_up(site, url)
    assert set(services.timeouts) == {seconds}


def test_no_url_is_logged_until_the_last_of_two_senders_is_done(caplog):
    log = logging.getLogger("apprise")
    _unlogged.__enter__()
    with _unlogged:
        _unlogged.__exit__()  # the first to start is the first to end
        log.error("a secret")
    log.error("the program's own")
    assert caplog.messages == ["the program's own"]
