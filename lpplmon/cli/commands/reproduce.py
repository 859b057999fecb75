import logging
from pathlib import Path
from typing import Annotated

import typer

from lpplmon.cli.flags import ReportDir, Seed, WorkerFlags
from lpplmon.cli.output import OutputFlags
from lpplmon.cli.pages import check_report, write_pages

log = logging.getLogger(__name__)


def reproduce(
    computing: WorkerFlags,
    output: OutputFlags,
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A folder with any of sp500.csv, ftse100.csv, hsi.csv, nasdaq.csv, ssec.csv and "
            "szsc.csv. Without it, only the S&P 500 sample is used.",
        ),
    ] = None,
    paths: Annotated[
        int, typer.Option(help="The number of simulated GARCH paths for each row of Table 1.")
    ] = 10_000,
    seed: Seed = 0,
    report: ReportDir = None,
) -> None:
    """Compute the tables of Lin, Ren & Sornette (2009) afresh, and show them beside the paper's."""
    from lpplmon.paper import reproduce as library

    check_report(report, "reproduce.html")
    with computing.start() as workers:
        found = library.reproduce(data=data, paths=paths, seed=seed, workers=workers)
    if output.as_csv:
        for skipped in found.skipped:
            log.warning("skipped %s", skipped)
        output.show(found.to_frame().to_dict("records"), "")
    else:
        frames = {name: frame.to_dict("records") for name, frame in found.frames().items()}
        output.show(frames | {"sources": found.sources, "skipped": found.skipped}, found.summary())
    write_pages(report, found)
