"""Values out of another program's JSON, which may hold anything."""

import re
from typing import Any, TypeVar

from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError

_Kind = TypeVar("_Kind", dict[str, Any], list[Any], str, int)
_NAMES = {dict: "an object", list: "a list", str: "a text", int: "a whole number"}
_SIZE = re.compile(r"(\d{1,24}(?:[.,]\d{1,9})?)([KMGTPE]?)B?")
_INTEGER = re.compile(r"(-?[0-9]{1,18})(?:\.0)?")
_MOST_BYTES = 1e21


def has(document: object, *keys: str) -> bool:
    return isinstance(document, dict) and all(key in document for key in keys)


def value_of(entries: object, key: str, kind: type[_Kind], default: _Kind | None = None) -> _Kind:
    if not isinstance(entries, dict):
        raise InputError(f"an object with {quoted(key)} is missing from its JSON")
    value = entries.get(key, default)
    # Ceph and ZFS write some numbers as texts, and other tools give them a point.
    if kind is int and isinstance(value, str | float) and (found := _INTEGER.fullmatch(str(value))):
        value = int(found[1])
    if not isinstance(value, kind) or (isinstance(value, int) and abs(value) > _MOST_BYTES):
        problem = f"must be {_NAMES[kind]}" if key in entries else "is missing"
        raise InputError(f"{quoted(key)} {problem} in its JSON")
    return value


def numbers_of(entries: object, key: str, default: list[int] | None = None) -> list[int]:
    values = value_of(entries, key, list, default)
    if set(map(type, values)) <= {int}:
        return values
    return [value_of({key: x}, key, int) for x in values]


def bytes_of(value: object) -> float | None:
    """The value of a number, or of a text such as 3.64T in powers of 1,024; otherwise None."""
    if isinstance(value, str) and (size := _SIZE.fullmatch(value)):
        value = float(size[1].replace(",", ".")) * 1024 ** " KMGTPE".index(size[2] or " ")
    return float(value) if isinstance(value, int | float) and 0 <= value <= _MOST_BYTES else None
