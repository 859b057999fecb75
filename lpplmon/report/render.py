"""Fills the templates, and puts beside them the one copy of each file that pages share."""

import hashlib
import math
import re
from functools import cache, cached_property
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape

from lpplmon import __version__
from lpplmon.analysis.diagnosis.text import condition_row, describe_reversion, describe_tc, p_text
from lpplmon.core.charts import style
from lpplmon.core.charts.encoding import to_json
from lpplmon.core.charts.style import Spec
from lpplmon.core.dates import iso, utc_now
from lpplmon.core.results import counted
from lpplmon.evaluation.scoring.text import describe_record
from lpplmon.outlook.odds import FALL
from lpplmon.outlook.wording import chance_text
from lpplmon.report.asset import STALE_DAYS
from lpplmon.report.folder import Folder
from lpplmon.report.groups import FULL_COLOUR
from lpplmon.report.rows import TREND_ROWS

# From the root of an absolute path to its last separator. Folders' names may hold spaces.
_FOLDERS = re.compile(r"(?<![^\s'\"(])(?:[A-Za-z]:|~)?[/\\](?:(?:(?!: ).)*[/\\])?(?=\S)")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_STATIC = {
    "css": (__package__, "static/report.css"),
    "js": (__package__, "static/report.js"),
    "plotly": ("plotly", "package_data/plotly.min.js"),
}
MOST_NAMED = 8
"""A list of names that is longer is folded or cut."""


class Renderer:
    def __init__(self, folder: Folder | None = None) -> None:
        """Without a folder, a page must hold the scripts and styles itself."""
        self.folder, self.now = folder, utc_now()

    def page(self, template: str, file: str, label: str, **values: Any) -> str:
        """The text of the page that will be at `file`, within the folder."""
        common = {"root": "../" * file.count("/"), "now": self.now, "shared": self._shared}
        return (
            _environment().get_template(template).render(values, file=file, label=label, **common)
        )

    def digest(self, inputs: bytes, *more: object) -> str:
        """Of all that a page depends on. The day counts, since a page says when it was written."""
        setting = __version__, self.now.astype("datetime64[D]"), self._shared, more
        return hashlib.sha256(inputs + ascii(setting).encode()).hexdigest()

    @cached_property
    def _shared(self) -> dict[str, str]:
        if self.folder is None:
            return {}
        names = {kind: Path(name) for kind, (_, name) in _STATIC.items()}
        return {
            kind: self.folder.share(name.stem.removesuffix(".min"), name.suffix, _static(kind))
            for kind, name in names.items()
        }


def _static(kind: str) -> bytes:
    package, name = _STATIC[kind]
    return files(package).joinpath(name).read_bytes()


def inline(kind: str) -> Markup:
    return Markup(_static(kind).decode())


def number(value: float | None, spec: str = ".3g") -> str:
    """As `results.figure`, but typeset: a true minus sign, and a true dash for nothing."""
    return "–" if value is None or math.isnan(value) else format(value, spec).replace("-", "−")


def when(value: Any) -> str:
    """ISO 8601, with a space before any time of day."""
    return iso(value).replace("T", " ").removesuffix(":00")


def dated(sentence: str) -> Markup:
    """The sentence, with each date kept on one line."""
    return Markup(_DATE.sub(r'<span class="date">\g<0></span>', str(escape(sentence))))


def pathless(text: str) -> str:
    """Pages are passed on, so an error names a file and not where it is kept."""
    return _FOLDERS.sub("", text)


def are(count: int) -> str:
    return f"{count:,} are" if count > 1 else "1 is" if count else "none is"


def age(days: int) -> str:
    if days > 730:
        return f"{days / 365.25:.0f} years old"
    return f"{counted(days, 'day')} old" if days else "today"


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
    own = number, when, age, figure_json, pathless, inline, are, dated
    of_fits = condition_row, describe_reversion, describe_tc, p_text
    filters = *own, *of_fits, counted, chance_text, describe_record
    environment.filters |= {each.__name__: each for each in filters}
    environment.globals.update(version=__version__, STALE_DAYS=STALE_DAYS, TREND_ROWS=TREND_ROWS)
    environment.globals.update(FALL=FALL, FULL_COLOUR=FULL_COLOUR, MOST_NAMED=MOST_NAMED)
    colours = "ink", "muted", "faint", "blue", "red", "green"
    environment.globals["COLOURS"] = {name: getattr(style, name.upper()) for name in colours}
    return environment
