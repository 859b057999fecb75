"""Fills the templates, and puts beside them the one copy of each file that pages share."""

import math
import re
from functools import cache, cached_property
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup

from lpplmon import __version__
from lpplmon.alarms.peaks import Scoring
from lpplmon.core.charts import style
from lpplmon.core.charts.encoding import to_json
from lpplmon.core.charts.style import Spec
from lpplmon.core.dates import iso, utc_now
from lpplmon.core.results import counted
from lpplmon.evaluation.scoring.text import describe_record
from lpplmon.report.folder import Folder
from lpplmon.report.overview import STALE_DAYS, TREND_ROWS

# From the root of an absolute path to its last separator. Folders' names may hold spaces.
_FOLDERS = re.compile(r"(?<![^\s'\"(])(?:[A-Za-z]:|~)?[/\\](?:(?:(?!: ).)*[/\\])?(?=\S)")


class Renderer:
    def __init__(self, folder: Folder) -> None:
        self.folder, self.now = folder, utc_now()

    def page(self, template: str, file: str, label: str, **values: Any) -> str:
        """The text of the page that will be at `file`, within the folder."""
        root = "../" * file.count("/")
        shared = {kind: root + name for kind, name in self._shared.items()}
        page = _environment().get_template(template)
        return page.render(values, file=file, label=label, root=root, now=self.now, shared=shared)

    @cached_property
    def _shared(self) -> dict[str, str]:
        ours = files(__package__) / "static"
        plotly = files("plotly") / "package_data" / "plotly.min.js"
        return {
            "css": self.folder.share("report", ".css", (ours / "report.css").read_bytes()),
            "js": self.folder.share("report", ".js", (ours / "report.js").read_bytes()),
            "plotly": self.folder.share("plotly", ".js", plotly.read_bytes()),
        }


def number(value: float | None, spec: str = ".3g") -> str:
    """As `results.figure`, but typeset: a true minus sign, and a true dash for nothing."""
    return "–" if value is None or math.isnan(value) else format(value, spec).replace("-", "−")


def price(value: float) -> str:
    return f"{value:,.2f}" if value >= 10 else f"{value:.4g}"


def when(value: Any) -> str:
    """ISO 8601, with a space before any time of day."""
    return iso(value).replace("T", " ").removesuffix(":00")


def pathless(text: str) -> str:
    """Pages are passed on, so an error names a file and not where it is kept."""
    return _FOLDERS.sub("", text)


def age(days: int) -> str:
    if days > 730:
        return f"{days / 365.25:.0f} years old"
    return f"{counted(days, 'day')} old" if days else "today"


def describe_peak(scoring: dict[str, Any]) -> str:
    return Scoring(**scoring).describe_peak()


def figure_json(spec: Spec) -> Markup:
    """A figure as JSON that can stand inside a script element."""
    return Markup(to_json(spec).replace("<", "\\u003c"))


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
        auto_reload=False,
    )
    filters = number, price, when, counted, age, figure_json, describe_record, describe_peak
    environment.filters |= {each.__name__: each for each in (*filters, pathless)}
    environment.globals.update(version=__version__, STALE_DAYS=STALE_DAYS, TREND_ROWS=TREND_ROWS)
    colours = "ink", "muted", "faint", "blue", "red", "green"
    environment.globals["COLOURS"] = {name: getattr(style, name.upper()) for name in colours}
    return environment
