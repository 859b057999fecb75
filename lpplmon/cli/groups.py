"""Lets commands share flags: a dataclass parameter stands for one flag for each of its fields."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter, signature
from typing import Any

import typer


def panel(title: str, **more: Any) -> Callable[..., Any]:
    """Makes the flags that the help lists under this title, each from its help, value and names."""
    return lambda help, metavar=None, *names: typer.Option(
        *names, help=help, metavar=metavar, rich_help_panel=title, **more
    )


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show typer the fields of the command's dataclass parameters, and gather them again."""
    own = signature(command).parameters
    groups = {
        name: signature(own[name].annotation).parameters
        for name, parameter in own.items()
        if is_dataclass(parameter.annotation)
    }

    @wraps(command)
    def expanded(**values: Any) -> None:
        for name, fields in groups.items():
            values[name] = own[name].annotation(**{field: values.pop(field) for field in fields})
        command(**values)

    flat = [parameter for name, parameter in own.items() if name not in groups]
    flat += [field for fields in groups.values() for field in fields.values()]
    flat = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in flat]
    expanded.__signature__ = signature(command).replace(parameters=flat)  # type: ignore[attr-defined]
    expanded.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return expanded
