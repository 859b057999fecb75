"""The pages in headless Chromium, opened as files."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from lpplmon import FitStore, write_site
from lpplmon.core.dates import TIME
from tests.report.pages import NAMES, ODD, TAGS

PHONE = {"width": 360, "height": 740}
HISTORY = "document.querySelector('[data-figure=history] .plot')"


FLAGS = [
    "--disable-background-networking",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--disable-gpu",
    "--disable-features=RenderDocument",  # so that a new page reuses the compiled plotly
]


# Not for the session: Playwright keeps an event loop running, which other tests must not inherit.
@pytest.fixture(scope="module")
def tab():
    """One for all tests, since starting a tab and compiling plotly cost more than any page."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs a browser: install Debian's chromium package")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        # Far from UTC, so that a date read in the local zone would show.
        context = browser.new_context(offline=True, timezone_id="Pacific/Auckland")
        context.set_default_timeout(90_000)
        yield context.new_page()


@pytest.fixture
def visit(tab):
    """Opens a page. The test fails if the console speaks, or a request leaves the folder."""
    page, complaints, requests, folders = tab, [], [], set()
    listeners = {
        "console": lambda message: complaints.append(message.text),
        "pageerror": lambda error: complaints.append(str(error)),
        "requestfailed": lambda request: complaints.append(request.url),
        "request": lambda request: requests.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def open_page(path, viewport=None):
        folder = path.parent.parent if path.parent.name == "assets" else path.parent
        folders.add(f"{folder.as_uri()}/")
        page.set_viewport_size(viewport or {"width": 1280, "height": 900})
        page.goto(path.as_uri())
        wait_for_charts(page)
        return page

    yield open_page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert complaints == []
    assert [url for url in requests if not url.startswith(tuple(folders))] == []


def wait_for_charts(page):
    page.wait_for_load_state()
    expect(page.locator(".chart:not(.drawn):visible")).to_have_count(0, timeout=90_000)


def assert_fits_and_draws(page, charts):
    drawn = page.eval_on_selector_all(
        ".chart",
        """all => all.filter(chart => chart.querySelector('.js-line, .point, .shapelayer path'))
                     .map(chart => chart.dataset.figure)""",
    )
    assert drawn == charts.split()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert not re.search(r"\b(nan|NaN|NaT|None|undefined)\b", page.inner_text("main"))
    assert page.inner_text(".lead:visible").strip() and page.inner_text(".trust:visible").strip()


FIT = "fit residuals pacf adjusted_returns"


@pytest.mark.parametrize(
    ("page", "charts"),
    [
        ("index.html", ""),
        ("compare.html", "precision warned leads advantage advantage"),
        (("flat", "sticky"), "phases history fit"),
    ],
    ids=["overview", "compare", "failed fits"],
)
def test_every_chart_draws_and_fits_a_phone(site, visit, page, charts):
    path = site.folder / page if isinstance(page, str) else site.page(*page)
    assert_fits_and_draws(visit(path, PHONE), charts)


def test_an_empty_store_has_a_page(tmp_path, visit):
    page = visit(write_site(FitStore(":memory:"), tmp_path), PHONE)
    assert_fits_and_draws(page, "")
    assert "no readings in this store" in page.inner_text(".lead")


def test_plotted_values_are_the_stores_and_zoom_rescales_them(site, visit):
    page = visit(site.page("hourly", "sticky"), PHONE)
    assert_fits_and_draws(page, f"phases history {FIT} windows drift precision time_in_alarm")
    drawn = page.evaluate(
        f"Object.fromEntries({HISTORY}._fullData.map(t => [t.name, [[...t.x], [...t.y]]]))"
    )
    prices, readings = site.store.prices("hourly"), site.store.readings(asset="hourly")
    for name, dates, values in (
        ("Close", prices.times, prices.closes),
        ("Score", readings.date.to_numpy(TIME), readings.score),
    ):
        assert np.array_equal(np.array(drawn[name][0], TIME), dates)
        assert drawn[name][1] == values.tolist()

    whole = page.evaluate(f"{HISTORY}.layout.yaxis.range")
    day = page.locator("#history").get_by_role("button", name="1D")
    day.click()
    height = f"{HISTORY}.layout.yaxis.range.reduce((low, high) => high - low)"
    page.wait_for_function(f"{height} < {np.ptp(whole)} - 0.01")
    assert day.get_attribute("aria-pressed") == "true"
    first = np.datetime64(page.evaluate(f"{HISTORY}.layout.xaxis.range[0]").replace(" ", "T"))
    assert abs(prices.times[-1] - np.timedelta64(1, "D") - first) < np.timedelta64(1, "m")
    low, high = 10 ** np.array(page.evaluate(f"{HISTORY}.layout.yaxis.range"))
    shown = prices.closes[prices.times > first]
    assert low < shown.min() < shown.max() < high < 1.1 * shown.max()


def test_the_overview_sorts_and_filters(site, visit):
    page = visit(site.folder / "index.html")
    table = page.locator(".ranking", has_text="Strategy: gain")

    def listed(within=table):
        return within.locator("tbody tr:visible .asset").all_text_contents()

    latest = site.store.readings(strategy="gain").groupby("asset").score.last()
    ranked = latest.sort_values(ascending=False).index.tolist()
    assert listed()[0] == "fresh"  # the one bubble
    table.get_by_role("button", name="Score").click()
    assert listed() == ranked
    table.get_by_role("button", name="Score").click()
    assert listed() == ranked[::-1]
    table.get_by_role("button", name="Age").click()
    assert listed()[-2:] == ["falling", "fresh"]
    table.get_by_role("button", name="Trend").click()
    assert set(listed()[:2]) == {"falling", "fresh"}  # the rest have one reading, so no trend
    table.get_by_role("button", name="Asset").click()
    assert [name for name in listed() if name[0] in "fi"] == ["falling", "fresh", "index"]

    page.fill("#find", "上证")
    assert listed(page) == ["上证指数"]
    page.fill("#find", "no such name")
    expect(page.locator("#nothing")).to_be_visible()
    page.fill("#find", "F")
    page.select_option("#show", "trouble")
    assert sorted(listed(page)) == ["falling", "flat"]
    page.select_option("#show", "alarm")
    assert listed() == ["fresh"]


def test_links_lead_to_the_pages_and_back_and_names_stay_text(site, visit):
    page, name = visit(site.folder / "index.html", PHONE), NAMES[0]
    assert set(NAMES) < set(page.locator("tbody .asset").all_text_contents())
    page.locator("tbody").get_by_role("link", name=name, exact=True).click()
    page.wait_for_url(site.page(name, "gain").as_uri())
    wait_for_charts(page)
    assert (page.inner_text("h1"), page.title()) == (name, f"{name} · lpplmon")
    assert_fits_and_draws(page, f"phases history {FIT}")  # from one reading

    page.get_by_role("link", name="Overview").click()
    page.wait_for_url("**/index.html")
    page.get_by_role("link", name="Backtest").click()
    page.wait_for_url("**/backtest.html")
    wait_for_charts(page)
    assert page.inner_text("h1") == "Backtest"
    assert_fits_and_draws(page, "wealth shifts")
    assert TAGS in page.locator(".legendtext").all_text_contents()


def test_phases_and_groups_sort_and_filter(market, visit):
    page = visit(market.folder / "mail.html")

    def listed(part=".asset"):
        return page.locator(f".ranking tbody tr:visible {part}").all_text_contents()

    phases = ["▼ Bursting"] * 2 + ["▲ Bubble"] * 2 + ["Calm"] * 3 + ["Warming up"]
    assert listed(".phase .badge") == phases
    page.get_by_role("button", name="Phase").click()
    assert listed(".phase .badge") == phases[::-1]
    page.get_by_role("button", name="Score").click()
    assert listed()[-1] == "young"  # it has none
    page.select_option("#show", "warming")
    assert listed() == ["young"]
    page.select_option("#show", label="In a bubble or bursting")
    page.select_option("#group", "Chips")
    assert sorted(listed()) == ["broke this week", "broke today", "rising"]
    page.locator(".heat").get_by_role("button", name=ODD).click()
    assert listed() == [ODD]
    page.locator(".lane", has_text="Chips").locator("path.bursting").last.click()
    expect(page.locator("output")).to_have_text("2001-03-30: 3 of 4 (1 in a bubble, 2 bursting)")


def test_the_single_file_opens_alone_and_draws_a_page_when_it_is_visited(market, visit, tmp_path):
    page = visit(Path(shutil.copy(market.folder / "mail.html", tmp_path)), PHONE)
    assert_fits_and_draws(page, "")
    assert page.evaluate("typeof Plotly") == "undefined"
    page.locator("#changes").get_by_role("link", name=ODD).click()
    expect(page.locator("h1:visible")).to_have_text(ODD)
    wait_for_charts(page)
    assert_fits_and_draws(page, "phases fit")
    assert page.inner_text(".lead:visible").startswith(f"{ODD} is in a bubble")
    assert page.locator(".annotation-text").first.text_content().startswith(ODD)
    assert page.evaluate("scrollY") == 0
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("h1:visible")).to_have_text("Overview")
