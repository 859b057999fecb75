"""Makes docs/picture.png: the first chart of a sample's page, as drawn. Needs Chromium."""

import io
import shutil
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

from lpplmon import SampleSource, Scheduler, load_strategy, scorecard, write_report

SAMPLE = "sp500-1950"
PICTURE = Path(__file__).resolve().parent.parent / "docs" / "picture.png"


def screenshot(page_file: Path, chromium: str) -> bytes:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1200, "height": 1400}, device_scale_factor=1.5)
        page.goto(page_file.as_uri())
        page.wait_for_selector("#history .drawn")
        page.add_style_tag(content="body { background: white } .zoom { display: none }")
        return page.locator("#history").screenshot()


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("needs chromium on the PATH")
    replay = Scheduler(SampleSource(SAMPLE), load_strategy("default")).replay()
    with tempfile.TemporaryDirectory() as folder:
        shot = screenshot(write_report(scorecard(replay, surrogates=0), folder), chromium)
    picture = Image.open(io.BytesIO(shot)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(PICTURE, optimize=True)
    print(f"Wrote {PICTURE} ({PICTURE.stat().st_size / 1000:.0f} kB)")


if __name__ == "__main__":
    main()
