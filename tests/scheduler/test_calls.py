"""The short calls agree to the bit with a Scheduler and a store."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from lpplmon import Alarm, FitStore, InputError, Scheduler, Strategy, Workers, open_source
from lpplmon.detectors.base import Readings
from lpplmon.scheduler.calls import replay, scan, score
from tests.rules import STICKY, STICKY_TOML, Gain
from tests.series import dated, random_walk, write_csv

PRICES = random_walk(120, seed=2)
SERIES = PRICES.to_series()


class Detailed(Gain):
    def read(self, windows):
        gain = super().read(windows).score
        details = {"score": -gain, "endless": np.where(gain > 0, np.inf, gain)}
        return Readings(gain, details=details | {"positive": gain > 0, "negative": gain < 0})


def faulty(rows, closes):
    changed = PRICES.closes.copy()
    changed[rows] = closes
    return dated(changed)


@pytest.mark.parametrize(
    ("prices", "strategy", "how"),
    [
        (random_walk(800), "default", {"step": 5}),
        (random_walk(200, freq="W"), "adaptive", {}),
        (PRICES, STICKY, {"start": "2000-01-10", "end": "2000-05"}),
        (faulty(70, 1000), Detailed(), {}),
        (faulty([70, 71, 72], [30, 0.01, 20]), Detailed(), {"step": 2}),
    ],
)
def test_score_and_replay_give_what_the_store_holds(prices, strategy, how):
    scheduler = Scheduler(prices, strategy)
    long, short = scheduler.replay(**how), replay(prices, strategy, **how)
    assert_frame_equal(short.to_frame(), long.to_frame(), check_exact=True)
    assert short.episodes == long.episodes

    stored, frame = scheduler.store.readings(), score(prices, strategy, **how)
    assert_frame_equal(
        frame, score(prices, strategy, store=scheduler.store, **how), check_exact=True
    )
    details = pd.DataFrame(list(stored["details"]), dtype=float).mask(stored["score"].isna())
    details = details.rename(columns={"score": "detail_score"})
    expected = stored[["date", "score", "alarm"]].astype({"alarm": bool}).join(details)
    assert_frame_equal(frame, expected.set_index("date"), check_exact=True, check_freq=False)


def test_every_form_of_source_and_strategy_gives_the_same(tmp_path):
    file, rule = write_csv(tmp_path / "asset.csv", PRICES), tmp_path / "sticky.toml"
    rule.write_text(STICKY_TOML)
    expected = score(PRICES, STICKY)
    for source, strategy in [
        (SERIES, rule),
        (SERIES.to_frame(), str(rule)),
        (file, STICKY),
        (str(file), STICKY),
        (open_source(file), STICKY),
    ]:
        assert_frame_equal(score(source, strategy, workers=Workers(2)), expected, check_exact=True)
        assert scan(source, strategy).standings[0].score == expected["score"].iloc[-1]
    assert score(SERIES, STICKY.detector)["score"].equals(expected["score"])


def test_a_scan_of_a_wide_frame_is_the_schedulers_and_names_what_it_left_out():
    wide = pd.DataFrame({f"a{n}": random_walk(99, n).to_series() for n in range(3)})
    wide["late"] = wide["a0"][60:]
    found = scan(wide, STICKY, as_of="2000-04")
    long = Scheduler(wide, STICKY).scan("2000-04-30")
    assert_frame_equal(found.to_frame(), long.to_frame(), check_exact=True)
    assert len(found.standings) == 3 and "Left out: late: too few rows" in found.summary()


def test_nothing_is_written_unless_a_store_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for call in (score, replay, scan):
        call(SERIES, STICKY)
    assert list(tmp_path.iterdir()) == []
    for call in (replay, score, scan):
        call(SERIES, STICKY, store="kept.db")
    assert list(Path().iterdir()) == [Path("kept.db")]
    with FitStore("kept.db") as store:
        assert store.runs()["n_fits"].tolist() == [61, 0, 0]


@pytest.mark.parametrize(
    ("call", "how", "words"),
    [
        (score, {"step": 0}, "step must be at least 1"),
        (replay, {"step": 0, "store": ":memory:"}, "step must be at least 1"),
        (replay, {"end": "soon"}, "end must be"),
        (scan, {"as_of": "soon"}, "as_of must be"),
        (scan, {"store": 5}, "store must be"),
        (score, {"end": "2000-01"}, "too few rows"),
    ],
)
def test_an_error_names_the_argument(call, how, words):
    with pytest.raises(InputError, match=words) as raised:
        call(SERIES, STICKY, **how)
    assert "--" not in str(raised.value)


def test_two_confidences_are_drawn_below_the_price():
    found = replay(SERIES, Detailed())
    traces = {trace.name: trace for trace in found.plot().data}
    assert "Score" not in traces and traces["Close"].yaxis is None
    assert {traces[f"{sign} bubble"].yaxis for sign in ("Positive", "Negative")} == {"y2"}
    spec = {trace["name"]: trace for trace in dict(found._figures())["history"]["data"]}
    assert np.array_equal(spec["Negative bubble"]["y"], found.details["negative"])


def test_a_negative_strategy_marks_troughs():
    class Falling(Gain):
        sign: str = "negative"

    valley = dated(100 * np.exp(np.abs(np.linspace(-0.5, 0.5, 201))))
    found = replay(valley, Strategy(detector=Falling(), alarm=Alarm(raise_at=9)))
    (mark,) = [trace for trace in found.plot().data if trace.name in ("Peak", "Trough")]
    assert (mark.name, mark.text) == ("Trough", ("then rose 65%",))


def test_a_scan_that_leaves_out_a_short_history_points_to_check(cli, tmp_path):
    files = [write_csv(tmp_path / f"n{rows}.csv", random_walk(rows)) for rows in (30, 260)]
    outcome = cli("scan", *files, "--strategy", "runup")
    assert outcome.code == 1 and "n260" in outcome.out and "`lpplmon check`" in outcome.err
