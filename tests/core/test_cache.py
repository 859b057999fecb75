"""Whatever happens to the cache, it costs time and never changes a result."""

import errno
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from lpplmon.core import cache
from lpplmon.core.cache import cached_array, cached_json, recall, remember


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("LPPLMON_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def never():
    pytest.fail("it was computed again")


def test_a_result_is_computed_once_and_comes_back_the_same():
    values = np.array([[0.1, np.nan], [np.inf, -0.0]])
    assert cached_array("a", lambda: values).tobytes() == cached_array("a", never).tobytes()
    assert cached_json("b", lambda: {"x": (0.1, None)}) == {"x": [0.1, None]}
    assert cached_json("b", never) == {"x": [0.1, None]}
    assert recall("c") is None


@settings(
    max_examples=30, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(place=st.integers(0, 239), cut=st.booleans())
def test_a_flipped_bit_or_a_cut_anywhere_is_noticed_and_mended(folder, place, cut):
    values = cached_array("key", lambda: np.arange(10.0))
    (entry,) = folder.iterdir()
    stored = bytearray(entry.read_bytes())
    stored[place] ^= 1
    entry.write_bytes(stored[:place] if cut else stored)
    assert recall("key") is None
    assert np.array_equal(cached_array("key", lambda: np.arange(10.0)), values)
    assert np.array_equal(cached_array("key", never), values)


def test_an_entry_under_another_keys_name_is_not_believed(folder):
    remember("one", b"1")
    remember("two", b"2")
    first, second = folder.iterdir()
    first.replace(second)
    assert recall("one") is recall("two") is None


@pytest.mark.parametrize("changed", ["__init__.py", "model/simulate/garch.py"])
def test_another_version_of_the_code_does_not_see_the_entry(changed, monkeypatch, tmp_path):
    assert (cache._PACKAGE / changed).is_file()
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "lpplmon")
    monkeypatch.setattr(cache, "_code_digest", cache._code_digest.__wrapped__)
    (source := tmp_path / "lpplmon" / changed).parent.mkdir(parents=True)
    source.write_text("a = 1")
    remember("key", b"1")
    assert recall("key") == b"1"
    source.write_text("a = 2")
    assert recall("key") is None


def test_a_folder_that_cannot_be_made_is_done_without(folder):
    folder.write_text("a file is in the way")
    assert cached_json("key", lambda: 1) == 1
    assert folder.read_text() == "a file is in the way"


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk_still_serves_what_it_has(folder, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    remember("old", b"1")
    monkeypatch.setattr(Path, "write_bytes", lambda path, _: refuse(path.touch()))
    monkeypatch.setattr(os, "utime", refuse)
    assert (cached_json("old", never), cached_json("new", lambda: 2)) == (1, 2)
    assert len(list(folder.iterdir())) == 1


def test_it_stays_under_its_limit_by_deleting_its_own_least_used_entries(folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 100_000)
    folder.mkdir()
    (theirs := folder / "notes.entry").write_bytes(bytes(200_000))
    remember("in use", b"1")
    for number in range(40):
        remember(str(number), bytes(10_000))
        os.utime(cache._path(str(number)), (number, number))
        assert recall("in use") == b"1"
        assert sum(path.stat().st_size for path in folder.iterdir() if path != theirs) <= 100_000
    remember("too large", bytes(50_000))
    assert recall("39") and not recall("0") and not recall("too large")
    assert theirs.exists()


def test_writers_that_share_it_and_delete_each_others_entries_get_right_answers(monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 40_000)

    def right(number):
        values = np.full(500, number % 13, float)
        return np.array_equal(cached_array(str(number % 13), lambda: values), values)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(right, range(300)))
