"""Time zones, by offset, abbreviation or name."""

import datetime
import re
import zoneinfo

from mttdl_fast._text.messages import option, quoted
from mttdl_fast.errors import InputError

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?)(?::?([0-5]\d))?(?: ?[(\[]?[A-Z][\w /]*)?")
_HOURS_EAST = {
    name: hours
    for names, hours in {
        "Z UT UTC GMT WET": 0, "WEST": 1, "CET MEZ": 1, "CEST MESZ EET SAST": 2, "EEST MSK": 3,
        "HKT SGT AWST": 8, "JST KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
        "EDT": -4, "EST CDT": -5, "MDT": -6, "MST PDT": -7, "PST AKDT": -8, "AKST": -9, "HST": -10,
    }.items()
    for name in names.split()
}  # fmt: skip
# These mean other zones elsewhere, but not in a column that has their other season too.
_AMBIGUOUS = {"CST": ("CDT", -6), "BST": ("GMT", 1)}
_NAME = re.compile(r"[A-Za-z_]+(?:/[\w+-]+){1,2}", re.A)


def zone_of(text: str, neighbours: frozenset[str] = frozenset()) -> datetime.tzinfo | None:
    """The zone that a text names, or None if unknown or ambiguous.

    `neighbours` are the other zone names in its column.
    """
    hours: float | None = _HOURS_EAST.get(key := text.strip("()[] ").upper())
    if key in _AMBIGUOUS and _AMBIGUOUS[key][0] in neighbours:
        hours = _AMBIGUOUS[key][1]
    elif (offset := _OFFSET.fullmatch(key)) and int(offset[2]) <= 14:
        hours = (int(offset[2]) + int(offset[3] or 0) / 60) * (-1 if offset[1] == "-" else 1)
    if hours is not None:
        return datetime.timezone(datetime.timedelta(hours=hours))
    try:
        return zoneinfo.ZoneInfo(name) if _NAME.fullmatch(name := text.strip("()[] ")) else None
    except (KeyError, ValueError, OSError):
        return None


def given_zone(text: str | None) -> datetime.tzinfo | None:
    if text is None:
        return None
    if (zone := zone_of(text)) is None:
        raise InputError(
            f"{option('timezone')}: {quoted(text)} is not a time zone, "
            "such as UTC, +05:30 or Europe/Berlin"
        )
    return zone
