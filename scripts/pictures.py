"""Draws the pictures of the README and the tutorial, as a notebook shows them. Needs Chromium."""

import io
import shutil
import sys
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright
from plotly.graph_objects import Figure

import lpplmon as lm

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "pictures"


def figures() -> dict[str, Figure]:
    sp500 = lm.SampleSource("sp500-1950")
    prices = sp500.prices("1980", "1992").to_series().rename("sp500")
    return {
        "phases": lm.check(sp500, start="1978", as_of="2003").plot(),
        "tutorial-check": lm.check(prices, as_of="1987-08-25").plot(),
        "tutorial-fit": lm.fit(prices, end="1987-08-25", window=750).plot(),
        "tutorial-replay": lm.replay(sp500, "adaptive").plot(),
    }


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("needs chromium on the PATH")
    FOLDER.mkdir(exist_ok=True)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        for name, figure in figures().items():
            page = browser.new_page(
                viewport={"width": 1000, "height": 900}, device_scale_factor=1.3
            )
            page.set_content(figure.to_html(config={"staticPlot": True}))
            shot = page.locator(".svg-container").screenshot()
            picture = Image.open(io.BytesIO(shot)).convert("RGB")
            picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(
                FOLDER / f"{name}.png", optimize=True
            )


if __name__ == "__main__":
    main()
