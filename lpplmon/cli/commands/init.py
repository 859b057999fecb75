from importlib.resources import files
from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from lpplmon.core.errors import InputError
from lpplmon.monitor import DEFAULT_FILE


def init(
    config: Annotated[Path, typer.Option(metavar="FILE", help="The file to write.")] = DEFAULT_FILE,
) -> None:
    """Write a monitor file to start from. Until you edit it, it watches two offline samples."""
    template = files("lpplmon.monitor").joinpath("template.toml").read_bytes()
    try:
        with config.open("xb") as file:
            file.write(template)
    except FileExistsError:
        raise InputError(f"{config} already exists; name another file with --config") from None
    except OSError as error:
        raise InputError(f"cannot write {config}: {error.strerror}") from None
    flag = "" if config == DEFAULT_FILE else f" --config {quote(str(config))}"
    print(f"Wrote {config}. List your assets in it, or try it now: lpplmon monitor --once{flag}")
