import sys

import pytest

from lpplmon.alarms.alarm import Alarm
from lpplmon.core.errors import InputError
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.strategy import load_strategy
from tests.rules import STICKY, STICKY_TOML

PLUGIN = """
from lpplmon.alarms.alarm import Alarm
from lpplmon.detectors.base import BubbleDetector, Readings

class Level(BubbleDetector):
    def read(self, windows):
        return Readings(windows.log_prices[:, -1] * {})

class Low(Alarm):
    def calls_for_raise(self, score):
        return score < 0
"""


def test_the_paper_file_spells_out_the_defaults():
    paper = load_strategy("paper")
    assert paper.detector.key == LPPLDetector().key
    assert paper.alarm == Alarm(clear_below=0.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_opens_however_an_editor_saved_it(tmp_path, encoding, newline):
    (tmp_path / "sticky.toml").write_text(STICKY_TOML, encoding, newline=newline)
    assert load_strategy(tmp_path / "sticky.toml") == STICKY


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[detector]\nwindw = 9", "detector: unknown key 'windw'; did you mean 'window'"),
        ("[detector.conditions]\nbeat = 1", "conditions: unknown key 'beat'"),
        ("[detector]\n[alarms]", "unknown key 'alarms'; did you mean 'alarm'"),
        ("[detector]\nwindow = 3", "window: .* 20"),
        ("[detector]\ntype = 'lpl'", "unknown type 'lpl'; did you mean 'lppl'"),
        ("[detector]\ntype = 'nowhere:X'", "cannot load nowhere:X"),
        ("[detector]\ntype = 'os:getcwd'", "not a BubbleDetector"),
        ("[detector]\n[alarm]\nraise_at = nan", "raise_at: .*finite"),
        ("[detector.search]\nbeta = [1, 0.5]", "beta must run upwards"),
        ("detector = 3", "detector: expected a table"),
        ("", "detector: Field required"),
        ("[detector", "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        load_strategy(tmp_path / "mine.toml")


def test_an_unknown_name_gets_the_likely_one():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        load_strategy("papr")


def test_a_users_classes_load_from_beside_the_file_and_an_edit_changes_their_key(tmp_path):
    path, keys, search_path = tmp_path / "mine.toml", [], list(sys.path)
    path.write_text("[detector]\ntype = 'plugged:Level'\n[alarm]\ntype = 'plugged:Low'")
    for factor in (1, 20):
        (tmp_path / "plugged.py").write_text(PLUGIN.format(factor))
        strategy = load_strategy(path)
        keys.append(strategy.detector.key)
        assert strategy.alarm.calls_for_raise(-1)
        del sys.modules["plugged"]
    assert keys[0] != keys[1]
    assert sys.path == search_path
