"""How messages quote a value, and how they word what pydantic finds wrong with an entry."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel

from calib.errors import suggestion

_LONGEST_QUOTE = 60
_WANTED = {"string": "a text in quotes", "bool": "true or false", "list": "a list in [ ]", "dict": "a table"}


def shown(value: object) -> str:
    """A value as a message quotes it, in the words of TOML."""
    if isinstance(value, Mapping):
        return "a table"
    if isinstance(value, list | tuple):
        return "a list"
    text = f'"{value}"' if isinstance(value, str) else str(value).replace("True", "true").replace("False", "false")
    return text if len(text) <= _LONGEST_QUOTE else f"{text[: _LONGEST_QUOTE - 3]}..."


def validation_message(entry_type: type[BaseModel], path: str, error: Mapping[str, Any]) -> str:
    """For one of pydantic's errors, at a path such as "prior.mean" within the entry."""
    kind = error["type"]
    if kind == "extra_forbidden":
        key = path.rpartition(".")[2]
        return f'unknown key "{key}". {suggestion(key, _keys_beside(entry_type, path))}'
    if kind == "missing":
        return "this key is missing. Add it."
    if kind == "value_error":
        return str(error["ctx"]["error"])
    wanted = _WANTED.get(kind.split("_")[0], "another value")
    return f"{shown(error['input'])} does not fit. Write {wanted}."


def _keys_beside(entry_type: type[BaseModel], path: str) -> list[str]:
    """The keys of the entry, or of the entry within it that the path leads to."""
    outer, dot, _ = path.partition(".")
    if not dot:
        return [field.alias or name for name, field in entry_type.model_fields.items()]
    inner_types = get_args(entry_type.model_fields[outer].annotation)
    return [key for inner_type in inner_types for key in getattr(inner_type, "model_fields", ())]
