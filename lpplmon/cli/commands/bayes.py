from dataclasses import asdict
from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import AsOfFlags, Source


def bayes(
    source: Source,
    reading: AsOfFlags,
    computing: WorkerFlags,
    output: OutputFlags,
    window: Annotated[
        int,
        typer.Option(
            metavar="ROWS", help="Use this many of the latest rows, unless --start is given."
        ),
    ] = 750,
    priors: Annotated[
        str,
        typer.Option(
            metavar="adaptive|paper",
            help="Use priors scaled to the asset's price level and volatility (adaptive), "
            "or those of Lin, Ren & Sornette (paper).",
        ),
    ] = "adaptive",
    draws: Annotated[
        int, typer.Option(help="The number of Monte Carlo draws for each model.")
    ] = 20_000,
    seed: Seed = 0,
) -> None:
    """Compare bubble models with a random walk on one window, by Bayes factors.

    The models are Black-Scholes, Johansen-Ledoit-Sornette (JLS), a power law, and the
    log-periodic power law (LPPL).
    """
    from lpplmon.analysis.bayes.compare_models import compare_models

    with computing.start() as workers:
        found = compare_models(
            reading.source(source),
            start=reading.start,
            end=reading.end,
            window=None if reading.start else window,
            priors=priors,
            draws=draws,
            seed=seed,
            workers=workers,
        )
    if output.as_csv:
        output.show(found.to_frame().to_dict("records"), "")
        return
    derived = ("bayes_factor", "log_bayes_factor", "ranking")
    output.show(asdict(found) | {name: getattr(found, name) for name in derived}, found.summary())
