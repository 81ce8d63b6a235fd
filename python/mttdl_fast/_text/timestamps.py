"""A column of times as logs write them, read into seconds from 1970 in UTC."""

import datetime
import functools
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._text.dates import UnreadableError, days_of
from mttdl_fast._text.messages import note, option, quoted
from mttdl_fast._text.numerals import plain
from mttdl_fast._text.zones import zone_of
from mttdl_fast.errors import InputError

DAY = 86_400
# The date, the clock, and what follows. A year may follow, as in 'Jan 31 15:04:05 UTC 2024'.
_PARTS = re.compile(
    r"(.*?)(?:T|(?<=\d{4}):|(?<=\d)_|(?<![\d:]))(\d\d?:\d\d(?::\d\d)?)(?:[.,]\d+)?(?![\d:])(.*)",
    re.A,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d)?(?:\.\d+)?([^\d].*|)", re.A)
_TAIL = re.compile(r" ?(?:([ap])\.?m\b\.?|uhr\b)? ?(.*?) ?(?:(?<= )(\d{4}))?\]?", re.I | re.A)
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d*)?(?:[eE][-+]?\d\d?)?", re.A)
_SPREADSHEET_DAYS = (32_874, 73_051)  # 1990 to 2100
_SPREADSHEET_1970 = 25_569
_LATEST = 8e9
_LONGEST = 100


class Calendar(NamedTuple):
    """What the user said about a column of times, which overrides what would be inferred."""

    order: str | None = None
    zone: datetime.tzinfo | None = None
    """The zone of the timestamps that name none."""
    unit_hours: float | None = None
    """The unit of timestamps that are plain numbers."""
    expected: frozenset[int] = frozenset()
    """Days that the dates should be among."""


def has_clock(text: str) -> bool:
    return re.search(r"\d:\d\d", text) is not None


def seconds_of(texts: Sequence[str], calendar: Calendar) -> Floats:
    """The Unix time of each text. Each distinct date, clock and zone is parsed only once."""
    if texts and _NUMBER.fullmatch(texts[0]) and not _is_compact(texts[0], calendar):
        return _from_numbers(texts, calendar)
    parts = [_split(text) for text in texts]
    try:
        days = days_of(dict.fromkeys(part[0] for part in parts), calendar.order, calendar.expected)
    except UnreadableError as error:
        error.text = next(x for x, part in zip(texts, parts, strict=True) if part[0] == error.text)
        raise
    zones = {part[2]: text for text, part in zip(texts, parts, strict=True) if part[1] is not None}
    offset = _offsets(zones, calendar.zone)
    return np.array(
        [
            DAY * days[date]
            + (0 if clock is None else clock - offset(zone, days[date], clock // 900))
            for date, clock, zone in parts
        ],
        dtype=np.float64,
    )


def _is_compact(text: str, calendar: Calendar) -> bool:
    spelling = r"(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d(?:\d{4}|\d{6})?"
    return calendar.unit_hours is None and re.fullmatch(spelling, text) is not None


def _split(text: str) -> tuple[str, int | None, str]:
    """The date, the second of the day if there is one, and the zone."""
    bare = (text if text.isascii() else plain(text))[:_LONGEST]
    if parts := _PARTS.fullmatch(bare):
        date, clock, rest = parts.groups()
    elif parts := _COMPACT.fullmatch(bare):
        date, clock, rest = parts[1], f"{parts[2]}:{parts[3]}:{parts[4] or 0}", parts[5]
    else:
        return text, None, ""
    if not date.strip(" [") and re.search(r"\d[-/. ]\w+[-/. ,]+\d\d", rest):  # The clock is first.
        *meridiems, date = re.split(r"(?i)^ ?([ap])\.?m\b", rest)
        meridiem, zone, year = "".join(meridiems), "", ""
    else:
        meridiem, zone, year = _tail(rest)
    if (second := _second(clock, meridiem)) is None or not date.strip():
        raise UnreadableError(text, "is not a date and time, such as 2024-01-31 15:04:05")
    return (date + year).strip(), second, zone


@functools.lru_cache(maxsize=1024)
def _tail(text: str) -> tuple[str, str, str]:
    tail = _TAIL.fullmatch(text)
    return (tail[1] or "", tail[2], f" {tail[3] or ''}") if tail else ("", text, "")


@functools.lru_cache(maxsize=2**17)
def _second(clock: str, meridiem: str | None) -> int | None:
    hour, minute, second = map(int, (*clock.split(":"), "0")[:3])
    if meridiem:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + (12 if meridiem in "pP" else 0)
    total = 3600 * hour + 60 * minute + second
    return total if minute < 60 and second <= 60 and total <= DAY else None


def _offsets(
    examples: dict[str, str], local: datetime.tzinfo | None
) -> Callable[[str, int, int], float]:
    """A function that gives a zone's UTC offset in seconds, for a day and a quarter-hour of it.

    `examples` has a text for each zone, for messages.
    """
    zones = {name: zone_of(name, frozenset(examples)) or local for name in examples}
    for name, text in examples.items():
        is_known = zone_of(name, frozenset(examples)) is not None
        if name and not is_known and not re.fullmatch(r"[A-Z]{3,5}", name):
            raise UnreadableError(text, f"ends in {quoted(name)}, which is not a time zone")
        # One zone for all, whichever it is, changes no lag.
        if zones[name] is None and len(zones) > 1:
            other = next(x for key, x in examples.items() if key != name)
            raise UnreadableError(
                text,
                f"has no sure time zone, unlike {quoted(other)}: name its zone, "
                f"as in {option('timezone', 'UTC')}",
            )

    @functools.cache
    def offset(name: str, day: int, quarter: int) -> float:
        timestamp = datetime.datetime(1970, 1, 1) + datetime.timedelta(day, 900 * quarter)
        shift = (zones[name] or datetime.UTC).utcoffset(timestamp)
        return shift.total_seconds() if shift else 0

    return offset


def _from_numbers(texts: Sequence[str], calendar: Calendar) -> Floats:
    for text in texts:
        if len(text) > _LONGEST or not _NUMBER.fullmatch(text):
            raise UnreadableError(text, f"is not a number, as {quoted(texts[0])} is")
    commas = [text for text in texts if "," in text]
    if commas and all(re.search(r",\d{3}$", text) for text in commas):
        raise UnreadableError(
            commas[0], "is ambiguous: write it without the comma, or with a point"
        )
    values = np.array([float(text.replace(",", ".")) for text in texts])
    lowest, highest = values.min(), values.max()
    if calendar.unit_hours is not None:
        seconds = values * 3600 * calendar.unit_hours
    elif scales := [x for x in (1, 1e3, 1e6, 1e9) if 5e8 * x < lowest and highest < 5e9 * x]:
        seconds = values / scales[0]
    elif _SPREADSHEET_DAYS[0] <= lowest and highest < _SPREADSHEET_DAYS[1]:
        note(f"numbers such as {texts[0]} were read as a spreadsheet's dates")
        seconds = (values - _SPREADSHEET_1970) * DAY
    else:
        raise InputError(
            f"{quoted(texts[0])} is a plain number: give its unit, as in {option('time_unit', 'h')}"
        )
    if np.abs(seconds).max() > _LATEST:
        raise UnreadableError(texts[int(np.abs(seconds).argmax())], "is over 250 years")
    return np.asarray(np.round(seconds))
