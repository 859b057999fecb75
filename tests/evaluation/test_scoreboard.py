import importlib
import re
from dataclasses import replace

import numpy as np
import pytest

from lpplmon.alarms.peaks import Scoring
from lpplmon.core.shipped import shipped_folder
from lpplmon.core.workers import SERIAL
from lpplmon.evaluation.comparison.thresholds import decades_of
from lpplmon.evaluation.scoring.panel import Market
from lpplmon.sources.checks.screening import Screened
from tests.series import dated, random_walk


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(shipped_folder("strategies").parent / "scripts")
    return importlib.import_module


NUMBER = re.compile(r"[-+]?\d+(?:\.\d+)?%?")
BY_CHANCE = re.compile(r"^(\w+ +[\d.]+% +\d+%) +\d+%(?= +\d+% +\d+ of)", re.MULTILINE)
VERDICT = re.compile(r"default is better|could be luck")  # follows from the interval beside it


def leeway(number, line):
    """How far a figure may lie from the one that another processor gave.

    Search tables round differently there, so a few fits end in another of two near-equal minima.
    That moves the weights across a rounding, and a few readings across the threshold.
    """
    if "." in number:  # a weight, threshold or rate: two steps of its last digit
        return 2.001 * 10 ** -len(number.rstrip("%").partition(".")[2])
    if number[0] in "+-" or number[-1] == "%":  # one of the FTSE's 34 readings in alarm is 3 points
        return 3
    if "%]" in line:  # a lead, which moves by the step between readings
        return 5
    return 1 if re.search(r"\d of \d", line) else 0  # a count of peaks or episodes


def agree(line, other):
    line, other = (" ".join(VERDICT.sub("", text).split()) for text in (line, other))
    return NUMBER.sub("#", line) == NUMBER.sub("#", other) and all(
        abs(float(ours.rstrip("%")) - float(theirs.rstrip("%"))) <= leeway(ours, line)
        for ours, theirs in zip(NUMBER.findall(line), NUMBER.findall(other), strict=True)
    )


def test_figures_agree_only_within_their_leeway():
    assert agree("raise_at = 2.11", "raise_at = 2.12") and agree("62%  6 of 18", "61% 6 of 19")
    assert not agree("raise_at = 2.11", "raise_at = 2.14") and not agree("62%", "58%")
    assert not agree("window = 750", "window = 751") and not agree("4 of 9", "6 of 9")


def test_the_script_gives_the_shipped_file_and_the_scoreboard_in_the_docs(script, shared):
    training, strategies = script("train_default"), shipped_folder("strategies")
    examples = training.read_examples(shared / "prices", training.INDICES)
    shipped = (strategies / "default.toml").read_text("utf-8").splitlines()
    pairs = zip(training.strategy_file(examples).splitlines(), shipped, strict=True)
    assert not [pair for pair in pairs if not agree(*pair)]
    text = (strategies.parent / "docs/scoreboard.md").read_text("utf-8")
    page = iter(BY_CHANCE.sub(r"\1 -", text).splitlines())  # the surrogates would take a minute
    printed = script("scoreboard").scoreboard(examples, ["runup"], 0, SERIAL)
    for line in filter(None, printed.splitlines()):
        assert any(agree(line, other) for other in page), line


def test_a_decades_prices_and_terms_never_reach_its_own_weights_or_threshold(script):
    training, board = script("train_default"), script("scoreboard")
    prices = dated(random_walk(10_000, drift=0).closes ** 2, start="1980-01-01")
    rows = np.arange(749, 10_000, 5)
    random = np.random.default_rng(0)
    terms = {name: random.normal(size=len(rows)) for name in training.TERMS}
    example = training.Example(Market(Screened(prices), rows, Scoring()), terms)

    # Crashes come in the 1990s, and each term there changes, bar the decade's first reading.
    inside = decades_of(example.market.dates) == 1990
    kept = inside.argmax()
    altered = inside & (np.arange(len(rows)) != kept)
    halved = (decades_of(prices.times) == 1990) & (prices.times < np.datetime64("1999"))
    crashed = replace(prices, closes=prices.closes * np.where(halved, 0.5, 1))
    other = training.Example(
        Market(Screened(crashed), rows, Scoring()),
        {name: v + 9 * altered for name, v in terms.items()},
    )
    [before], [after] = (board.held_out_margins([one], training.TERMS) for one in (example, other))
    assert before[kept] == after[kept] and (before[~inside] != after[~inside]).all()
