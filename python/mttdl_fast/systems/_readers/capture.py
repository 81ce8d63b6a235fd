"""Output as it was pasted or saved, split into its JSON documents and its other lines."""

import json
import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mttdl_fast._io.decoding import COLOUR_CODE, INVISIBLE, guessed_text, marked_encoding
from mttdl_fast._text.messages import note
from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.document import MARKER
from mttdl_fast.systems._structure.system_file import check_count, not_json

_JSON = r'[ \t]*+(?=(?:\[\s*+)?\{\s*+")'
_JSON_HERE, _JSON_ON_A_LINE = re.compile(_JSON), re.compile(r"[\r\n]" + _JSON)
_LINE_END = re.compile(r"\r{0,2}\n|\r")
_LONGEST_LINE = 100_000
_PIECE = 2**20
_QUOTE_MARKS = re.compile(r"^>(?: ?>)* ?", re.M)
_ODD_SPACE = re.compile("[\xa0\u2000-\u200a\u202f\u3000]")
_WINDOW_TITLE = re.compile(r"\x1b\][^\x07\x1b\n]*(?:\x07|\x1b\\)")
# Ceph prints these as C does, which JSON does not allow.
_NOT_FINITE = re.compile(r'(?<=":) ?-?(?:inf|nan)\b')
_KEPT_OF_A_PG = ("pgid", "state", "up", "acting", "avail_no_missing", "stat_sum")
_KEPT_OF_ITS_SUMS = ("num_bytes", "num_omap_bytes")
_KEPT_IF_DEGRADED = (
    *_KEPT_OF_ITS_SUMS,
    "num_objects",
    "num_objects_degraded",
    "num_objects_missing_on_primary",
    "num_objects_unfound",
)


class Line(NamedTuple):
    number: int
    text: str
    """With spaces for its tabs, and none at its end."""

    @property
    def depth(self) -> int:
        return len(self.text) - len(self.text.lstrip())

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.number}: {problem}")


@dataclass
class Capture:
    name: str
    lines: list[Line] = field(default_factory=list)
    """Those that are not blank."""
    documents: list[Any] = field(default_factory=list)
    saved_at: float = field(default_factory=time.time)
    """The Unix time at which its file was written, or else it was read."""

    def has_line(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.match(line.text) for line in self.lines)

    def sections(self, heading: re.Pattern[str]) -> Iterator[list[Line]]:
        """From each line that matches, up to the next."""
        starts = [place for place, line in enumerate(self.lines) if heading.match(line.text)]
        for start, end in zip(starts, [*starts[1:], None], strict=False):
            yield self.lines[start:end]


def decoded(content: bytes | str) -> str:
    if isinstance(content, str):
        return content.removeprefix("\ufeff")
    encoding = marked_encoding(content) or "utf-8"
    try:
        return content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    problem = f"line {line}: this is not Unicode text"
    # A system file is ours, and its names are what it is about.
    if encoding != "utf-8" or MARKER.encode() in content:
        raise InputError(f"{problem}; save it as UTF-8")
    text, encoding = guessed_text(content)
    note(f"{problem}, and was read as {encoding}; if that is wrong, only names are misspelt")
    return text


def capture_of(name: str, text: str) -> Capture:
    text, capture = _cleaned(text), Capture(name)
    place, number, lines, size = 0, 1, 0, 0
    while True:
        found = _JSON_HERE.match(text, place) or _JSON_ON_A_LINE.search(text, place)
        start = found.end() if found else len(text)
        lines += max(text.count("\n", place, start), text.count("\r", place, start))
        size += start - place + 7 * text.count("\t", place, start)  # A tab becomes spaces.
        check_count("lines outside its JSON", lines)
        check_count("bytes outside its JSON", size)
        for offset, each in enumerate(_LINE_END.split(text[place:start])):
            if len(each := each.rstrip()) > _LONGEST_LINE:
                raise InputError(f"line {number + offset} is too long for anything but whole JSON")
            if each:
                capture.lines.append(Line(number + offset, each.expandtabs()))
        if not found:
            return capture
        try:
            document, end = json.JSONDecoder(object_hook=_trimmed).raw_decode(text, start)
        except (json.JSONDecodeError, RecursionError) as error:
            text, repairs = _NOT_FINITE.subn("null", text)
            if not repairs:
                raise not_json(error) from None
            return capture_of(name, text)
        except ValueError:
            raise InputError("its JSON holds a number of thousands of digits") from None
        capture.documents.append(document)
        check_count("JSON documents", len(capture.documents))
        place, number = end, number + text.count("\n", place, end)


def _cleaned(text: str) -> str:
    """Of what terminals, mail and web pages add. Each test spares a large dump a slow search."""
    if "\x1b" in text:
        text = COLOUR_CODE.sub("", _WINDOW_TITLE.sub("", text))
    if not text.isascii():
        pieces = (text[start : start + _PIECE] for start in range(0, len(text), _PIECE))
        if any(not x.isascii() and (_ODD_SPACE.search(x) or INVISIBLE.search(x)) for x in pieces):
            text = _ODD_SPACE.sub(" ", INVISIBLE.sub("", text))
    if ">" in text and (text.startswith(">") or "\n>" in text):
        text = _QUOTE_MARKS.sub("", text)
    return text.replace("\0", "") if "\0" in text else text


def _trimmed(entries: dict[str, Any]) -> dict[str, Any]:
    """Ceph prints a hundred figures for each placement group, which would fill gigabytes."""
    if "num_bytes" in entries:
        is_degraded = entries.get("num_objects_degraded") or entries.get("num_objects_unfound")
        kept = _KEPT_IF_DEGRADED if is_degraded else _KEPT_OF_ITS_SUMS
        return {key: entries[key] for key in kept if key in entries}
    if "pgid" in entries:
        return {key: entries[key] for key in _KEPT_OF_A_PG if key in entries}
    return entries
