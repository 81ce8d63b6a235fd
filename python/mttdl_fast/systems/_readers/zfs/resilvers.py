"""How long a resilver has still to go, from the scan's text or its JSON."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mttdl_fast.systems._readers.capture import Line
from mttdl_fast.systems._readers.fields import bytes_of, value_of
from mttdl_fast.systems._readers.reading import LONGEST_HOURS

WHOLE_POOL = ""
"""The key of a healing resilver. A sequential one has the name of its top-level vdev."""

_RUNS = re.compile(r"\bresilver (?:\((\S+)\) )?in progress")
_NEXT_FIELD = re.compile(r"\s*(?:[a-z]+:(?: |$)|NAME )")
_MOST_LINES = 6
_CLOCK = re.compile(r"(?:(\d{1,9}) days? )?\b(\d{1,9}):(\d\d):(\d\d) to go")
_PARTS = re.compile(r"\b((?:\d{1,9}[dhms] ?){1,4}) to go")
_HOURS = {"d": 24, "h": 1, "m": 1 / 60, "s": 1 / 3600}
_DONE = re.compile(r"\b(\d{1,3}(?:[.,]\d{1,9})?)% done")
_BYTES = r"\d[\d.,]{0,30}[BKMGTPE]?"
_PROGRESS = re.compile(
    rf"\b(?P<done>{_BYTES})(?: / (?P<total>{_BYTES}))? (?P<verb>scanned|issued)"
    rf"(?: out of (?P<out_of>{_BYTES}))? (?:at )?(?P<rate>{_BYTES})/s"
)
_TOTAL = re.compile(rf"\b({_BYTES}) total")
# ZFS has no unit above seconds, and writes a question mark for a thousand of them.
_SECONDS = {"": 1e-9, "ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "?": 1e3}
# ZFS gives no time below this rate, which is also that of any resilver's first minutes.
_SLOW_BYTES_A_SECOND = 10 * 2**20
_WARM_UP_SECONDS = 3600
# If a pass began longer before its file was written, that file is likely a later copy.
_OLDEST_PASS_SECONDS = 60 * 86400


class Resilver(NamedTuple):
    hours_left: float | None = None
    done: float = 0.0
    uses_file_time: bool = False
    """Whether `hours_left` rests on when the file was saved, as the output has no timestamp."""


def in_text(lines: Sequence[Line]) -> dict[str, Resilver]:
    found = {}
    for index, line in enumerate(lines):
        if runs := _RUNS.search(line.text):
            text = " ".join(_words_of_a_field(lines[index : index + _MOST_LINES]))
            found[runs[1] or WHOLE_POOL] = _from_text(text, "scanned" if runs[1] else "issued")
    return found


def _words_of_a_field(lines: Sequence[Line]) -> Iterator[str]:
    yield from lines[0].text.split()
    for line in lines[1:]:
        if _NEXT_FIELD.match(line.text):
            return
        yield from line.text.split()


def _from_text(text: str, verb: str) -> Resilver:
    percent = _DONE.search(text)
    done = float(percent[1].replace(",", ".")) / 100 if percent else 0.0
    if clock := _CLOCK.search(text):
        parts = zip(clock.groups("0"), _HOURS.values(), strict=True)
        return Resilver(min(sum(int(x) * hours for x, hours in parts), LONGEST_HOURS), done)
    if time := _PARTS.search(text):
        pairs = re.findall(r"(\d+)(\w)", time[1])
        return Resilver(min(sum(int(x) * _HOURS[unit] for x, unit in pairs), LONGEST_HOURS), done)
    for progress in _PROGRESS.finditer(text):
        if progress["verb"] == verb or progress["out_of"]:
            last = _TOTAL.search(text)
            total = progress["total"] or progress["out_of"] or (last and last[1])
            return _at_rate(bytes_of(progress["done"]), bytes_of(total), bytes_of(progress["rate"]))
    return Resilver()


def in_json(pool: dict[str, Any], now: float, *, uses_file_time: bool) -> dict[str, Resilver]:
    """The resilvers under way in a pool, by vdev. `now` is the Unix time of the output."""
    scan, found = value_of(pool, "scan_stats", dict, {}), {}
    if (scan.get("function"), scan.get("state")) == ("RESILVER", "SCANNING"):
        seconds = now - (bytes_of(scan.get("pass_start")) or 0)
        resilver = Resilver()
        if 0 < seconds < (_OLDEST_PASS_SECONDS if uses_file_time else now):
            total = (bytes_of(scan.get("to_examine")) or 0) - (bytes_of(scan.get("skipped")) or 0)
            rate = (bytes_of(scan.get("issued_bytes_per_scan")) or 0) / seconds
            resilver = _at_rate(bytes_of(scan.get("issued")), total, rate)
        found[WHOLE_POOL] = resilver._replace(uses_file_time=uses_file_time)
    for name, rebuild in value_of(scan, "rebuild_stats", dict, {}).items():
        if value_of(rebuild, "state", str, "") == "ACTIVE":
            seconds = _seconds(rebuild.get("pass_time"))
            rate = (bytes_of(rebuild.get("pass_scanned")) or 0) / seconds if seconds else 0
            scanned, to_scan = (bytes_of(rebuild.get(key)) for key in ("scanned", "to_scan"))
            found[name] = _at_rate(scanned, to_scan, rate)
    return found


def _seconds(value: object) -> float:
    found = re.fullmatch(r"(\d{1,24})([num]?s|\?|)", str(value))
    return int(found[1]) * _SECONDS[found[2]] if found else 0.0


def _at_rate(done: float | None, total: float | None, rate: float | None) -> Resilver:
    if not (done and total and rate) or done > total:
        return Resilver()
    if rate < _SLOW_BYTES_A_SECOND and done / rate < _WARM_UP_SECONDS:
        return Resilver()
    return Resilver(min((total - done) / rate / 3600, LONGEST_HOURS), done / total)
