"""The pages in headless Chromium, opened as files."""

import re
import shutil

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from lpplmon import FitStore, Scheduler, backtest, write_report, write_site
from lpplmon.core.dates import TIME
from tests.report.pages import BOOM, GAIN, NAMES

PHONE = {"width": 360, "height": 740}
HISTORY = "document.querySelector('[data-figure=history] .plot')"


# Not for the session: Playwright keeps an event loop running, which other tests must not inherit.
@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs a browser: install Debian's chromium package")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def visit(browser):
    """Opens a page. The test fails if the console speaks, or a request leaves the folder."""
    # Far from UTC, so that a date read in the local zone would show.
    context = browser.new_context(offline=True, timezone_id="Pacific/Auckland")
    context.set_default_timeout(90_000)
    page, complaints, requests, folders = context.new_page(), [], [], set()
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.on("requestfailed", lambda request: complaints.append(request.url))
    page.on("request", lambda request: requests.append(request.url))

    def open_page(path, viewport=None):
        folder = path.parent.parent if path.parent.name == "assets" else path.parent
        folders.add(f"{folder.as_uri()}/")
        page.set_viewport_size(viewport or {"width": 1280, "height": 900})
        page.goto(path.as_uri())
        wait_for_charts(page)
        return page

    yield open_page
    context.close()
    assert complaints == []
    assert [url for url in requests if not url.startswith(tuple(folders))] == []


def wait_for_charts(page):
    page.wait_for_load_state()
    page.wait_for_function("!document.querySelector('.chart:not(.drawn)')")


def assert_fits_and_draws(page, charts):
    drawn = page.eval_on_selector_all(
        ".chart",
        """all => all.filter(chart => chart.querySelector('.js-line, .point, .shapelayer path'))
                     .map(chart => chart.dataset.figure)""",
    )
    assert drawn == charts.split()
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    assert not re.search(r"\b(nan|NaN|NaT|None|undefined)\b", page.inner_text("main"))
    assert page.inner_text(".lead").strip() and page.inner_text(".trust").strip()


FIT = "fit residuals pacf adjusted_returns"


@pytest.mark.parametrize(
    ("page", "charts"),
    [
        ("index.html", ""),
        ("compare.html", "precision warned leads advantage advantage"),
        ("backtest.html", "wealth shifts"),
        (("hourly", "sticky"), f"history {FIT} windows drift precision time_in_alarm"),
        (("flat", "sticky"), "history fit"),
        (("x" * 180, "gain"), f"history {FIT}"),
    ],
    ids=["overview", "compare", "backtest", "hourly bars", "failed fits", "one reading"],
)
def test_every_chart_draws_and_fits_a_phone(site, visit, page, charts):
    path = site.folder / page if isinstance(page, str) else site.page(*page)
    assert_fits_and_draws(visit(path, PHONE), charts)


def test_an_empty_store_has_a_page(tmp_path, visit):
    page = visit(write_site(FitStore(":memory:"), tmp_path), PHONE)
    assert_fits_and_draws(page, "")
    assert "no readings in this store" in page.inner_text(".lead")


def test_plotted_values_are_the_stores_and_zoom_rescales_them(site, visit):
    page = visit(site.page("boom", "sticky"))
    drawn = page.evaluate(
        f"Object.fromEntries({HISTORY}._fullData.map(t => [t.name, [[...t.x], [...t.y]]]))"
    )
    prices, readings = site.store.prices("boom"), site.store.readings(asset="boom")
    for name, dates, values in (
        ("Close", prices.times, prices.closes),
        ("Score", readings.date.to_numpy(TIME), readings.score),
    ):
        assert np.array_equal(np.array(drawn[name][0], TIME), dates)
        assert drawn[name][1] == values.tolist()

    whole = page.evaluate(f"{HISTORY}.layout.yaxis.range")
    month = page.locator("#history").get_by_role("button", name="1M")
    month.click()
    page.wait_for_function(f"{HISTORY}.layout.yaxis.range[0] > {whole[0]} + 0.01")
    assert month.get_attribute("aria-pressed") == "true"
    first = np.datetime64(page.evaluate(f"{HISTORY}.layout.xaxis.range[0]").replace(" ", "T"))
    assert abs(prices.times[-1] - np.timedelta64(30, "D") - first) < np.timedelta64(1, "h")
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
    page = visit(site.folder / "index.html")
    assert set(NAMES) < set(page.locator("tbody .asset").all_text_contents())
    for name in NAMES[:2]:
        page.locator("tbody").get_by_role("link", name=name, exact=True).click()
        page.wait_for_url(site.page(name, "gain").as_uri())
        wait_for_charts(page)
        assert (page.inner_text("h1"), page.title()) == (name, f"{name} · lpplmon")
        page.get_by_role("link", name="Overview").click()
        page.wait_for_url("**/index.html")
    page.get_by_role("link", name="Backtest").click()
    page.wait_for_url("**/backtest.html")
    assert page.inner_text("h1") == "Backtest"


def test_a_name_stays_text_inside_a_chart(tmp_path, visit):
    name = "</script><b>A</b> & <a href='b.html'>B</a>"
    replay = Scheduler(BOOM, GAIN.model_copy(update={"name": name})).replay()
    page = visit(write_report(backtest(replay, shifts=0), tmp_path))
    assert name in page.locator(".legendtext").all_text_contents()
