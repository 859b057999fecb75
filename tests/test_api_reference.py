import re
import runpy

from tests.conftest import ROOT


def test_the_api_reference_is_complete_and_up_to_date():
    page = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))["reference"]()
    assert re.findall(r"^.*\| \? .*$|^\?$", page, re.MULTILINE) == [], "these need a docstring"
    assert (ROOT / "docs" / "api.md").read_text(encoding="utf-8") == page, "run the script"
