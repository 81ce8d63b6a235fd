"""Strict parsing of the JSON files that this package writes and people edit."""

import collections
import json
import re
from typing import Any

from mttdl_fast._io.decoding import decode_unicode
from mttdl_fast._io.sources import Scratch, Source, find_files, name_of
from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError

_MAX_DEPTH = 100
_TOKEN = re.compile(r'"(?P<key>(?:[^"\\]|\\.)*+)"?(?P<colon>\s*+:)?|[][{}]|(?P<number>\d{101})')


def read_json_file(source: Source, max_bytes: int = 1_000_000) -> Any:
    """Parses one small file. Every InputError starts with the file's name."""
    with Scratch(max_bytes) as scratch:
        file, *others = find_files(source, scratch)
        with located(name_of(source)):
            if others:
                raise InputError(f"it holds {len(others) + 1:,} files, and must hold one")
            text = decode_unicode(file.read(scratch.check_size))
            _check_tokens(text)
            return parse_json(text)


def _check_tokens(text: str) -> None:
    """Names the line of what `json` finds without a position. It is too slow for large files."""
    keys: list[set[str]] = [set()]
    for token in _TOKEN.finditer(text):
        problem = "a number has over 100 digits" if token["number"] else ""
        if token[0] in ("[", "{"):
            keys.append(set())
            problem = "its brackets nest too deeply" if len(keys) > _MAX_DEPTH else ""
        elif token[0] in ("]", "}") and len(keys) > 1:
            keys.pop()
        elif token["colon"]:
            if token["key"] in keys[-1]:
                problem = f"one object has the key {quoted(token['key'])} twice"
            keys[-1].add(token["key"])
        if problem:
            line = text.count("\n", 0, token.start()) + 1
            raise InputError(f"line {line}: {problem}")


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_integer)
    except (json.JSONDecodeError, RecursionError) as error:
        raise not_json(error) from None


def not_json(error: json.JSONDecodeError | RecursionError) -> InputError:
    if isinstance(error, RecursionError):
        return InputError("its brackets nest too deeply")
    # With no closing bracket, what is left is at most one unfinished value.
    hint = "" if re.search(r"[]}]", error.doc[error.pos :]) else "; it is cut off"
    return InputError(
        f"line {error.lineno}, column {error.colno}: this is not JSON: {error.msg.lower()}{hint}"
    )


def _integer(digits: str) -> int | float:
    return int(digits) if len(digits) < 30 else float(digits)  # Python refuses very long ones.


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        ((key, _),) = collections.Counter(key for key, _ in pairs).most_common(1)
        name = entries.get("name", entries.get("pool"))
        owner = f"the entry of {quoted(name)}" if isinstance(name, str) else "one object"
        raise InputError(f"{owner} has the key {quoted(key)} twice")
    return entries
