"""The digest of a class's source text, for a class that its text wholly describes."""

import ast
import hashlib
import inspect
from collections.abc import Mapping
from functools import cached_property
from types import FunctionType
from typing import Any

from lpplmon.core.identity.bytecode import nested
from lpplmon.core.identity.reach import Reach


def source_digest(cls: type, members: Mapping[str, Any]) -> str | None:
    """None if there is no source, or if it is not what gave the class these bases and members."""
    try:
        lines, first = inspect.getsourcelines(cls)
        module = ast.parse("".join(inspect.findsource(cls)[0]))
        statement = next(
            node
            for node in ast.walk(module)
            if isinstance(node, ast.ClassDef) and node.lineno == first
        )
        written = _written(module, statement, cls.__qualname__, members)
    except (OSError, TypeError, ValueError, SyntaxError, LookupError, StopIteration):
        return None
    bases = [ast.unparse(base).rpartition(".")[2] for base in statement.bases]
    loaded = {name: _loaded(member) for name, member in members.items()}
    if bases != [base.__name__ for base in cls.__bases__]:
        return None
    if Reach(()).digest(written) != Reach(()).digest(loaded):
        return None
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def _written(
    module: ast.Module, statement: ast.ClassDef, qualname: str, members: Mapping[str, Any]
) -> dict[str, Any]:
    """These members as the text has them. Raises ValueError for a value that is not a literal."""
    compiled = {
        code.co_name: code
        for code in nested(compile(module, "", "exec", dont_inherit=True))
        if code.co_qualname == f"{qualname}.{code.co_name}"
        and statement.lineno <= code.co_firstlineno <= (statement.end_lineno or 0)
    }
    found: dict[str, Any] = {}
    for node in statement.body:
        match node:
            case ast.FunctionDef(name=name, args=args):
                if name not in members:
                    raise LookupError(name)
                defaults = [*args.defaults, *filter(None, args.kw_defaults)]
                found[name] = compiled[name], [ast.literal_eval(value) for value in defaults]
            case (
                ast.Assign(targets=[ast.Name(id=name)], value=value)
                | ast.AnnAssign(target=ast.Name(id=name), value=ast.expr() as value)
            ) if name in members:
                found[name] = ast.literal_eval(value)
    return {name: found[name] for name in members}


def _loaded(member: Any) -> Any:
    match member:
        case property(fget=function) | cached_property(func=function):
            return _loaded(function)
        case staticmethod() | classmethod():
            return _loaded(member.__func__)
        case FunctionType() if not vars(member):
            keywords = member.__kwdefaults__ or {}
            return member.__code__, [*(member.__defaults__ or ()), *keywords.values()]
    return member
