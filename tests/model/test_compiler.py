import importlib
import sys

import numba
import pytest

SOURCE = """
from lpplmon.model.compiler import kernel

@kernel
def double(x):
    return 2 * x
"""


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5], ids=["emptied", "cut short"])
def test_a_damaged_cache_is_compiled_afresh_and_then_serves_again(
    suffix, kept, tmp_path, monkeypatch
):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    source = tmp_path / "doubling.py"
    source.write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def served_from_disk():
        monkeypatch.delitem(sys.modules, "doubling", raising=False)
        double = importlib.import_module("doubling").double
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    assert [served_from_disk(), served_from_disk()] == [False, True]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(file.read_bytes()[: int(kept * file.stat().st_size)])
    assert [served_from_disk(), served_from_disk()] == [False, True]
