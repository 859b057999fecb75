"""Messages name a setting as their reader would type it."""

from pathlib import Path

import pytest

from lpplmon import InputError, Workers, open_source
from lpplmon.core.spelling import as_argument, as_flag, as_key, full_listing, setting, spelled
from lpplmon.sources.reader.options import ReadOptions
from tests.series import random_walk, write_csv


@pytest.mark.parametrize(
    ("value", "argument", "flag", "key"),
    [
        (None, "a_b", "--a-b", "the key `a_b`"),
        (..., "a_b=...", "--a-b", "the key `a_b`"),
        (True, "a_b=True", "--a-b", "the key `a_b = true`"),
        (5, "a_b=5", "--a-b 5", "the key `a_b = 5`"),
        ("é $x", 'a_b="é $x"', "--a-b 'é $x'", 'the key `a_b = "é $x"`'),
    ],
)
def test_each_spelling_can_be_typed_as_it_stands(value, argument, flag, key):
    assert [spell("a_b", value) for spell in (as_argument, as_flag, as_key)] == [
        argument,
        flag,
        key,
    ]


@pytest.mark.parametrize("name", [*ReadOptions.model_fields, "name", "accept", "repair"])
def test_advice_on_reading_names_the_call_that_takes_it(name):
    assert setting(name, "x") == f'open_source(..., {name}="x")'


def test_a_spelling_reaches_the_workers_and_then_ends():
    with spelled(as_flag):
        assert list(Workers(jobs=2).map(setting, ["a", "b"])) == ["--a", "--b"]
        assert full_listing() == "--json"
    assert (setting("a"), full_listing()) == ("a", "to_frame()")


def test_the_users_own_text_is_never_respelled(cli):
    Path("a.csv").write_text("date,--sheet,column=x\n2020-01-02,1,2\n2020-01-03,2,3\n")
    there = "there is no column '--repair'; there are date, --sheet, column=x"
    assert cli("prices", "a.csv", "--column=--repair").refused(f"a.csv: --column: {there}")
    with pytest.raises(InputError, match=f"a.csv: column: {there}"):
        open_source("a.csv", column="--repair")


def test_only_text_says_that_no_strategy_was_named(cli):
    scan = "scan", write_csv(Path("a.csv"), random_walk(760)), "--jobs", 1
    named = cli(*scan, "--strategy", "default").out
    note = cli(*scan).out.removeprefix(named)
    assert "adaptive" not in named
    assert all(word in note for word in ("`default`", "--strategy adaptive", "`check`"))
    for form in ("--json", "--csv"):
        assert cli(*scan, form).out == cli(*scan, form, "--strategy", "default").out
