import numpy as np
import pytest

from lpplmon.core.errors import InputError
from lpplmon.detectors.base import Windows
from lpplmon.detectors.combined import CombinedDetector
from lpplmon.detectors.runup import RunUpDetector
from tests.series import random_walk

DATES = random_walk(1).times
WINDOWS = Windows(np.log([[100.0, 160, 200]]), DATES)
PARTS = {"slow": RunUpDetector(window=3), "fast": {"type": "runup", "window": 2}}


def test_the_run_up_is_the_simple_return():
    slow, fast = (RunUpDetector(window=rows).read(WINDOWS) for rows in (3, 2))
    assert (slow.score[0], fast.score[0]) == pytest.approx((1, 0.25))
    assert slow.verdicts[0] and not fast.verdicts[0]


@pytest.mark.parametrize(
    ("settings", "score"),
    [
        ({}, 1.25),
        ({"how": "min"}, 0.25),
        ({"how": "max", "weights": {"fast": 8}}, 2),
        ({"how": "product", "weights": {"slow": -2}}, -0.5),
        ({"thresholds": {"slow": 1.5, "fast": 0.2}, "weights": {"fast": 3}}, 3),
    ],
)
def test_scores_combine(settings, score):
    readings = CombinedDetector(parts=PARTS, **settings).read(WINDOWS)
    assert readings.score == pytest.approx([score])
    assert readings.details["fast"] == pytest.approx([0.25])


def test_a_part_that_cannot_tell_is_not_taken_for_a_no():
    parts = {"test": {"type": "bsadf", "window": 30, "paths": 20}}
    flat = Windows(np.zeros((1, 30)), DATES)
    assert np.isnan(CombinedDetector(parts=parts, thresholds={"test": 0}).read(flat).score[0])


def test_nested_parts_keep_their_fits_apart():
    inner = {"type": "combined", "parts": {"a": {"window": 50}}}
    detector = CombinedDetector(parts={"a": {"window": 50}, "b": inner, "c": {"window": 80}})
    readings = detector.read(Windows(random_walk(80).log[None], DATES))
    assert detector.window == 80
    labels = [(judged.label, judged.fits.rows) for judged in readings.fits]
    assert labels == [("a.lppl", 50), ("b.a.lppl", 50), ("c.lppl", 80)]
    assert list(readings.details) == [
        "a",
        "a.verdict",
        "b",
        "b.verdict",
        "b.a",
        "b.a.verdict",
        "c",
        "c.verdict",
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"parts": {}}, "parts"),
        ({"parts": {"a.b": {}}}, "without a full stop"),
        ({"parts": {"a": {"type": "runnup"}}}, "parts.a: .*did you mean 'runup'"),
        ({"parts": PARTS, "weights": {"slwo": 1}}, "weights: .*did you mean 'slow'"),
        ({"parts": PARTS, "window": 500}, "set it on a part"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        CombinedDetector(**settings)
