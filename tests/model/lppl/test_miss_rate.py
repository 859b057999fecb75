import importlib
import re

import numpy as np
import pytest

from lpplmon.core.shipped import shipped_folder

ROOT = shipped_folder("strategies").parent


@pytest.mark.parametrize("name", ["paper", "shu-zhu"])
def test_the_search_misses_about_as_often_as_the_docs_say(name, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    script, page = importlib.import_module("miss_rate"), ROOT / "docs/detectors.md"
    table = page.read_text("utf-8").partition("How often the search misses")[2]
    stated = float(re.search(rf"`{name}` \| ([\d.]+)%", table)[1]) / 100
    missed = ~(script.measure(dict(script.searches())[name], count=240) <= script.MISS)
    error = np.sqrt(stated * (1 - stated) / len(missed))
    assert missed.mean() == pytest.approx(stated, abs=3 * error)
