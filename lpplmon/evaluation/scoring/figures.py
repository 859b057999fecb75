"""An alarm's record, beside those of its rivals."""

from collections.abc import Sequence

from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, Figures, Spec
from lpplmon.core.results import percent
from lpplmon.scheduler.figures import Record


def record_figures(record: Record) -> Figures:
    yield "precision", _precision(record)
    yield "time_in_alarm", _time_in_alarm(record)


def _precision(record: Record) -> Spec:
    """The alarm's precision beside its rivals' and the base rate."""
    rules = [("This alarm", record["precision"], BLUE)]
    if paper := record["paper"]:
        rules.append(("Paper's rule", paper["precision"], FAINT))
    rules.append(("Run-up", record["baseline"]["precision"], FAINT))
    return _shares("Precision", [*rules, ("Base rate", record["base_rate"], FAINT)])


def _time_in_alarm(record: Record) -> Spec:
    """How much the alarm is on, beside how much it is on where there is no bubble."""
    noise = record["surrogates"] and record["surrogates"]["time_in_alarm"]
    rules = [("This asset", record["time_in_alarm"], BLUE), ("Surrogates", noise, FAINT)]
    return _shares("Time in alarm", rules)


def _shares(title: str, rules: Sequence[tuple[str, float | None, str]]) -> Spec:
    labels, values, colours = zip(*rules, strict=True)
    texts = ["not known" if value is None else percent(value) for value in values]
    return style.bars(title, labels, [value or 0 for value in values], texts, colours)
