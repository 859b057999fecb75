"""A user's class is filed under a key that changes when, and only when, its code does."""

import hashlib
import json
import linecache
import os
import subprocess
import sys
from importlib import import_module, invalidate_caches
from textwrap import dedent

import numpy as np
import pytest

from lpplmon import (
    CombinedDetector,
    FitStore,
    RunUpDetector,
    Scheduler,
    Windows,
    load_strategy,
)
from tests.series import random_walk

HEAD = """\
import enum, functools, logging, re, threading
from dataclasses import dataclass
from typing import Any, ClassVar
import numpy as np
import pandas as pd
from pydantic import BaseModel, Field
from lpplmon import Alarm, BubbleDetector, Readings, RunUpDetector
"""
MINE = """\
class Mine({base}):
    window: int = 5
    {body}
    def read(self, windows):
        return Readings(windows.log_prices[:, -1] * {factor})
"""


def program(before="", body="", factor="1", base="BubbleDetector", after=""):
    body = body.replace("\n", "\n    ")
    return f"{HEAD}{before}\n{MINE.format(base=base, body=body, factor=factor)}{after}\n"


# An edit turns the 17 in each into 18.
EDITS = {
    "method": program(factor="17"),
    "own kind": program(body="kind: ClassVar[str] = 'mine'", factor="17"),
    "a shipped kind": program(body="kind: ClassVar[str] = 'runup'", factor="17"),
    "a setting named code": program(body="code: str = 'x'", factor="17"),
    "base": program("class B(BubbleDetector):\n def k(self): return 17", "", "self.k()", "B"),
    "mixin": program("class M:\n k = 17", "", "self.k", "M, BubbleDetector"),
    "helper of a helper": program("def g(): return 17\ndef f(): return g()", factor="f()"),
    "recursive helper": program("def f(n): return f(n - 1) if n else 17", factor="f(2)"),
    "cached helper": program("@functools.cache\ndef f(): return 17", factor="f()"),
    "decorated helper": program("@np.errstate(all='ignore')\ndef f(): return 17", factor="f()"),
    "partial": program("f = functools.partial(max, 17)", factor="f(0)"),
    "constant": program("K = 17", factor="K"),
    "constant in a comprehension": program("K = 17", factor="sum(K for _ in 'a')"),
    "list": program("K = [17]", factor="K[0]"),
    "dict": program("K = {'k': 17}", factor="K['k']"),
    "set": program("K = {'a', 'b', 'c', 'd', '17'}", factor="len(K)"),
    "array": program("K = np.full(5000, 1.0); K[2500] = 17", factor="np.append(K, 1).sum()"),
    "series": program("K = pd.Series({'k': 17})", factor="K['k']"),
    "pattern": program("K = re.compile('17')", factor="len(K.pattern)"),
    "enum": program("class K(enum.Enum):\n A = 17", factor="K.A.value"),
    "object": program("@dataclass\nclass P:\n k: int\nK = P(17)", factor="K.k"),
    "detector": program("K = RunUpDetector(window=17)", factor="K.window"),
    "alias": program("f = {16 + 1: np.sin}.get(17, np.cos)", factor="f(1)"),
    "closure": program("f = (lambda k: lambda: k)(17)", factor="f()"),
    "default": program("K = 17", "def k(self, k=K): return k", "self.k()"),
    "class attribute": program("K = 17", "k: ClassVar[int] = K", "self.k"),
    "private attribute": program("K = 17", "_k: int = K", "self._k"),
    "property": program("K = 17", "@property\ndef k(self): return K", "self.k"),
    "patched method": program(body="def k(self): return 1", after="Mine.k = lambda self: 17"),
    "patched attribute": program(body="k: ClassVar[int] = 1", after="Mine.k = 17"),
    "defined twice": program(after=MINE.format(base="BubbleDetector", body="", factor=17)),
    "inner detector": program(body="inner: BubbleDetector = RunUpDetector(verdict_at=17)"),
    "excluded setting": program(body="f: Any = Field(lambda: 17, exclude=True)"),
    "setting with code": program("class P(BaseModel):\n def k(self): return 17", "p: P = P()"),
    "alarm": f"{HEAD}K = 17\nclass Mine(Alarm):\n def calls_for_raise(self, s): return s > K",
}
STATE = {
    "list": program("CALLS = []", factor="(CALLS.append(1) or 1)"),
    "item": program("N = [0]\ndef f():\n N[0] += 1\n return 1", factor="f() * len(N)"),
    "global": program("N = 0\ndef f():\n global N\n N += 1\n return 1", factor="f()"),
    "cache": program("C = {}\ndef f():\n C['k'] = 1\n return C['k']", factor="f()"),
    "class list": program(body="n: ClassVar[list] = []", factor="(self.n.append(1) or 1)"),
    "class count": program(
        body="n: ClassVar[int] = 0\ndef f(self):\n type(self).n += 1\n return 1", factor="self.f()"
    ),
    "lock and log": program(
        "L, G = threading.Lock(), logging.getLogger('x')", factor="(G.debug(L) or 1)"
    ),
}
WINDOWS = Windows(np.ones((1, 5)), np.array(["2020-01-01"], "datetime64[s]"))


def in_notebook(text, cell="<cell>"):
    scope = {"__name__": "__main__"}
    exec(compile(text, cell, "exec"), scope)
    return scope["Mine"]


@pytest.fixture
def in_file(tmp_path, monkeypatch):
    """Writes modules, and imports `Mine` afresh from the one named mine."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    names = {"mine"}

    def load(text, **others):
        names.update(others)
        for name, source in {"mine": text, **others}.items():
            (tmp_path / f"{name}.py").write_text(source)
            sys.modules.pop(name, None)
        linecache.clearcache()
        invalidate_caches()
        return import_module("mine").Mine

    yield load
    for name in names:
        sys.modules.pop(name, None)


@pytest.fixture(params=["notebook", "file"])
def define(request, in_file):
    return in_file if request.param == "file" else in_notebook


@pytest.mark.parametrize("text", EDITS.values(), ids=EDITS)
def test_an_edit_changes_the_key_and_nothing_else_does(define, text):
    first = define(text)()
    key = first.key
    if hasattr(first, "read"):
        first.read(WINDOWS)
    assert first.key == key
    assert define(f"# moved down\n\n{text}")().key == key
    assert define(text.replace("17", "18"))().key != key


@pytest.mark.parametrize("text", STATE.values(), ids=STATE)
def test_what_a_detector_counts_or_caches_is_not_part_of_its_key(define, text):
    detector = define(text)()
    key = detector.key
    detector.read(WINDOWS)
    assert detector.key == key


@pytest.mark.parametrize(
    "text",
    [
        program("import tools", factor="tools.f()"),
        program("from tools import f", factor="f()"),
        program(body="def k(self):\n from tools import f\n return f()", factor="self.k()"),
    ],
)
def test_an_edit_to_what_is_used_of_another_module_changes_the_key(in_file, text):
    tools = "K = {}\ndef f(): return K\ndef unused(): return {}"
    keys = [in_file(text, tools=tools.format(*edit))().key for edit in ((1, 1), (1, 2), (2, 1))]
    assert keys[0] == keys[1] != keys[2]


def test_a_change_after_first_use_changes_the_key(define):
    mine = define(program("K = 1", factor="K"))
    detector = mine()
    keys = {detector.key}
    mine.read.__globals__["K"] = 2
    keys.add(detector.key)
    mine.read = lambda self, windows: None
    assert len({*keys, detector.key}) == 3


def test_the_key_is_that_of_the_code_that_runs_whatever_is_on_disk(in_file, tmp_path):
    old, new = program(factor="1"), program(factor="20")
    used = in_file(old)()
    key, unused = used.key, in_file(old)()
    (tmp_path / "mine.py").write_text(new)
    assert used.key == key
    assert unused.key != in_file(new)().key


def test_an_edited_part_is_read_again_and_an_unedited_one_is_not():
    prices, scores = random_walk(30), []
    with FitStore(":memory:") as store:
        for factor in (1, 1, 2):
            parts = {"mine": in_notebook(program(factor=factor))(), "up": RunUpDetector(window=5)}
            detector = CombinedDetector(parts=parts, how="product")
            scores.append(Scheduler(prices, detector, store=store).replay().scores)
        assert sorted(store.runs()["n_readings"]) == [0, 26, 26]
    assert scores[2] == pytest.approx(2 * scores[0])


def test_keys_are_the_same_in_another_process():
    script = """
        import json, sys
        for text in json.load(sys.stdin):
            scope = {"__name__": "__main__"}
            exec(compile(text, "<another cell>", "exec"), scope)
            print(scope["Mine"]().key)
        """
    texts = [*EDITS.values(), *STATE.values()]
    other = subprocess.run(
        [sys.executable, "-c", dedent(script)],
        input=json.dumps(texts),
        env=os.environ | {"PYTHONHASHSEED": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    assert other.stdout.splitlines() == [in_notebook(text)().key for text in texts]


@pytest.mark.parametrize(
    "body",
    [
        "",
        "version: ClassVar[int] = 2",
        "scale: float = Field(0.1, gt=0)",
        "_k: int = 2\n@staticmethod\ndef f(x=1, *, y=(2, 3)): return np.log(x)",
        "def describe(self): return super().describe() + Mine.__name__",
    ],
)
def test_a_self_contained_class_keeps_the_key_that_released_stores_have(in_file, body):
    text = program(body=body)
    source = text[text.index("class Mine") :].removesuffix("\n")
    found = json.loads(in_file(text)().key)
    assert found["type"] == "mine:Mine"
    assert found["code"] == hashlib.sha256(source.encode()).hexdigest()[:16]


def test_a_key_does_not_depend_on_where_our_classes_live(monkeypatch):
    mine = in_notebook(program(base="RunUpDetector"))
    keys = RunUpDetector().key, mine().key
    monkeypatch.setitem(sys.modules, "lpplmon.moved", sys.modules[RunUpDetector.__module__])
    monkeypatch.setattr(RunUpDetector, "__module__", "lpplmon.moved")
    assert (RunUpDetector().key, mine().key) == keys


@pytest.mark.parametrize(
    ("name", "detector", "alarm"),
    [
        ("bsadf", "d6ffd062c190", "fa5784816213"),
        ("calibrated", "8d45b1a09ccb", "8772d7f37f5d"),
        ("confidence", "d03f5805ac61", "8dde28339e49"),
        ("default", "49d5bc08e2f7", "f1f052576203"),
        ("paper", "bd0bce988224", "f9b4382d1f25"),
        ("rising-bsadf", "0ae20459e371", "b1f7ea330a5b"),
        ("runup", "fdf3c73245f2", "e605aea15252"),
        ("shu-zhu", "f39a15d51cad", "b8c1145d69dd"),
        ("sornette-2015", "f98fedeb9a86", "f895cbf43804"),
        ("sornette-2015-trust", "fab4d536f98b", "72ffc06d4e28"),
    ],
)
def test_a_shipped_strategy_keeps_the_keys_that_released_stores_have(name, detector, alarm):
    strategy = load_strategy(name)
    keys = strategy.detector.key, strategy.alarm.key
    assert [hashlib.sha256(key.encode()).hexdigest()[:12] for key in keys] == [detector, alarm]
