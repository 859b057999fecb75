"""An alarm's record, beside those of its rivals."""

from collections.abc import Sequence

from lpplmon.core.charts import style
from lpplmon.core.charts.style import BLUE, FAINT, MUTED, Figures, Spec
from lpplmon.core.results import percent
from lpplmon.evaluation.scoring.text import Record, rules_of


def record_figures(record: Record) -> Figures:
    yield "precision", _precision(record)
    yield "time_in_alarm", _time_in_alarm(record)


def _precision(record: Record) -> Spec:
    """The alarm's precision beside its rivals', each with what chance gives it."""
    bars = []
    for name, figures in [("This alarm", record), *rules_of(record)]:
        bars.append((name.capitalize(), figures["precision"], BLUE if figures is record else MUTED))
        if signs := figures.get("random_signs"):
            bars.append(("by chance", signs["precision"], FAINT))
    return _shares("Precision", [*bars, ("Base rate", record["base_rate"], FAINT)])


def _time_in_alarm(record: Record) -> Spec:
    """How much the alarm is on, beside how much it is on where there is no bubble."""
    rules = [("This asset", record["time_in_alarm"], BLUE)]
    for name, key in ("Random signs", "random_signs"), ("GARCH paths", "surrogates"):
        rules.append((name, (record.get(key) or {}).get("time_in_alarm"), FAINT))
    return _shares("Time in alarm", rules)


def _shares(title: str, rules: Sequence[tuple[str, float | None, str]]) -> Spec:
    labels, values, colours = zip(*rules, strict=True)
    texts = ["not known" if value is None else percent(value) for value in values]
    return style.bars(title, labels, [value or 0 for value in values], texts, colours)
