"""What the report tests draw, and a reader of pages that needs no browser."""

import html
import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lpplmon import Alarm, FitStore, Scoring, Strategy
from lpplmon.core.dates import utc_now
from lpplmon.report.folder import file_name
from lpplmon.store.monitoring.health import AssetHealth
from tests.rules import Gain
from tests.series import dated, random_walk

GAIN = Strategy(name="gain", detector=Gain(), alarm=Alarm(raise_at=0.08, clear_below=0.02))
SCORING = Scoring(high_rows=50, fall_rows=50, warning_rows=30, baseline_rows=40)
TAGS = "</script><b>A</b> & <a href='b.html'>B</a>"
ODD = "<b>=1+1 @everyone"
NAMES = [
    "</script><b>bold</b><img src=x onerror=document.write(1)>" + "x" * 120,
    'O\'Neil "A" & {{ 7 * 7 }}',
    "../../outside",
    "..",
    "a/b",
    "a\\b",
    "A/B",
    "index",
    "上证指数",
    "深证成指",
    "x" * 180,
]


def _booms(name, rows, seed):
    """Rises for 140 rows, then loses it all in 10, again and again."""
    phase = np.arange(rows) % 150
    trend = np.where(phase < 140, 0.5 * (phase / 140) ** 2, 0.05 * (150 - phase))
    return dated(random_walk(rows, seed).closes * np.exp(trend), name)


def course(name, *legs):
    """Daily closes that end on END. Each leg is some rows, and the log return of each."""
    steps = np.concatenate([np.full(rows, step) for rows, step in legs])
    closes = 100 * np.exp(steps.cumsum() + 0.002 * np.sin(np.arange(len(steps))))
    return dated(closes, name, str(END - len(closes) + 1), "D")


END = np.datetime64("2001-03-30")
BOOM, ROLLER = _booms("boom", 430, 1), _booms("roller", 880, 2)


def health(error=None, **more):
    failures = int(error is not None)
    return AssetHealth(
        last_error=error, failures=failures, stale=False, checked_at=utc_now(), **more
    )


def figures(path):
    """By name, as the page holds them."""
    found = r'data-figure="(\w+)".*?<script type="application/json">(.*?)</script>'
    return {name: json.loads(spec) for name, spec in re.findall(found, source(path), re.DOTALL)}


def source(path):
    return path.read_text("utf-8")


def words(path):
    """What a reader sees, charts aside."""
    text = re.sub(
        r"<script.*?</script>|<style.*?</style>|<[^>]*>", "", source(path), flags=re.DOTALL
    )
    return " ".join(html.unescape(text).split())


def trace(figure, name):
    (found,) = (each for each in figure["data"] if each["name"] == name)
    return found


@dataclass
class Site:
    folder: Path
    store: FitStore

    def page(self, asset, strategy):
        return self.folder / "assets" / file_name(asset, strategy)
