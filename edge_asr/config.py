"""Frozen option records to and from plain data, as model files and recipes hold them."""

import dataclasses
import difflib
import math
import types
import typing
from collections.abc import Mapping
from typing import Any, Literal, TypeVar

from edge_asr.errors import InputError

Record = TypeVar("Record")


def require(condition: bool, message: str) -> None:
    if not condition:
        raise InputError(message)


def updated(record: Record, values: Mapping[str, Any], place: str = "") -> Record:
    """`record` with the given fields replaced. A table updates the record that it names.

    A record's `FORMER_KEYS` gives the fields that stored files know by another name.
    """
    hints = typing.get_type_hints(type(record))
    changes: dict[str, Any] = {}
    for key, value in values.items():
        key = getattr(record, "FORMER_KEYS", {}).get(key, key)
        if key not in hints:
            close = difflib.get_close_matches(key, hints, n=1)
            remedy = f"Did you mean {close[0]!r}?" if close else f"The keys are: {', '.join(hints)}."
            raise InputError(f"unknown key {place + key!r}. {remedy}")
        changes[key] = _convert(value, hints[key], changes.get(key, getattr(record, key)), place + key)
    return dataclasses.replace(record, **changes)  # type: ignore[type-var]


def _convert(value: Any, hint: Any, current: Any, key: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _convert(value, arguments[0], current, key)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        require(isinstance(value, Mapping), f"{key} must be a table, not {value!r}.")
        return updated(current or hint(), value, key + ".")
    if origin is Literal:
        require(value in arguments, f"{key} is {value!r}. Use one of: {', '.join(map(str, arguments))}.")
        return value
    if origin is tuple:
        require(isinstance(value, list | tuple), f"{key} must be a list, not {value!r}.")
        if arguments[-1] is not Ellipsis:
            require(len(value) == len(arguments), f"{key} must be a list of {len(arguments)}, not {value!r}.")
        return tuple(_convert(item, arguments[0], None, key) for item in value)
    if hint is float and type(value) in (int, float):
        require(math.isfinite(value), f"{key} must be a finite number, not {value!r}.")
        return float(value)
    kind = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}[hint]
    require(type(value) is hint, f"{key} must be {kind}, not {value!r}.")
    return value
