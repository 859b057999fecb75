"""Daily bars keep their local date. Intraday bars keep their time, in UTC if it has an offset."""

import numpy as np
import pandas as pd
import pytest

from lpplmon.core.errors import InputError
from lpplmon.sources.lookup import open_source
from tests.series import random_walk

HOURLY = random_walk(120, start="2021-11-05 23:00", freq="h")  # New York's clocks go back
DAILY = random_walk(60, start="2021-03-01")


@pytest.mark.parametrize(
    "row",
    [
        "{t:%Y-%m-%d %H:%M:%S}",
        "{t:%Y-%m-%dT%H:%M:%S}.000Z",
        "{local}",
        "{local:%d/%m/%Y %H:%M %z}",
        "{t:%m/%d/%Y %I:%M %p}",
        "{t:%Y%m%d %H%M%S}",
        "{t:%Y%m%d%H%M}",
        "{t:%Y.%m.%d},{t:%H:%M}",
        "{t:%Y%m%d},{t.hour}0000",
        "{t:%Y%m%d},{t:%H%M}",
        "{epoch}",
        "{epoch}000000000",
        "{serial:.5f}",
    ],
)
def test_intraday_bars(saved, row):
    lines = ["Date,Time,Close" if "," in row else "Date,Close"]
    for t, close in HOURLY.to_series().items():
        local, epoch = t.tz_localize("UTC").tz_convert("America/New_York"), int(t.timestamp())
        stamp = row.format(t=t, local=local, epoch=epoch, serial=epoch / 86_400 + 25_569)
        lines.append(f"{stamp},{close}")
    assert open_source(saved("\n".join(lines))).prices() == HOURLY


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York"])
@pytest.mark.parametrize("form", ["series", "csv", "parquet"])
def test_zones(saved, zone, form):
    def read(series):
        frame = series.to_frame()
        return open_source(
            series if form == "series" else saved(getattr(frame, f"to_{form}")())
        ).prices()

    assert read(DAILY.to_series().tz_localize(zone)) == DAILY
    assert read(DAILY.to_series().shift(20, "h").tz_localize(zone)) == DAILY
    assert read(HOURLY.to_series().tz_localize("UTC").tz_convert(zone)) == HOURLY


def test_epoch_times_that_change_unit_midway(saved):
    seconds = DAILY.times.astype(np.int64)
    epochs = seconds * np.where(np.arange(60) < 40, 1000, 1_000_000)
    text = pd.Series(DAILY.closes, pd.Index(epochs, name="unix")).to_csv()
    assert open_source(saved(text)).prices() == DAILY


def test_epoch_times_around_1970(saved):
    prices = random_walk(4000, start="1965-01-01")
    epochs = pd.Index(prices.times.astype(np.int64) * 1000, name="date")
    assert open_source(saved(pd.Series(prices.closes, epochs).to_csv())).prices() == prices


@pytest.mark.parametrize(
    "form", ["%Y-%m", "%Y%m", "%b %Y", "%b-%y", "%YM%m", "%m/%Y", "%d/%m/%Y", "%m/%d/%Y"]
)
def test_monthly_bars(saved, form):
    prices = random_walk(30, start="2011-01-01", freq="MS")
    assert open_source(saved(prices.to_series().to_csv(date_format=form))).prices() == prices


def test_yymmdd_that_lost_its_leading_zero_is_no_serial(saved):
    prices = random_walk(60, start="2005-01-03")
    text = prices.to_series().rename(lambda day: int(f"{day:%y%m%d}")).to_csv()
    assert open_source(saved(text)).prices() == prices


def test_a_market_that_opens_on_sunday_keeps_its_days(saved):
    days = pd.bdate_range("2021-01-03", periods=30, freq="C", weekmask="Sun Mon Tue Wed Thu")
    text = pd.Series(5.0, days.rename("date") + pd.Timedelta(hours=17)).to_csv()
    assert np.array_equal(open_source(saved(text)).prices().times, days)


def test_quarters(saved):
    prices = random_walk(9, start="2011-01-01", freq="QS")
    assert open_source(saved(prices.to_series().to_period("Q").to_csv())).prices() == prices


def test_two_digit_years_reach_back_a_lifetime(saved):
    prices = random_walk(3500, start="1950-01-06", freq="W-FRI")
    assert open_source(saved(prices.to_series().to_csv(date_format="%m/%d/%y"))).prices() == prices


def test_bars_that_start_daily_and_turn_intraday_need_the_flag(saved):
    series = pd.concat([DAILY.to_series(), HOURLY.to_series()])
    path = saved(series.to_csv())
    with pytest.raises(InputError, match="intraday=True"):
        open_source(path).prices()
    assert open_source(path, intraday=True).prices().to_series().equals(series)


def test_a_series_without_dates_is_refused():
    with pytest.raises(InputError, match="date"):
        open_source(pd.Series([40_000.5, 40_001.5, 40_002.5]))
