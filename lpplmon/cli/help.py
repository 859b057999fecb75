"""What every command does: help without Python's type names, and messages that name flags."""

from contextvars import copy_context
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from lpplmon.cli.output import FOOTNOTE
from lpplmon.core.spelling import as_flag, spelled

_NO_STRATEGY_NAMED = (
    "\n\nNo strategy was named, so this used `default`, which mostly finds volatile assets.\n"
    "`--strategy adaptive` suits any asset, and is the one that `check` uses."
)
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
    def invoke(self, ctx: Any) -> Any:
        flags = {flag for parameter in self.params for flag in parameter.opts}

        def spelling(name: str, value: object) -> str:
            """An inner function's argument may be no flag of this command."""
            return (
                name if value is None and as_flag(name, None) not in flags else as_flag(name, value)
            )

        context, source = copy_context(), ctx.get_parameter_source("strategy")
        if ctx.params.get("strategy") == "default" and source.name == "DEFAULT":
            context.run(FOOTNOTE.set, _NO_STRATEGY_NAMED)
        return context.run(spelled(spelling)(super().invoke), ctx)

    def get_params(self, ctx: Any) -> list[Any]:
        return _in_plain_words(super().get_params(ctx), ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [one for one in self.params if isinstance(one, TyperArgument)]
        return ["[OPTIONS]", *(one.display_name_raw for one in arguments)]


class Program(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _in_plain_words(super().get_params(ctx), ctx)
