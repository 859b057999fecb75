import importlib
import subprocess
import sys

import numba
import pytest

from lpplmon.model import compiler

SOURCE = """
from lpplmon.model.compiler import kernel

@kernel
def double(x):
    return 2 * x
"""


DAMAGE = {
    "emptied": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "altered": lambda data: data.replace(b"double", b"doubly"),
}


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_afresh_and_then_serves_again(
    suffix, damage, tmp_path, monkeypatch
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
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [served_from_disk(), served_from_disk()] == [False, True]
    monkeypatch.setattr(compiler, "_shared_code", lambda: b"edited")
    assert not served_from_disk()


RUN_KERNELS = """
import sys
import numpy as np
from lpplmon.model.lppl.fitter import fit_windows
from lpplmon.model.unit_root.adf_kernel import backward_adf

y = np.random.default_rng(0).normal(size=99).cumsum()
sse, has_scipy = fit_windows([y]).sse, "scipy.linalg" in sys.modules
adf = backward_adf(y, np.array([98]), np.array([99]), 20, 0)
"""


def test_cached_kernels_run_without_the_imports_that_compiling_needs():
    here = {}
    exec(RUN_KERNELS, here)  # fills the cache
    command = [sys.executable, "-c", RUN_KERNELS + "print(sse, adf, has_scipy)"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == f"{here['sse']} {here['adf']} False\n", done.stderr
