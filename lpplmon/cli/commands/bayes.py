from dataclasses import asdict
from typing import Annotated

import typer

from lpplmon.cli.flags import Seed, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.reading import Source, SourceFlags
from lpplmon.errors import require_at_least


def bayes(
    source: Source,
    reading: SourceFlags,
    computing: WorkerFlags,
    output: OutputFlags,
    window: Annotated[int, typer.Option(help="Rows to use, unless --start is given.")] = 750,
    priors: Annotated[
        str,
        typer.Option(
            metavar="adaptive|paper",
            help="Priors scaled to the series' level and volatility, or the paper's own.",
        ),
    ] = "adaptive",
    draws: Annotated[int, typer.Option(help="Monte Carlo draws for each model.")] = 20_000,
    seed: Seed = 0,
) -> None:
    """Compare Black-Scholes, JLS, the power law and LPPL by their marginal likelihoods."""
    from lpplmon.model.bayes import MIN_ROWS, compare_models

    require_at_least(MIN_ROWS, window=window)
    prices = reading.window(source, window)
    with computing.start() as workers:
        found = compare_models(prices, priors=priors, draws=draws, seed=seed, workers=workers)
    if output.as_csv:
        output.show(found.to_frame().to_dict("records"), "")
        return
    derived = ("bayes_factor", "log_bayes_factor", "ranking")
    output.show(asdict(found) | {name: getattr(found, name) for name in derived}, found.summary())
