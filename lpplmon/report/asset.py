"""AssetView: all that the pages say of one strategy on one asset."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection

from lpplmon.analysis.diagnosis.diagnose import Diagnosis
from lpplmon.analysis.diagnosis.figures import QualifiedFit, fit_figures
from lpplmon.analysis.diagnosis.fit import latest_fit
from lpplmon.core.charts.style import Spec
from lpplmon.core.prices import PriceSeries
from lpplmon.detectors.lppl import LPPLDetector
from lpplmon.evaluation.scoring.figures import record_figures
from lpplmon.evaluation.scoring.scorecard import Scorecard
from lpplmon.report.fit_history import drift_figure, windows_figure
from lpplmon.scheduler.figures import MOST_ROWS, Record, history_figure
from lpplmon.scheduler.results import Replay, screened_of
from lpplmon.sources.checks.screening import Screened
from lpplmon.store import page_queries as pages
from lpplmon.store.page_queries import History, QualifiedFits, Reading, Watch
from lpplmon.store.tracks import load_record

MOST_FITS = 40_000


class TcRange(NamedTuple):
    earliest: np.datetime64
    latest: np.datetime64
    open_ended: bool
    basis: str
    """What kind of range it is, in words."""


@dataclass(frozen=True, eq=False)
class AssetView:
    screened: Screened
    strategy: Mapping[str, Any]
    """As plain data, so that a page needs none of a user's own classes."""
    meaning: str
    step: int
    history: History
    raised: np.datetime64 | None
    record: Record | None
    reading: Reading | None = None
    """This and the fits come only from a store."""
    latest_fits: Sequence[QualifiedFit] = ()
    past_fits: QualifiedFits | None = None

    @property
    def prices(self) -> PriceSeries:
        """Without the suspect moves, as the scores are."""
        return self.screened.aligned

    @cached_property
    def data(self) -> str:
        return self.screened.between(None, self.date).data(self.strategy["detector"]["window"])

    @property
    def date(self) -> np.datetime64:
        return self.history.dates[-1]

    @property
    def score(self) -> float:
        return float(self.history.scores[-1])

    @property
    def alarm(self) -> bool:
        return bool(self.history.alarm[-1])

    @cached_property
    def known(self) -> PriceSeries:
        """The prices up to the latest reading."""
        return self.prices[: int(np.searchsorted(self.prices.times, self.date, "right"))]

    @property
    def has_own_rule(self) -> bool:
        """Whether the strategy's score is the verdict on the very fit that the page shows."""
        return self.strategy["detector"]["type"] == LPPLDetector.kind

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """The strategy's own fit, or else the paper's: of the longest window that qualified."""
        rows = self.latest_fits[-1].rows if self.latest_fits else None
        return latest_fit(self.screened.between(None, self.date), self.strategy["detector"], rows)

    @property
    def tc_range(self) -> TcRange | None:
        """Every fit has a tc, so it is called likely only where there is a sign of a bubble.

        A strategy's own conditions may pass on most days: they count only while its alarm is on.
        """
        found = self.diagnosis
        if found and found.qualified and (span := found.interval):
            return TcRange(
                span.earliest, span.latest, span.open_ended, f"{span.level:.0%} interval"
            )
        if self.alarm and (dates := sorted(each.tc for each in self.latest_fits)):
            basis = f"rough, from {len(dates)} fits" if len(dates) > 1 else "rough, from one fit"
            return TcRange(dates[0], dates[-1], False, basis)
        return None

    def figures(self) -> dict[str, Spec]:
        """By name, those that there is data for."""
        figures = {
            "history": history_figure(
                self.prices,
                self.history,
                step=self.step,
                alarm=self.strategy["alarm"],
                record=self.record,
            )
        }
        if found := self.diagnosis:
            best = found.best and found.best.curve
            others = [each for each in self.latest_fits if each.curve != best]
            figures.update(fit_figures(found, others))
        if self.past_fits and len(self.past_fits.ends):
            figures["windows"] = windows_figure(self.past_fits, self.history.dates)
            figures["drift"] = drift_figure(self.past_fits, self.prices)
        if self.record:
            figures.update(record_figures(self.record))
        return figures


def view_of(result: Replay | Scorecard) -> AssetView:
    replay = result.replay if isinstance(result, Scorecard) else result
    return AssetView(
        screened_of(replay),
        replay.strategy.model_dump(mode="json"),
        replay.strategy.detector.describe(),
        replay.step,
        History(replay.dates, replay.scores, replay.alarm),
        raised=replay.episodes[-1].raised if replay.alarm[-1] else None,
        record=result.to_dict() if isinstance(result, Scorecard) else None,
    )


def load_view(connection: Connection, watch: Watch, screened: Screened) -> AssetView | None:
    """None while the latest reading awaits redoing, after its prices were restated."""
    prices, reading = screened.prices, pages.load_reading(connection, watch)
    if reading is None or watch.date not in prices.times:
        return None
    since = prices.times[prices.times <= watch.date][-MOST_ROWS:][0]
    return AssetView(
        screened,
        watch.strategy.definition,
        watch.strategy.meaning,
        step=max((span.step for span in watch.spans), default=1),
        history=pages.load_history(connection, watch, since),
        raised=pages.raised_on(connection, watch),
        record=load_record(connection, watch.asset_id, watch.strategy.id),
        reading=reading,
        latest_fits=pages.load_latest_fits(connection, watch),
        past_fits=pages.load_qualified_fits(connection, watch, since, MOST_FITS),
    )
