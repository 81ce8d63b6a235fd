"""Files as bytes, and the system file as JSON."""

import collections
import gzip
import io
import json
import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from mttdl_fast._io.atomic import why_unwritable, write_whole
from mttdl_fast._io.streams import standard_input
from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.document import MARKER

Source = str | os.PathLike[str] | IO[bytes] | IO[str]
MAX_FILE_BYTES = 1_000_000_000
_PIECE = 2**22
_LIMITS = {
    "lines": 50_000_000,
    "objects and lists": 12_000_000,
    "values": 50_000_000,
    "JSON documents": 10_000,
    "lines outside its JSON": 3_000_000,
    "bytes outside its JSON": 300_000_000,
}


def name_of(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fspath(source)
    if hasattr(source, "read"):
        return str(getattr(source, "name", "the file"))
    raise TypeError(f"a source must be a path or an open file; got {type(source).__name__}")


def saved_at(source: Source) -> float:
    """The Unix time at which a regular file was written. For any other source, it is now."""
    try:
        if source == "-":
            status = os.fstat(sys.stdin.fileno())
        elif isinstance(source, str | os.PathLike):
            status = Path(source).stat()
        else:
            status = os.fstat(source.fileno())
    except (OSError, ValueError, AttributeError):
        return time.time()
    return status.st_mtime if stat.S_ISREG(status.st_mode) else time.time()


def content_of(source: Source) -> bytes | str:
    """Unpacked, if gzip packed it."""
    content = _stored(source)
    if isinstance(content, str) or not content.startswith(b"\x1f\x8b"):
        return content
    try:
        return _all_of(gzip.GzipFile(fileobj=io.BytesIO(content)))
    except (OSError, EOFError, zlib.error):
        raise InputError("this gzip file is damaged or cut off") from None


def _stored(source: Source) -> bytes | str:
    try:
        if not isinstance(source, str | os.PathLike):
            return _all_of(source)
        if source == "-":
            return _all_of(standard_input())
        _check_size(Path(source).stat().st_size)
        with Path(source).open("rb") as file:
            return _all_of(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror or error}") from None


def _all_of(file: Any) -> bytes | str:
    """In pieces, as one read up to the limit would reserve that much memory."""
    pieces, size = [], 0
    counts: collections.Counter[str] = collections.Counter()
    while piece := file.read(_PIECE):
        pieces.append(piece)
        _check_size(size := size + len(piece))
        _check_expansion(piece, counts)
    return b"".join(pieces) if isinstance(piece, bytes) else "".join(pieces)


def _check_expansion(piece: Any, counts: collections.Counter[str]) -> None:
    """Refuses, as soon as it shows, what would take far more memory than its bytes in the file."""

    def count(marks: str) -> int:
        own = marks if isinstance(piece, str) else marks.encode()
        return sum(piece.count(mark) for mark in own if mark in piece)  # Finding none is quicker.

    ends = max(count("\n"), count("\r"))
    counts.update({"lines": ends, "objects and lists": count("{["), "values": count(",")})
    quote = '"' if isinstance(piece, str) else b'"'
    if len(piece) == _PIECE and quote not in piece:  # JSON has a key somewhere in so much.
        counts.update({"lines outside its JSON": ends, "bytes outside its JSON": _PIECE})
        if not ends:
            raise InputError("one of its lines is too long for anything but whole JSON")
    for what, total in counts.items():
        check_count(what, total)


def check_count(what: str, count: int) -> None:
    if count > _LIMITS[what]:
        raise InputError(f"a file may have {_LIMITS[what]:,} {what}")


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"a file may have {MAX_FILE_BYTES // 10**6:,} MB")


def parsed_system_file(text: str) -> object:
    if not text.lstrip().startswith("{"):
        raise InputError(f'this is not a system file, which starts with {{"{MARKER}": 1')
    try:
        return json.loads(text, object_pairs_hook=_without_repeats, parse_int=_whole_number)
    except (json.JSONDecodeError, RecursionError) as error:
        raise not_json(error) from None


def not_json(error: json.JSONDecodeError | RecursionError) -> InputError:
    if isinstance(error, RecursionError):
        return InputError("its brackets nest too deeply")
    # What is left is then at most one unfinished value.
    cut_off = not re.search(r"[]}]", error.doc[error.pos :])
    return InputError(
        f"line {error.lineno}, column {error.colno}: this is not JSON: {error.msg.lower()}"
        + "; it is cut off" * cut_off
    )


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 30 else float(digits)  # Python refuses very long ones.


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    entries = dict(pairs)
    if len(entries) < len(pairs):
        ((key, _),) = collections.Counter(key for key, _ in pairs).most_common(1)
        name = entries.get("name", entries.get("pool"))
        place = f"the entry of {quoted(name)}" if isinstance(name, str) else "one object"
        raise InputError(f"{place} has the key {quoted(key)} twice")
    return entries


def write_document(document: Mapping[str, Any], path: str | os.PathLike[str]) -> None:
    """With a line for each disk and each group, for editors and for diff."""
    if problem := why_unwritable(path):
        kind = OSError if Path(os.path.realpath(path)).parent.is_dir() else FileNotFoundError
        raise kind(f"{os.fspath(path)} cannot be written: {problem}")
    lists = (
        f' "{key}": [\n  ' + ",\n  ".join(map(json.dumps, document[key])) + "\n ]"
        for key in ("disks", "groups")
    )
    text = f'{{"{MARKER}": {document[MARKER]},\n' + ",\n".join(lists) + "}\n"
    write_whole(Path(os.path.realpath(path)), text.encode())
