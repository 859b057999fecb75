"""Messages as their receivers get them.

`python -m tests.monitor.notify.test_as_delivered` rewrites the examples in docs/messages.md.
"""

import os
import re
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from lpplmon import Scheduler
from lpplmon.sources.lookup import open_source
from tests.conftest import ROOT
from tests.monitor.rig import Site, boom_and_bust
from tests.standins import MailServer, Webhook

PAGE = ROOT / "docs/messages.md"
ODD_NAME = "<b>=1+1 @everyone"


def sp500():
    return open_source("sample:sp500-1950", name="sp500").prices("1983-01-01", "1988-12-31")


def through_1987(site):
    """Feed 1986-88. Days are skipped only where a replay shows that nothing changes."""
    prices = sp500()
    replay = Scheduler(prices, "adaptive").replay()
    changed = (replay.alarm[1:] != replay.alarm[:-1]) | (replay.phase[1:] != replay.phase[:-1])
    crash = np.searchsorted(prices.times, np.datetime64("1987-10-14")) + np.arange(10)
    first = len(prices.between(None, "1985-12-31")) - 1
    site.watch("sp500.csv", strategy="adaptive")
    for row in sorted({first, *replay.rows[1:][changed], *crash, len(prices) - 1}):
        site.feed(prices, row + 1)
        assert site.update().problems == []


def asleep_until_the_crash(site):
    site.watch("sp500.csv", strategy="adaptive", digest=True, db="digest.db")
    for end in ("1986-12-31", "1987-10-19"):
        site.feed(sp500().between(None, end))
        site.update()


def examples(hook):
    """The page's blocks for the messages since the last call."""
    received, hook.received = hook.received, []
    return "".join(f"```text\n{each['title']}\n{each['message']}\n```\n\n" for each in received)


def test_the_crash_of_1987_is_told_as_the_manual_shows(site, hook):
    through_1987(site)
    states = [each["message"].partition(", since")[0] for each in hook.received]
    burst = next(at for at, title in enumerate(hook.titles) if "bubble bursting" in title)
    assert burst > 0 and set(states[:burst]) == {"sp500 is in a bubble"}
    assert "1987-09" < hook.titles[burst][-10:] <= "1987-10-19"
    assert all(state.startswith("sp500 is bursting") for state in states[burst:])
    assert {each["type"] for each in hook.received[burst:]} <= {"warning", "failure"}
    assert all(len(each["message"]) < 600 for each in hook.received)
    assert examples(hook) in PAGE.read_text("utf-8"), __doc__
    asleep_until_the_crash(site)
    assert len(hook.received) == 1 and examples(hook) in PAGE.read_text("utf-8"), __doc__


@pytest.mark.parametrize("digest", [False, True])
def test_an_odd_name_stays_text_for_every_receiver(site, hook, digest):
    prices = boom_and_bust()
    with MailServer() as mail, Webhook() as ntfy, Webhook() as chat:
        urls = [hook.url, mail.url, ntfy.ntfy_url, f"mmost://{chat.address}/token"]
        asset = {"source": "a.csv", "name": ODD_NAME}
        site.watch(asset, strategy="gain.toml", notify=urls, digest=digest)
        for rows in (50, 160):
            site.feed(prices, rows)
            assert site.update().problems == []
    sent = [(each["title"], each["message"]) for each in hook.received]
    assert len(sent) == (1 if digest else 3) and all(s[1].startswith(ODD_NAME) for s in sent)
    assert [(each["title"], each["message"]) for each in ntfy.received] == sent
    assert {each.get_content_type() for each in mail.received} == {"text/plain"}
    mails = [(m["Subject"], "\n".join(m.get_content().splitlines())) for m in mail.received]
    assert mails == sent
    for each in chat.received:  # a chat would alert everyone, were it not for the unseen space
        assert "@everyone" not in each["text"] and ODD_NAME in each["text"].replace("\u200b", "")
    assert len(chat.received) == len(sent)


def test_a_change_has_the_title_and_id_that_the_first_release_gave_it(site, hook):
    site.watch({"source": "sp500.csv", "name": "burst"}, strategy=None)
    site.feed(sp500().between("1984-06-15", "1987-06-19"))
    (message,) = site.update().messages
    assert (message.title, message.id) == ("burst: alarm raised on 1987-06-19", "d482836706ff4e48")


def test_a_message_leads_to_the_assets_page(site, hook):
    site.feed(boom_and_bust(), 95)
    site.watch("a.csv", strategy="gain.toml", report="pages").update()
    page = Path(re.search("More: (.*)", hook.received[0]["message"])[1])
    assert page.is_file() and page.name != "index.html"
    site.watch("a.csv", db="new.db", report=None, report_url="https://example.com/r/").update()
    assert f"More: https://example.com/r/assets/{page.name}\n" in hook.received[1]["message"]


def test_an_update_with_messages_never_imports_statsmodels(site, hook):
    site.watch("sp500.csv", strategy="adaptive").feed(sp500().between("1984-06", "1987-07"))
    code = "import sys, lpplmon; lpplmon.Monitor(sys.argv[1]).update(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, site.file], text=True).split()
    assert hook.changes and not {"statsmodels", "arch", "plotly"} & set(loaded)


if __name__ == "__main__":
    os.environ["no_proxy"] = "127.0.0.1"
    text = PAGE.read_text("utf-8")
    with TemporaryDirectory() as folder, Webhook() as receiver:
        for run, start in ((through_1987, "sp500"), (asleep_until_the_crash, "lpplmon")):
            run(Site(Path(folder), receiver.url))
            old = re.search(rf"(```text\n{start}: .*?```\n\n)+", text, re.S)[0]
            text = text.replace(old, examples(receiver))
    PAGE.write_text(text, "utf-8")
