"""The monitor file: `init`, mistakes, paths and secrets."""

import logging
import re
import shutil

import pytest
import sqlalchemy as sa

from lpplmon.monitor.config import AssetTable, Config, _File
from tests.conftest import ROOT
from tests.monitor.rig import replayed_changes
from tests.series import random_walk
from tests.standins import FredStandIn, status

PRICES = random_walk(200, 2, name="a")
ASSET = '[[assets]]\nsource = "a.csv"\n'


def test_init_writes_a_file_that_works_offline(cli, tmp_path):
    assert cli("monitor", "--once").refused("monitor.toml", "lpplmon init")
    assert cli("status").refused("lpplmon init")
    assert cli("init").code == 0
    assert cli("init").refused("already exists")
    before = cli("status")
    assert before.code == 1 and before.out.count("UNCHECKED") == 2
    file = tmp_path / "monitor.toml"
    file.write_text(file.read_text().replace("# start = 2010", "start = 2015"))  # to be quick
    assert cli("monitor", "--once", "--jobs", 1, "--json").json["problems"] == []
    sp500 = cli("status", "--json").json["assets"][1]
    assert (sp500["state"], sp500["last_date"]) == ("ok", "2018-12-31")
    assert cli("status", "--db", "lpplmon.db", "--csv").out.count("\n") == 3


def test_the_examples_in_that_file_are_sound(cli, tmp_path):
    cli("init")
    file = tmp_path / "monitor.toml"
    lines = file.read_text().splitlines()
    file.write_text(
        "\n".join(s.removeprefix("# ") if " = " in s or s == "# [[assets]]" else s for s in lines)
    )
    assert len(Config(file).entries) == 6


def test_the_manual_lists_every_key():
    rows = re.findall(r"^\| (`.*?`) \|", (ROOT / "docs/monitoring.md").read_text("utf-8"), re.M)
    listed = set(re.findall(r"`(\w+)`", " ".join(rows)))
    assert {*_File.model_fields, *AssetTable.model_fields} - listed == {"assets"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["assets", "[[assets]]"]),
        ('[assets]\nsource = "a.csv"', ["assets", "[[assets]]"]),
        ('assets = ["a.csv"]', ["assets", "source ="]),
        ("db = lpplmon.db", ["not valid TOML", "line 1"]),
        (f"notfy = []\n{ASSET}", ["'notfy'", "did you mean 'notify'"]),
        (f"{ASSET}notify = []", ["[[assets]] 1", "move 'notify' above"]),
        (f'{ASSET}[[assets]]\nsorce = "b"', ["[[assets]] 2", "did you mean 'source'"]),
        ('[[assets]]\nname = "b"', ["[[assets]] 1", "source", "required"]),
        (f'strategy = "papr"\n{ASSET}', ["strategy", "did you mean 'paper'"]),
        (f'{ASSET}strategy = "mine.toml"', ["[[assets]] 1: strategy", "mine.toml"]),
        (f'{ASSET}calendar = "XNSY"', ["calendar", "did you mean 'XNYS'"]),
        (f"{ASSET}stale_after = -1", ["stale_after", "0"]),
        (f"{ASSET}start = 2015", ["start", "2015-01-01"]),
        (f'delay_minutes = "soon"\n{ASSET}', ["delay_minutes", "integer"]),
        ('[[assets]]\nsource = "yaho:X"', ["source", "did you mean 'yahoo'"]),
        ('[[assets]]\nsource = "sample:sp50"', ["source", "did you mean 'sp500'"]),
        ('[[assets]]\nsource = "C:\\temp"', ["source", "single quotes"]),
        (f'db = "no/x.db"\n{ASSET}', ["db", "no folder"]),
        (f'db = "mysql://host/x"\n{ASSET}', ["db", "PostgreSQL"]),
        (f'notify = ["${{LPPLMON_UNSET}}"]\n{ASSET}', ["notify 1", "LPPLMON_UNSET is not set"]),
        (f'notify = "me@example.com"\n{ASSET}', ["notify 1", "mailtos://"]),
        (ASSET * 2, ["[[assets]] 2", "named 'a' too", "name = "]),
    ],
)
def test_a_mistake_gives_the_file_the_key_and_the_fix(site, cli, text, words):
    site.feed(PRICES)
    site.file.write_text(text)
    assert cli("monitor", "--once").refused("monitor.toml", *words)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_opens(site, encoding):
    site.watch({"source": "a.csv", "name": "Zürich", "calendar": "xswx"}).feed(PRICES, 60)
    site.file.write_text(site.file.read_text(), encoding, newline="\r\n")
    assert site.update().assets["Zürich"].calendar == "XSWX"


def test_paths_are_relative_to_the_file_and_move_with_it(site, hook, cli, tmp_path):
    site.watch("a.csv", db="fits.db").feed(PRICES, 60)
    own = list(tmp_path.iterdir())
    (tmp_path / "one").mkdir()
    for path in own:
        shutil.move(path, tmp_path / "one")
    assert cli("monitor", "--once", "--config", "one/monitor.toml").code == 0
    site.folder = (tmp_path / "one").rename(tmp_path / "two")
    assert cli("status", "--config", "two/monitor.toml").code == 0
    site.feed(PRICES)
    assert cli("monitor", "--once", "--config", "two/monitor.toml").code == 0
    assert hook.changes == replayed_changes(PRICES)
    assert [path.name for path in tmp_path.iterdir()] == ["two"]


def test_the_flag_then_the_file_then_the_variable_name_the_store(site, cli, monkeypatch):
    monkeypatch.setenv("LPPLMON_DB", "variable.db")
    site.feed(PRICES, 60)
    made = []
    for db, flags in (("file.db", ["--db", "flag.db"]), ("file.db", []), (None, [])):
        site.watch("a.csv", db=db)
        assert (cli("monitor", "--once", *flags).code, cli("status", *flags).code) == (0, 0)
        made += [path.name for path in site.folder.glob("*.db") if path.name not in made]
    assert made == ["flag.db", "file.db", "variable.db"]


def test_a_test_message(site, hook, cli):
    site.watch("a.csv")
    assert cli("monitor", "--test").out == "Delivered to notify 1 (JSON).\n"
    assert hook.titles == ["lpplmon: a test"]
    hook.status = 401
    assert cli("monitor", "--test").code == 1
    site.watch("a.csv", notify=[])
    assert cli("monitor", "--test").refused("no target")


def test_no_secret_reaches_a_log_an_error_status_or_the_store(
    site, hook, cli, db, monkeypatch, caplog
):
    caplog.set_level(1)
    logging.getLogger("apprise").setLevel(logging.NOTSET)
    secret = "s3cr3t" + "Token"
    url = f"json://me:${{TOKEN}}@{hook.address}/${{TOKEN}}?+X-Key=${{TOKEN}}&-key=${{TOKEN}}"
    if "://" in db:
        with_password = sa.make_url(db).password and db
        monkeypatch.setenv("STORE", with_password or db.replace("@", f":{secret}@"))
    else:
        monkeypatch.setenv("STORE", db)
    runs = []
    with FredStandIn() as fred:
        keys = fred.environment(site.folder) | {"FRED_API_KEY": secret, "TOKEN": secret}
        for name, value in keys.items():
            monkeypatch.setenv(name, value)
        fred.outage = status(400, {"error_message": f"Bad api_key {secret}"})
        site.watch("a.csv", "fred:X", notify=[url], db="${STORE}")
        for rows, hook.status in ((60, 200), (200, 500), (200, 200)):
            site.feed(PRICES, rows)
            runs += [cli("monitor", "--once", "--json"), cli("status"), cli("status", "--json")]
    assert "X: updates keep failing" in hook.titles and hook.refused
    monkeypatch.delenv("TOKEN")
    assert "FAILING" in cli("status").out  # it needs no target's secret
    for keys in (
        {"notify": [f"nosuch://{secret}@127.0.0.1"]},
        {"notify": [f"json://:{secret}@:x/{secret}"]},
        {"notify": [{"url": secret}]},
        {"notify": [], "db": f"postgresql:/me:{secret}@127.0.0.1/x"},
        {"db": f"postgresql://me:{secret}@{hook.address}/x?connect_timeout=1&sslmode=wrong"},
    ):
        site.watch("a.csv", **keys)
        runs.append(cli("monitor", "--once"))
        assert runs[-1].code
    site.watch(f"https://127.0.0.1/prices?token={secret}")
    runs.append(cli("monitor", "--once"))

    assert cli("backup", "copy.db", "--db", db).code == 0
    stored = b"".join(path.read_bytes() for path in site.folder.glob("*.db*"))
    assert b"updates keep failing" in stored and secret.encode() not in stored
    said = [caplog.text, str(hook.received), *(run.out + run.err for run in runs)]
    assert not [text for text in said if secret in text]
