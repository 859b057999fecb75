"""Phases on the pages: the answer, what changed, and the groups."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lpplmon
from lpplmon import FitStore, Scheduler, write_site
from lpplmon.core.dates import iso, utc_now
from lpplmon.report import render
from lpplmon.report.contents import Contents
from lpplmon.report.folder import Folder
from lpplmon.report.groups import MOST_GROUPS, heat_map
from lpplmon.report.rows import Row
from lpplmon.sources.checks.suspects import Suspect
from lpplmon.store.assets import save_groups
from lpplmon.store.monitoring.health import save_health
from lpplmon.store.schema import scans
from lpplmon.store.tracks import Spell
from tests.report.pages import END, GAIN, ODD, Site, course, figures, health, source, words
from tests.series import dated, random_walk

BURST = course("burst", (60, 0), (59, 0.01), (1, -0.2))


def views_of(store):
    with store.database.read() as connection:
        return [view for views in Contents(connection, utc_now()).views() for view in views]


@pytest.fixture(scope="module")
def rows(market):
    return {view.prices.name: Row.of(view) for view in views_of(market.store)}


def test_a_page_opens_with_the_answer_of_check(tmp_path):
    prices = dated(random_walk(800).closes * np.exp(np.linspace(0, 1, 800) ** 4), "acme")
    with FitStore(":memory:") as store:
        Scheduler(prices, "adaptive", store=store).replay()
        overview = words(write_site(store, tmp_path))
    answer = " ".join(lpplmon.check(prices).summary().split())
    opening = answer.partition(" Why ")[0]
    page = Site(tmp_path, store).page("acme", "adaptive")
    assert opening.startswith("acme is in a bubble")
    assert f"Strategy adaptive {opening}" in words(page)
    assert next(iter(figures(page))) == "phases"
    gain = re.search(r"up (\S+) in the last year", answer)[1]
    assert f"+{gain}" in overview
    chance, by_volatility = re.findall(r"\d+%", opening.partition("within a year")[2])[:2]
    assert f"{chance}by volatility: {by_volatility}" in overview


def test_the_shading_is_the_stored_phases(market):
    (view,) = (each for each in views_of(market.store) if each.prices.name == "broke this week")
    shapes = view.brief_figures(1000)["phases"]["layout"]["shapes"]
    starts = {shape["name"].lower(): shape["path"][1:11] for shape in shapes}
    stored = market.store.readings(asset="broke this week").groupby("phase").date.min()
    assert starts["bursting"] == iso(stored["bursting"]) == iso(END - 4)
    assert starts["bubble"] == iso(stored["bubble"])


def test_monthly_prices_have_a_calendar_window(tmp_path):
    closes = random_walk(120).closes
    closes = np.where(np.arange(120) < 30, 100 * closes, closes)  # within 750 rows, not 3 years
    with FitStore(":memory:") as store:
        Scheduler(dated(closes, "houses", freq="MS"), "adaptive", store=store).replay()
        (view,) = views_of(store)
        write_site(store, tmp_path)
    assert view.window == len(view.diagnosis.prices) < 40
    text = words(Site(tmp_path, store).page("houses", "adaptive"))
    assert "No chance of a fall is given" in text and "Suspect" not in text


def test_the_overview_opens_with_what_changed(market):
    changes = words(market.folder / "mail.html").partition("What changed ")[2]
    assert changes.startswith(
        f"Since the last update Began bursting (1) broke today {END} "
        f"Entered a bubble (1) {ODD} {END} "
        f"Also in the week to {END} Began bursting (1) broke this week {END - 4} "
        "Bubbles by group"
    )


def test_a_first_run_has_no_update_to_compare_with_and_a_rerun_keeps_the_news(tmp_path):
    with FitStore(":memory:") as store:
        Scheduler(BURST[:-1], GAIN, store=store).replay()
        assert "no earlier update" in words(write_site(store, tmp_path))
        for _ in range(2):
            Scheduler(BURST, GAIN, store=store).replay()
        assert "last update Began bursting (1) burst" in words(write_site(store, tmp_path))


def test_scans_give_phases_and_changes_but_claim_no_history(tmp_path):
    with FitStore(":memory:") as store:
        for prices in BURST[:-1], BURST:
            Scheduler(prices, GAIN, store=store).scan()
        assert "last update Began bursting (1) burst" in words(write_site(store, tmp_path))
        page = Site(tmp_path, store).page("burst", "gain")
        assert "burst is bursting" in words(page) and "comes from a scan" in words(page)
        assert f"{END} or earlier" in words(page) and "earlier bubble" not in words(page)

        with store.database.write() as connection:  # as the first release left its scans
            connection.execute(scans.update().values(phase=None))
        assert "Phase unknown" in words(write_site(store, tmp_path))
        assert "the phase is not known" in words(page) and "is calm" not in words(page)


def test_a_precision_stands_beside_chance_or_says_that_it_was_not_measured(site):
    text = words(site.folder / "index.html")
    by_chance = site.store.tracks(asset="boom").scorecard[0]["random_signs"]["precision"]
    assert f"by chance: {by_chance:.0%}" in text and "by chance: not measured" in text
    assert text.count("base rate: ") == text.count("by chance: ")


def test_the_heat_map_counts_each_groups_phases(market, rows):
    found = heat_map(list(rows.values()))
    today = {group.name: (group.size, *group.today[1:]) for group in found.groups}
    assert today == {None: (7, 7, 2, 2), "Chips": (4, 4, 1, 2), ODD: (1, 1, 1, 0), "": (2, 2, 0, 0)}
    assert [group.name for group in found.groups] == [None, "Chips", ODD, ""]
    assert [group.name for group in found.news] == ["Chips"]  # one asset of one is not news

    readings = market.store.readings()
    for cell in found.groups[0].cells:
        phases = readings.phase[readings.date == cell.date.astype("datetime64[D]")].tolist()
        assert cell[1:] == (len(phases), phases.count("bubble"), phases.count("bursting"))


@given(st.lists(st.tuples(st.integers(0, 99), st.integers(0, 40)), min_size=1, max_size=90))
def test_only_current_assets_are_counted_and_groups_add_up(rows, members):
    spells = [Spell(END - 99, "bubble")]
    made = [
        replace(
            rows["rising"], group=f"g{group}", spells=spells, date=END - age, expires=END - age + 7
        )
        for group, age in members
    ]
    found, newest = heat_map(made), min(age for _, age in members)
    whole, *groups = found.groups
    assert whole.today.bubble == sum(age <= newest + 7 for _, age in members)
    assert len(groups) + found.left_out == len({group for group, _ in members})
    assert len(groups) <= MOST_GROUPS
    if not found.left_out:
        assert sum(group.today.judged for group in groups) == whole.today.judged


def test_only_pages_whose_results_changed_are_written_again(tmp_path, monkeypatch):
    other = course("other", (120, 0))
    with FitStore(":memory:") as store:

        def rewritten():
            before = {path: path.stat().st_ino for path in tmp_path.glob("assets/*")}
            write_site(store, tmp_path)
            pages = (
                path for path in tmp_path.glob("assets/*") if before.get(path) != path.stat().st_ino
            )
            return sorted(path.name.partition("-")[0] for path in pages)

        now = utc_now()
        monkeypatch.setattr(render, "utc_now", lambda: now)
        list(Scheduler([BURST[:-1], other], GAIN, store=store).replay_each())
        assert rewritten() == ["burst", "other"]
        first = source(tmp_path / "index.html")
        assert rewritten() == [] and source(tmp_path / "index.html") == first
        Scheduler(BURST, GAIN, store=store).replay()
        assert rewritten() == ["burst"]
        with store.database.write() as connection:
            save_health(connection, {"other": health("gone")})
        assert rewritten() == ["other"]
        with store.database.write() as connection:
            save_groups(connection, {"other": "Banks"})
        assert rewritten() == ["other"]
        now += np.timedelta64(1, "D")
        assert rewritten() == ["burst", "other"]


@pytest.mark.parametrize("first", ["replay", "scan"])
def test_a_phase_is_not_claimed_between_runs_that_are_far_apart(first):
    twice = course("twice", (30, 0), (30, 0.01), (5, -0.06), (400, 0), (40, 0.01))
    with FitStore(":memory:") as store:
        getattr(Scheduler(twice[:60], GAIN, store=store), first)()
        for cut in (-5, None):
            Scheduler(twice[:cut], GAIN, store=store).scan()
        (view,) = views_of(store)
    row = Row.of(view)
    assert view.headline[0].startswith(f"twice is in a bubble, since {END - 5} or earlier")
    assert list(row.phases_on(twice.times[[59, 200, -3]])) == ["bubble", "", "bubble"]
    assert row.since is None  # no change was seen


def test_an_old_run_of_another_strategy_does_not_speak_for_today(tmp_path):
    closes = course("a", (60, 0), (59, 0.01), (1, -0.2), (400, 0.0003)).closes
    prices = dated(closes, "a", str(utc_now().astype("datetime64[D]") - len(closes) + 1), "D")
    with FitStore(":memory:") as store:
        Scheduler(prices[:120], GAIN.model_copy(update={"name": "old"}), store=store).replay()
        Scheduler(prices, GAIN, store=store).replay()
        lead, _, rest = words(write_site(store, tmp_path)).partition("A bubble is a reason")
    assert lead.endswith("Of 1 asset, none is in a bubble and none is bursting. ")
    assert "▼ Bursting" in rest and "! Stale" in rest


def test_prices_beyond_correction_are_not_said_to_be_corrected(market, tmp_path):
    view = views_of(market.store)[0]
    day = view.screened.prices.times[-3]
    hopeless = Suspect(day, day, "near zero", day, None, "none")
    view = replace(view, screened=replace(view.screened, suspects=(hopeless,)))
    page = render.Renderer(Folder(tmp_path)).page("asset.html", "a.html", "a", view=view, tabs={})
    assert "No correction can be worked out" in page and "had not happened" not in page
