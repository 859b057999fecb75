import importlib
from dataclasses import replace

import numpy as np
import pytest

from lpplmon.evaluation.panel import Market
from lpplmon.evaluation.peaks import Scoring
from lpplmon.evaluation.thresholds import decades_of
from lpplmon.shipped import shipped_folder
from lpplmon.workers import SERIAL
from tests.series import dated, random_walk


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(shipped_folder("strategies").parent / "scripts")
    return importlib.import_module


def test_the_script_gives_the_shipped_file_and_the_scoreboard_in_the_docs(script, shared):
    training, strategies = script("train_default"), shipped_folder("strategies")
    examples = training.read_examples(shared / "prices", training.INDICES)
    assert training.strategy_file(examples) == (strategies / "default.toml").read_text("utf-8")
    page = (strategies.parent / "docs/scoreboard.md").read_text("utf-8")
    printed = script("scoreboard").scoreboard(examples, ["runup"], SERIAL)
    words = " ".join(page.split())
    assert not [line for line in printed.splitlines() if " ".join(line.split()) not in words]


def test_a_decades_prices_and_terms_never_reach_its_own_weights_or_threshold(script):
    training, board = script("train_default"), script("scoreboard")
    prices = dated(random_walk(10_000, drift=0).closes ** 2, start="1980-01-01")
    rows = np.arange(749, 10_000, 5)
    random = np.random.default_rng(0)
    terms = {name: random.normal(size=len(rows)) for name in training.TERMS}
    example = training.Example(Market(prices, rows, Scoring()), terms)

    # Crashes come in the 1990s, and each term there changes, bar the decade's first reading.
    inside = decades_of(example.market.dates) == 1990
    kept = inside.argmax()
    altered = inside & (np.arange(len(rows)) != kept)
    halved = (decades_of(prices.times) == 1990) & (prices.times < np.datetime64("1999"))
    crashed = replace(prices, closes=prices.closes * np.where(halved, 0.5, 1))
    other = training.Example(
        Market(crashed, rows, Scoring()), {name: v + 9 * altered for name, v in terms.items()}
    )
    [before], [after] = (board.held_out_margins([one], training.TERMS) for one in (example, other))
    assert before[kept] == after[kept] and (before[~inside] != after[~inside]).all()
