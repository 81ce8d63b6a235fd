"""How long a model's drives ran, from a column in any unit of time, in total or for each drive."""

import re
from collections.abc import Callable, Sequence
from fractions import Fraction

from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import note, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import Header, column_option, header_key

_UNIT = re.compile(r"poh$|(?:hour|hr|day|week|month|year|yr)s?|stunden|tage|jahre")
_OTHER_NAMES = {"poh": "h", "stunden": "h", "tage": "d", "jahre": "y"}
_MULTIPLE = re.compile(r"(?:in |\( ?|x ?)(?:(thousands?|k|1,?000s?|'?000s?)|(millions?|m))\b", re.I)
_EACH = re.compile(
    r"avg|average|mean|median|per(?:drive|disk|sample|unit)|each|^age|age(?:in)?(?:hour|day|month|year)"
)
_TOTAL = re.compile(
    r"total|sum|cumulative|(?:drive|disk|device|hdd|ssd|unit)s?(?:hour|hr|day|week|month|year)"
)
_LONGEST_LIFE_DAYS = 20 * 365


def days_in(unit: str) -> Fraction | None:
    """Returns the days in a unit such as 'h' or 'drive-years', or None for any other text."""
    key = re.sub(r"^(?:drive|disk|device)s?", "", header_key(unit))
    hours = HOURS.get(_OTHER_NAMES.get(key, key))
    return None if hours is None else hours / 24


def column_unit(name: str, below: str) -> tuple[Fraction, int]:
    """Returns the days in a column's unit, and its multiple. `below` is from a row of units."""
    units = _UNIT.findall(header_key(name))
    multiple = _MULTIPLE.search(name)
    days = days_in(below) or (days_in(units[0]) if units else None) or Fraction(1)
    return days, 1 if multiple is None else 1000 if multiple[1] else 10**6


def is_for_each_drive(
    header: Header, days: Sequence[Fraction], drive_counts: Callable[[], list[Fraction]]
) -> bool:
    """Tells whether the column holds one drive's time. It reads the counts only if it must."""
    name = header.name("drive-days")
    key = header_key(name)
    if "drive-count" not in header.columns:
        if _EACH.search(key):
            raise InputError(
                f"{quoted(name)} is the time of one drive; name the column with their number, "
                f"by {column_option('drive-count')}"
            )
        if not (_TOTAL.search(key) or header.was_chosen("drive-days")):
            note(f"{quoted(name)} was read as the time of all a model's drives together")
        return False
    if header.was_chosen("drive-count"):
        return True
    said_each = _EACH.search(key)
    if not said_each and (_TOTAL.search(key) or max(days) > _LONGEST_LIFE_DAYS):
        return False
    counts = drive_counts()
    may_be_total = all(total >= count for total, count in zip(days, counts, strict=True))
    if max(counts) == 1:
        return False
    drives = header.name("drive-count")
    if may_be_total and not said_each:
        advice = f"{column_option('drive-count', header.columns['drive-count'] + 1)} for each drive"
        if not header.was_chosen("drive-days"):
            total = column_option("drive-days", header.columns["drive-days"] + 1)
            raise InputError(f"{quoted(name)} is ambiguous: give {total} for a total, or {advice}")
        note(f"{quoted(name)} was read as a total; give {advice}")
        return False
    note(f"{quoted(name)} was read as the time of each drive, and multiplied by {quoted(drives)}")
    return True
