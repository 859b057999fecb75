"""Filed: lets a nested table of settings gain keys without changing what stores already hold."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel, WrapSerializer


@dataclass(frozen=True)
class Filed:
    """Annotates a field with the class name and the keys that its table is filed under.

    A table that was given any other key is filed with just the keys that it was given.
    """

    name: str
    keys: str

    def kept(self, table: BaseModel, values: dict[str, Any]) -> dict[str, Any]:
        keys, given = self.keys.split(), table.model_fields_set
        keys = keys if given <= set(keys) else sorted(given)
        return {key: values[key] for key in keys if key in values}

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        def dump(table: BaseModel, dump_all: Callable[..., Any]) -> Any:
            return self.kept(table, dump_all(table))

        return WrapSerializer(dump).__get_pydantic_core_schema__(source, handler)
