"""The one page that is mailed."""

import re
import subprocess
import sys

import pytest

from lpplmon import Alarm, FitStore, InputError, Scheduler, Strategy, write_single_file, write_site
from lpplmon.report import single_file
from lpplmon.store.assets import save_groups
from lpplmon.store.monitoring.health import save_health
from tests.report.pages import GAIN, ODD, course, health, source, words
from tests.rules import Gain
from tests.series import write_csv

RISE = (60, 0), (60, 0.01)


class Private(Gain):
    def describe(self):
        return "Reads weights from desk/secret-weights.csv."


class PrivateAlarm(Alarm):
    pass


def ours(path):
    """The file, less plotly's own code."""
    return re.sub(r'<script id="plotly".*?</script>', "", source(path), flags=re.DOTALL)


def test_it_holds_nothing_of_the_senders(tmp_path):
    folder, url = tmp_path / "secret folder", "https://me:secret@host.invalid/p.csv?key=secret"
    folder.mkdir()
    strategy = Strategy(
        name=str(folder / "mine"),
        description="secret",
        detector=Private(),
        alarm=PrivateAlarm(raise_at=0.08),
    )
    assets = [
        write_csv(folder / "plain.csv", course("plain", *RISE)),
        course(str(folder / "by-path.csv"), *RISE),
        course(url, *RISE),
    ]
    broken = {
        "plain": health(f"secret: cannot reach {url}"),
        "secret/never.csv": health("no such file: secret/never.csv"),
        str(folder / "young.csv"): health(rows_needed=3, strategy=strategy.name, group=url),
    }
    with FitStore(folder / "secret.db") as store:
        list(Scheduler(assets, strategy, store=store).replay_each())
        with store.database.write() as connection:
            save_health(connection, broken)
            save_groups(connection, {"plain": str(folder / "tech")})
        file = write_single_file(store, folder / "secret.html")
    assert not re.findall(rf".{{,30}}(?:secret|://|tests\.|Private|{tmp_path.name})", ours(file))
    for kept in ("by-path.csv is in a bubble", "✕ Failing plain", "young.csv", "Strategy: mine"):
        assert kept in words(file)


def test_it_links_only_to_itself(market):
    text = ours(market.folder / "mail.html")
    links = set(re.findall(r'<[^>]* (?:href|src)="(?!data:)([^"]*)"', text))
    assert links == {f"#{name}" for name in re.findall(r' id="(overview|asset-\d+)"', text)}
    assert len(links) == 8


def test_past_its_limit_it_keeps_every_row_and_the_pages_that_matter(market, tmp_path, monkeypatch):
    monkeypatch.setattr(single_file, "MOST_PAGES", 4)
    file = write_single_file(market.store, tmp_path / "few.html")
    pages = set(re.findall(r"<h1><bdi>(.*?)</bdi>", ours(file)))
    assert pages == {"broke today", "broke this week", "rising", ODD.replace("<b>", "&lt;b&gt;")}
    assert ours(file).count('<span class="asset">') == 8
    assert "the 4 rows that matter most, of 7" in words(file)


def test_it_replaces_only_its_own_file_and_joins_no_menu(tmp_path):
    with FitStore(":memory:") as store:
        for _ in range(2):
            assert write_single_file(store, tmp_path / "mail.html").stat().st_size < 100_000
        assert "mail.html" not in source(write_site(store, tmp_path))
        (tmp_path / "mine.html").write_text("mine")
        with pytest.raises(InputError, match="not written by lpplmon"):
            write_single_file(store, tmp_path / "mine.html")
        with pytest.raises(InputError, match="is a folder"):
            write_single_file(store, tmp_path)
    assert (tmp_path / "mine.html").read_text() == "mine"


def test_the_command_writes_a_folder_as_well_only_if_asked(cli, tmp_path):
    assert cli("report", "--single-file", "a.html").refused("no store")
    with FitStore(tmp_path / "lpplmon.db") as store:
        Scheduler(course("acme", *RISE), GAIN, store=store).scan()
    assert cli("report", "--single-file", "a.html").out == "Wrote a.html\n"
    assert not (tmp_path / "report").exists()
    both = cli("report", "--single-file", "b.html", "--out", "pages")
    assert both.out == "Wrote b.html\nWrote pages/index.html\n"
    assert cli("report").out == "Wrote report/index.html\n"


def test_it_does_not_import_statsmodels(market, tmp_path):
    script = (
        "import sys, lpplmon; from lpplmon.report.single_file import write_single_file\n"
        "write_single_file(lpplmon.FitStore(sys.argv[1]), sys.argv[2])\n"
        "sys.exit('statsmodels' in sys.modules)"
    )
    files = market.folder / "store.db", tmp_path / "mail.html"
    subprocess.run([sys.executable, "-c", script, *files], check=True)
