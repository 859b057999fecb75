"""Where each asset stands on its last date, reading back no further than that needs."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial

import numpy as np

from lpplmon.alarms.alarm import is_plain
from lpplmon.alarms.latest import alarm_scores, latest_phases
from lpplmon.alarms.peaks import is_negative
from lpplmon.alarms.phases import LINGER
from lpplmon.core.arrays import Floats, Ints
from lpplmon.core.dates import SECOND
from lpplmon.detectors.adaptive import AdaptiveDetector
from lpplmon.detectors.base import BubbleDetector
from lpplmon.detectors.combined import CombinedDetector
from lpplmon.detectors.confidence import ConfidenceDetector
from lpplmon.detectors.default import DefaultDetector
from lpplmon.detectors.rolling import score_series
from lpplmon.detectors.windows import reading_rows
from lpplmon.scheduler.results import Standing
from lpplmon.scheduler.run import Asset, Known, Run
from lpplmon.sources.checks.screening import Screened
from lpplmon.store.tracks import load_records, load_tracks, save_scans

PHASE_FITS = 100_000
"""What a scan may spend on phases unasked, in fits of 750 rows. Its assets get equal shares."""
_SCALED_SEARCH_COST = 50
_LABEL = "Finding phases"


def find_standings(
    run: Run, assets: Sequence[Asset], phases: bool | None, scanned: int
) -> list[Standing]:
    """Find and store the standings of some of the `scanned` assets of a scan."""
    rows = [reading_rows(run.detector, asset.prices) for asset in assets]
    scores, alarms = _last_alarms(run, assets, rows)
    found: list[str | None] = [None] * len(assets)
    if phases is not False:
        spare = None if phases else int(PHASE_FITS / scanned / _cost(run.detector))
        found = _last_phases(run, assets, rows, alarms, spare)
    ids = [asset.stored.id for asset in assets]
    with run.database.write() as connection:
        run.check_current(connection, assets)
        raised = [key for key, on in zip(ids, alarms, strict=True) if on]
        records = load_records(connection, raised, run.ids.strategy)
        dates = [asset.prices.times[-1] for asset in assets]
        save_scans(connection, run.ids.strategy, zip(ids, dates, alarms, found, strict=True))
    return [
        Standing(
            asset.prices.name,
            asset.prices.times[-1],
            score,
            on,
            float(asset.prices.closes[-1]),
            records.get(asset.stored.id),
            asset.screened.data(asset.window),
            phase,
        )
        for asset, score, on, phase in zip(assets, scores, alarms, found, strict=True)
    ]


def _last_alarms(
    run: Run, assets: Sequence[Asset], rows: Sequence[Ints]
) -> tuple[list[float], list[bool]]:
    """Each last score and alarm. It reads back until older scores could not change the alarm."""
    alarm, scores, alarms = run.strategy.alarm, [np.nan] * len(assets), [False] * len(assets)
    unsettled, depth = list(range(len(assets))), min(alarm.confirm_raise, alarm.confirm_clear)
    while unsettled:
        places, unsettled = unsettled, []
        read = run.read([assets[i] for i in places], [rows[i][-depth:] for i in places])
        for i, own in zip(places, read, strict=True):
            taken = assets[i].screened.for_alarm(rows[i][-depth:], own)
            on = alarm.run(taken)[1].on if depth >= len(rows[i]) else alarm.settled(taken)
            scores[i], alarms[i] = float(own[-1]), bool(on)
            if on is None:
                unsettled.append(i)
        depth = max(2 * depth, alarm.confirm_clear)
    return scores, alarms


def _last_phases(
    run: Run, assets: Sequence[Asset], rows: Sequence[Ints], alarms: list[bool], spare: int | None
) -> list[str | None]:
    """Each last phase, or None where it needs over `spare` readings that the store lacks."""
    detector, alarm = run.detector, run.strategy.alarm
    fitless = type(detector) is AdaptiveDetector and is_plain(alarm)  # its alarm needs few fits
    starts = {a.stored.id: a.prices.times[own[0]] for a, own in zip(assets, rows, strict=True)}
    with run.database.read() as connection:
        tracks = load_tracks(connection, run.ids.strategy, 1, starts)
        found = [
            track.phase
            if (track := tracks.get(asset.stored.id)) and track.last_date == asset.prices.times[-1]
            else None
            for asset in assets
        ]
        left = [i for i, phase in enumerate(found) if phase is None]
        known: dict[int, Known] = {}
        if spare is not None and not fitless:
            stored = run.known(connection, [assets[i] for i in left], [rows[i] for i in left])
            known = dict(zip(left, stored, strict=True))

    by_reach: dict[int | None, list[int]] = defaultdict(list)
    for i in left:
        if spare is None or fitless:
            by_reach[None].append(i)
            continue
        reach = int(np.cumsum(~known[i].present[::-1]).searchsorted(spare, "right"))
        times = assets[i].prices.times
        if reach == len(rows[i]):
            by_reach[None].append(i)
        elif alarms[i] or times[-1] - times[rows[i][-reach - 1]] > LINGER * SECOND:
            by_reach[reach].append(i)  # with less, an earlier alarm could always linger unseen

    def score(chosen: list[int], places: Sequence[int], ends: Sequence[Ints]) -> list[Floats]:
        owners = [chosen[place] for place in places]
        series = [assets[i].screened for i in owners]
        if fitless:
            return alarm_scores(detector, alarm, series, ends, run.workers, _LABEL)
        if spare is None:
            scores = run.read([assets[i] for i in owners], ends)
        else:
            at = [rows[i].searchsorted(own) for i, own in zip(owners, ends, strict=True)]
            stored = [known[i].take(own) for i, own in zip(owners, at, strict=True)]
            scores = _completed(run, series, ends, stored)
        return list(map(Screened.for_alarm, series, ends, scores))

    for most, chosen in by_reach.items():
        settled = latest_phases(
            detector,
            alarm,
            [assets[i].screened for i in chosen],
            partial(score, chosen),
            negative=is_negative(detector),
            most_readings=most,
        )
        for i, phase in zip(chosen, settled, strict=True):
            found[i] = phase
    return found


def _completed(
    run: Run, series: Sequence[Screened], ends: Sequence[Ints], stored: Sequence[Known]
) -> list[Floats]:
    """The stored scores, with the gaps computed but not stored."""
    gaps = [rows[~own.present] for rows, own in zip(ends, stored, strict=True)]
    read = score_series(run.detector, series, ends=gaps, workers=run.workers, label=_LABEL)
    for own, scores in zip(stored, read, strict=True):
        own.scores[~own.present] = scores
    return [own.scores for own in stored]


def _cost(detector: BubbleDetector) -> float:
    """Roughly what one reading costs, in fits of 750 rows."""
    if isinstance(detector, CombinedDetector):
        return sum(map(_cost, detector.parts.values()))
    if isinstance(detector, ConfidenceDetector):
        # A range of tc that scales with the window lies close to it, where the search is slow.
        each = _SCALED_SEARCH_COST if detector.search.tc else 1
        return each * (1 + getattr(detector, "resamples", 0)) * sum(detector.lengths) / 750
    return 4 if isinstance(detector, DefaultDetector) else max(detector.window / 750, 1)
