"""What `--report DIR` does."""

from pathlib import Path
from typing import TYPE_CHECKING

from lpplmon.cli.terminal import tell

if TYPE_CHECKING:
    from lpplmon.report.result_pages import Reportable
    from lpplmon.store.fitstore import FitStore


def check_report(folder: Path | None, page: str) -> None:
    """Refuse a folder that cannot take the page now, rather than after a long run."""
    from lpplmon.report.folder import Folder

    if folder:
        Folder(folder).claim([page])


def write_pages(folder: Path | None, subject: "FitStore | Reportable") -> None:
    """The note goes to stderr, so that --json and --csv stay clean."""
    if folder is None:
        return
    from lpplmon.report.result_pages import write_report
    from lpplmon.report.site import write_site
    from lpplmon.store.fitstore import FitStore

    if isinstance(subject, FitStore):
        with subject:
            tell(f"Wrote {write_site(subject, folder)}")
    else:
        tell(f"Wrote {write_report(subject, folder)}")
