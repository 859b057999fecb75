"""Every file in tests/cases, through the command line."""

from pathlib import Path

import pytest

CASES = Path(__file__).parents[1] / "cases"
CALM = 1000, "2019-01-02", 43.89, "2022-11-01", 49.41

# The date that `data` names, the sound twin, and the score once repaired.
FALSE_MOVES = {
    "scale-block": ("2021-05-19", "clean-calm", 0.542),
    "scale-switch": ("2022-10-19", "clean-calm", 0.542),
    "split-round": ("2022-10-05", "clean-bubble", 2.212),
    "split-huge": ("2022-06-15", "clean-calm", None),
    "split-odd": ("2022-08-10", "clean-calm", 0.542),
    "tick-last-high": ("2022-11-01", "clean-calm", 0.253),
    "tick-last-low": ("2022-11-01", "clean-bubble", 2.288),
    "tick-mid-raises": ("2022-05-18", "clean-calm", 0.542),
    "tick-mid-clears": ("2022-07-27", "clean-bubble", 2.212),
}
SOUND = {
    "clean-calm": (0.542, False),
    "clean-bubble": (2.212, True),
    "true-crash": (-0.765, False),
    "true-takeover": (4.280, True),
    "true-old-crash": (0.541, False),
    "duplicate-rounded": (0.542, False),
    "adj-close-negative --column Close": (0.542, False),
    "adj-close-infinite --column Close": (0.542, False),
}
READ = {
    "duplicate-rounded": CALM,
    "adj-close-negative --column Close": CALM,
    "time-before-date": CALM,
    "stamped-2400": CALM,
    "scale-block": (1000, "2019-01-02", 0.4389, "2022-11-01", 49.41),
    "tick-last-high": (1000, "2019-01-02", 43.89, "2022-11-01", 494.1),
    "monthly-short": (320, "1996-01-01", 151.69, "2022-08-01", 179.58),
    "year-month-point": (998, "1931-01-01", 12.04, "2014-02-01", 234.15),
    "year-month-comma": (998, "1931-01-01", 12.13, "2014-02-01", 243.32),
    "regions-in-rows --symbol Brimley": (876, "1952-01-31", 137439.91, "2024-12-31", 354689.49),
    "regions-in-rows --symbol Corvane": (900, "1950-01-31", 210392.86, "2024-12-31", 567728.32),
    "wide-ticker-in-heading --symbol LOW": (1000, "2019-01-02", 74.49, "2022-11-01", 92.9),
    "wide-tickers-like-fields --symbol LOW": (1000, "2019-01-02", 149.93, "2022-11-01", 179.37),
    "wide-tickers-like-fields --symbol SPOT": (1000, "2019-01-02", 74.82, "2022-11-01", 95.13),
    "stacked-tables --symbol PLDN": (900, "2019-05-22", 40.11, "2022-11-01", 49.39),
    "stacked-tables --symbol QORV": (900, "2022-11-02", 56.97, "2026-04-14", 68.89),
    "long-mistyped-ticker --symbol DRVX": (999, "2019-01-02", 150.03, "2022-11-01", 185.92),
}
ASSETS = {
    "regions-in-rows": 4,
    "wide-ticker-in-heading": 3,
    "wide-tickers-like-fields": 2,
    "stacked-tables": 2,
    "long-mistyped-ticker": 2,
}


def case(text):
    name, *flags = text.split()
    return CASES / f"{name}.csv", *flags


def scanned(cli, name, *flags):
    """With no phase, which would take a year of fits."""
    return cli("scan", *case(name), *flags, "--no-phases", "--json")


@pytest.fixture(scope="module")
def cards():
    """The scorecards made so far, as many cases share a sound twin."""
    return {}


@pytest.mark.parametrize("name", FALSE_MOVES)
def test_a_false_move_is_marked_and_moves_no_alarm(cli, cards, name):
    date, twin, repaired = FALSE_MOVES[name]
    (held,) = cli("scan", *case(name), "--json").json
    assert held["data"].startswith(f"{date}: ") and held["alarm"] == SOUND[twin][1]
    assert "SUSPECT" in cli("scan", *case(name)).out

    for each in {name, twin} - cards.keys():
        (cards[each],) = cli("replay", *case(each), "--surrogates", 0, "--json").json
    card, sound = cards[name], cards[twin]
    assert card["episode_list"] == sound["episode_list"]
    assert card["data"] == held["data"]

    repair = scanned(cli, name, "--repair")
    assert f"repaired {date}" in repair.err and repair.json[0]["data"] == "ok"
    assert repair.json[0]["score"] == held["score"]
    assert repaired is None or held["score"] == pytest.approx(repaired, abs=2e-3)

    (accepted,) = scanned(cli, name, "--accept", date).json
    assert accepted["data"] == "ok" and accepted["score"] != held["score"]


def test_a_mistyped_date_to_accept_is_named_while_the_move_stays_held(cli):
    wrong, right = ("--accept", "2022-10-15"), ("--accept", "2022-10-05")
    assert "no suspect move to accept on 2022-10-15" in scanned(cli, "split-round", *wrong).err
    assert "to accept" not in scanned(cli, "split-round", *wrong, *right).err


def test_a_held_move_is_given_with_its_size(cli):
    assert scanned(cli, "tick-last-low").json[0]["data"].endswith(", a move of -90%")


@pytest.mark.parametrize("name", SOUND)
def test_a_true_move_is_left_alone(cli, name):
    score, alarm = SOUND[name]
    for flags in ([], ["--repair"]):
        outcome = scanned(cli, name, *flags)
        (found,) = outcome.json
        assert (found["data"], found["alarm"]) == ("ok", alarm)
        assert found["score"] == pytest.approx(score, abs=2e-3)
        assert "repaired" not in outcome.err and "split" not in outcome.err


@pytest.mark.parametrize("name", ["subtracted-near-zero", "subtracted-below-zero"])
def test_prices_near_zero_get_no_score(cli, name):
    (found,) = cli("scan", *case(name), "--skip-nonpositive", "--json").json
    assert (found["alarm"], found["score"]) == (False, None)
    assert "near zero" in found["data"] and "until" in found["data"]


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("subtracted-below-zero", "--skip-nonpositive"),
        ("adj-close-negative", "--column Close"),
        ("adj-close-infinite", "--column Close"),
        ("monthly-short", "--strategy"),
        ("new-listing", "--strategy"),
    ],
)
def test_a_refusal_names_its_remedy(cli, name, remedy):
    assert cli("scan", *case(name)).refused(remedy)


def test_the_remedy_for_a_short_history_works(cli):
    named = cli("scan", *case("monthly-short")).err.split("--strategy")[1].split()[0]
    assert len(cli("scan", *case("monthly-short"), "--strategy", named, "--json").json) == 1
    assert cli("fit", *case("new-listing")).refused("--window 300")
    assert cli("explain", *case("new-listing")).refused("--strategy")


def test_a_new_listing_is_warming_up(cli):
    Path("monitor.toml").write_text(
        f"stale_after = 0\n[[assets]]\nsource = '{case('new-listing')[0]}'"
    )
    for command in (("monitor", "--once"), ("status",)):
        assert "450 more rows" in cli(*command).out
        (asset,) = cli(*command, "--json").json["assets"]
        assert (asset["state"], asset["rows_needed"], asset["alarm"]) == ("warming up", 450, None)


@pytest.mark.parametrize("name", READ)
def test_a_file_is_read_as_written(cli, name):
    found = cli("prices", *case(name), "--json").json
    keys = "rows", "first_date", "first_price", "last_date", "last_price"
    assert tuple(found[key] for key in keys) == pytest.approx(READ[name])


@pytest.mark.parametrize("name", ASSETS)
def test_a_file_of_several_assets_loses_none_and_invents_none(cli, name):
    outcome = cli("scan", *case(name), "--strategy", "runup", "--json")
    assert len({found["asset"] for found in outcome.json}) == ASSETS[name]
    if name == "long-mistyped-ticker":
        assert any("DRXV" in line and "DRVX" in line for line in outcome.err.splitlines())


def test_every_file_is_tried():
    source = Path(__file__).read_text()
    assert [path.stem for path in CASES.glob("*.csv") if f'"{path.stem}' not in source] == []
