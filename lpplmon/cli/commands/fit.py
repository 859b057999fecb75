from dataclasses import asdict, dataclass, replace
from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, WorkerFlags
from lpplmon.cli.groups import panel
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Source
from lpplmon.core.errors import InputError, RunError

_fixed = panel("Fixing parameters")


@dataclass(frozen=True)
class FixedFlags:
    tc: Annotated[
        str | None, _fixed("Fix the critical time at this date after the window.", "DATE")
    ] = None
    horizon: Annotated[
        float | None, _fixed("Fix the critical time this many rows after the window.", "ROWS")
    ] = None
    beta: Annotated[float | None, _fixed("Fix the exponent of the power law.")] = None
    omega: Annotated[float | None, _fixed("Fix the oscillations' angular log-frequency.")] = None


def fit(
    source: Source,
    reading: AsOfFlags,
    fixed: FixedFlags,
    computing: WorkerFlags,
    output: OutputFlags,
    window: Annotated[
        int | None,
        typer.Option(
            metavar="ROWS",
            help="Fit this many of the latest rows, unless --start is given.",
            show_default="the strategy's window, 750 for paper",
        ),
    ] = None,
    strategy: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE",
            help="Take the window, the search and the conditions from this strategy: paper, "
            "adaptive (three years, also of weekly or monthly prices), default, or a file.",
        ),
    ] = "paper",
    curve: Annotated[
        bool,
        typer.Option(
            "--curve", help="Print the fitted curve and residuals by date, as CSV or with --json."
        ),
    ] = False,
    shrink_to: Annotated[
        int | None,
        typer.Option(
            metavar="ROWS",
            help="Fit ever shorter windows that end on the same date, down to this length.",
        ),
    ] = None,
    step: Annotated[
        int,
        typer.Option(
            metavar="ROWS", help="With --shrink-to, shorten the window by this much each time."
        ),
    ] = 5,
    level: Annotated[
        float, typer.Option(help="The confidence level of the interval for the critical time, tc.")
    ] = 0.9,
    seed: Seed = 0,
) -> None:
    """Fit the log-periodic power law (LPPL) to one window of prices, and test the fit.

    This is the bubble test of Lin, Ren & Sornette (2009), with all its diagnostics. To learn
    whether an asset is in a bubble, use `check`.
    """
    from lpplmon.analysis.diagnosis import fit as library
    from lpplmon.analysis.diagnosis.shrinking import fit_shrinking
    from lpplmon.analysis.window import load_window
    from lpplmon.model.lppl.box import MIN_ROWS
    from lpplmon.sources.checks.screening import Screened
    from lpplmon.strategy import load_strategy

    if curve and shrink_to is not None:
        raise InputError("--curve and --shrink-to cannot be used together")
    chosen = load_strategy(strategy)
    detector = library.lppl_detector(chosen)
    rows = None if reading.start else chosen.detector if window is None else window
    latest = load_window(reading.source(source), reading.start, reading.end, rows, MIN_ROWS)
    prices = Screened(latest)
    if shrink_to is not None:
        with computing.start() as workers:
            fits = fit_shrinking(
                prices, detector, shortest=shrink_to, step=step, workers=workers, **asdict(fixed)
            )
        output.show(fits.to_frame().to_dict("records"), fits.summary())
        return

    found = library.fit(
        prices, detector, window=len(latest), level=level, seed=seed, **asdict(fixed)
    )
    if not curve:
        output.show(found.to_dict(), found.summary())
    elif found.failure:
        raise RunError(f"{latest.name} has no curve to print; the fit failed ({found.failure})")
    else:
        replace(output, as_csv=not output.as_json).show(found.to_frame().to_dict("records"), "")
