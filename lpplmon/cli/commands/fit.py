from dataclasses import asdict, dataclass
from typing import Annotated, Any

import typer

from lpplmon.cli.flags import Seed, WorkerFlags
from lpplmon.cli.output import OutputFlags, write_csv
from lpplmon.cli.reading import Source, SourceFlags
from lpplmon.core.errors import InputError, RunError

AsOf = Annotated[
    str | None,
    typer.Option(
        metavar="DATE",
        help="Judge this date, using no later price. A year or a month, such as 1999 or 1999-06, "
        "means its end.",
        show_default="the last date",
    ),
]


def _held(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, rich_help_panel="Fixing parameters")


@dataclass(frozen=True)
class HeldFlags:
    tc: Annotated[
        str | None,
        _held(
            "Fix the critical time, where the curve ends, at this date after the window.", "DATE"
        ),
    ] = None
    horizon: Annotated[
        float | None, _held("Fix the critical time this many rows after the window.", "ROWS")
    ] = None
    beta: Annotated[float | None, _held("Fix the exponent of the power law.")] = None
    omega: Annotated[float | None, _held("Fix the angular log-frequency of the oscillations.")] = (
        None
    )


def fit(
    source: Source,
    reading: SourceFlags,
    held: HeldFlags,
    computing: WorkerFlags,
    output: OutputFlags,
    as_of: AsOf = None,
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
    from lpplmon.analysis.window import last_date, load_window
    from lpplmon.model.lppl.box import MIN_ROWS
    from lpplmon.sources.checks.screening import Screened
    from lpplmon.strategy import load_strategy

    if curve and shrink_to is not None:
        raise InputError("--curve and --shrink-to cannot be used together")
    chosen = load_strategy(strategy)
    detector = library.lppl_detector(chosen)
    rows = None if reading.start else chosen.detector if window is None else window
    end = last_date(reading.end, as_of)
    latest = load_window(reading.source(source), reading.start, end, rows, MIN_ROWS)
    prices = Screened(latest)
    if shrink_to is not None:
        with computing.start() as workers:
            fits = fit_shrinking(
                prices, detector, shortest=shrink_to, step=step, workers=workers, **asdict(held)
            )
        output.show(fits.to_frame().to_dict("records"), fits.summary())
        return

    found = library.fit(
        prices, detector, window=len(latest), level=level, seed=seed, **asdict(held)
    )
    if not curve:
        output.show(found.to_dict(), found.summary())
    elif found.failure:
        raise RunError(
            f"{found.prices.name} has no curve to print; the fit failed ({found.failure})"
        )
    elif output.as_text:
        write_csv(found.to_frame().to_dict("records"))
    else:
        output.show(found.to_frame().to_dict("records"), "")
