"""Keeps Python's type names, which typer would show, out of the help."""

from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

_PLACEHOLDERS = {"bool": "", "int": "N", "float": "NUMBER", "str": "TEXT", "list[str]": "TEXT"}


def _in_plain_words(parameters: list[Any], context: Any) -> list[Any]:
    for parameter in parameters:
        if isinstance(parameter, TyperArgument):
            parameter.display_type_rich = lambda ctx: None  # type: ignore[method-assign]
        elif parameter.metavar is None:
            shown = parameter.display_type(context).strip("<>")
            parameter.metavar = _PLACEHOLDERS.get(shown, shown)
    return parameters


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_plain_words(super().get_params(ctx), ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        return ["[OPTIONS]", *(one.display_name_raw for one in arguments)]


class Program(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_plain_words(super().get_params(ctx), ctx)
