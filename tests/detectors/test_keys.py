"""Stores file results under these keys. A change to one makes every store fit its history again."""

import json
from hashlib import sha256

import pytest

from lpplmon import ConfidenceDetector, LPPLDetector, load_strategy
from lpplmon.core.identity.reach import Reach

# Digests of the stored keys and settings, and of the detector as a part of a user's own class.
RELEASED = {
    "bsadf": "d404edb3f09c0b58 c5cd5dee3817c903",
    "calibrated": "e5bde2f1c4bbc403 96834dcf3ac60b46",
    "confidence": "6db482226d7ab176 d6e5f10952bc68d9",
    "default": "8000a5bed08c4387 1c1cfc81612edb03",
    "paper": "74744f3a104be84f c315945e45f5b68c",
    "rising-bsadf": "04341d8655612c47 6e1ae392a8ab9d32",
    "runup": "64d8b0bbfd86de54 708cf2e8069dcb11",
    "shu-zhu": "d0d742d7f1c4ac80 b028e0b63e97828e",
    "sornette-2015": "aa2a625de86d78aa 0de34426b16e8619",
    "sornette-2015-trust": "11fbf97436833097 5679549c03496276",
}


@pytest.mark.parametrize("name", RELEASED)
def test_a_shipped_strategy_is_filed_as_it_was_released(name):
    strategy = load_strategy(name)
    settings = json.dumps(strategy.model_dump(mode="json")["detector"])
    stored = sha256((strategy.detector.key + strategy.alarm.key + settings).encode()).hexdigest()
    assert f"{stored[:16]} {Reach(()).digest(strategy.detector)[:16]}" == RELEASED[name]


def test_conditions_left_out_are_the_papers_for_one_fit_and_off_in_a_filter():
    conditions = json.loads(LPPLDetector(conditions={"max_c": 30}).key)["conditions"]
    assert conditions == {"beta": [0.1, 0.9], "omega": [6, 13], "max_c": 30, "unit_root": -2.567}
    chosen = json.loads(ConfidenceDetector(filter={"max_c": 30}).key)["filter"]
    assert [key for key, value in chosen.items() if value] == ["max_c", "oscillation_unit"]


@pytest.mark.parametrize(
    "settings",
    [
        {"search": {"tc": (0, 0.2)}},
        {"search": {"horizon": (1, 252)}},
        {"conditions": {"min_damping": 1, "beta": None}},
    ],
)
def test_a_newer_setting_is_in_the_key_and_can_be_read_back(settings):
    detector = LPPLDetector(**settings)
    stored = json.loads(detector.key)
    again = LPPLDetector(**{name: stored[name] for name in LPPLDetector.model_fields})
    assert again == detector and again.key == detector.key != LPPLDetector().key
