"""A column of dates, without their times of day.

Date libraries guess the order of day and month for each value. Here the whole column settles it.
"""

import datetime
import re
from collections.abc import Collection, Sequence

from mttdl_fast._text.messages import note, option, quoted
from mttdl_fast.errors import InputError

ORDERS = ("ymd", "dmy", "mdy")
EPOCH = datetime.date(1970, 1, 1)
_YEARS = range(1970, 2200)
_LONGEST_LOG_DAYS = 15 * 365
# How they begin in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei",
    "jun|juin|giu", "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov",
    "dec|dez|déc|dic",
)  # fmt: skip
_IGNORED_WORD = re.compile(
    r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|st|nd|rd|th|er|of|the|de|at|um|[年月日년월일]"
)


class UnreadableError(InputError):
    """A cell that cannot be read as its column's type."""

    def __init__(self, text: str, problem: str) -> None:
        super().__init__(f"{quoted(text)} {problem}" if text else "the cell is empty")
        self.text = text


def date_order(text: str | None) -> str | None:
    key = text and re.sub(r"[^a-z]|(?<=([dmy]))\1", "", text.lower())
    if (order := {"dayfirst": "dmy", "monthfirst": "mdy"}.get(key or "", key)) in (None, *ORDERS):
        return order
    raise InputError(f"{option('date_order')}: {quoted(str(text))} is not one of dmy, mdy, ymd")


def days_of(
    texts: Collection[str], order: str | None, expected: Collection[int] = ()
) -> dict[str, int]:
    """The day since 1970 of each text. In doubt, an order that gives only `expected` days wins."""
    readings = {text: _readings(text) for text in texts}
    ambiguous = {text: found for text, found in readings.items() if "" not in found}
    days = {text: found[""] for text, found in readings.items() if "" in found}
    if ambiguous:
        order = order or _inferred_order(ambiguous, days.values(), expected)
        for text, found in ambiguous.items():
            if order not in found:
                raise UnreadableError(text, f"is not a date in the order {order}")
            days[text] = found[order]
    return days


def day_text(day: float) -> str:
    return (EPOCH + datetime.timedelta(days=day // 1)).isoformat()


def _readings(text: str) -> dict[str, int]:
    """The day under each order that fits. A text that shows its own order has the one key ''."""
    tokens = re.findall(r"[0-9]+|[^\W\d_]+", text.lower()) if len(text) < 100 else []
    numbers = [token for token in tokens if token.isdecimal()]
    words = [x for x in tokens if not x.isdecimal() and not _IGNORED_WORD.fullmatch(x)]
    if len(numbers) == 1 and len(numbers[0]) == 8 and not words:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    found: dict[str, int | None] = {}
    if len(words) == 1 and (month := _month(words[0])):
        if len(numbers) == 1:
            raise UnreadableError(text, "needs both a day and a year")
        if len(numbers) == 2:
            year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
            found[""] = _day(year, str(month), day)
    elif len(numbers) == 3 and not words:
        if len(numbers[0]) == 4:
            found[""] = _day(*numbers)
        else:
            found = {x: _day(*(numbers[x.index(part)] for part in "ymd")) for x in ORDERS}
    if not (valid := {order: day for order, day in found.items() if day is not None}):
        raise UnreadableError(text, "is not a date, such as 2024-01-31 or 31 Jan 2024")
    return valid


def _month(word: str) -> int | None:
    return next((k for k, starts in enumerate(_MONTHS, 1) if re.match(starts, word)), None)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    number = int(year) if len(year) == 4 else 1970 + (int(year) + 30) % 100
    try:
        date = datetime.date(number, int(month), int(day))
    except ValueError:
        return None
    return (date - EPOCH).days if number in _YEARS else None


def _inferred_order(
    readings: dict[str, dict[str, int]], known: Collection[int], expected: Collection[int]
) -> str:
    orders: Sequence[str] = ORDERS
    example = ""
    for text, found in readings.items():
        if not (left := [order for order in orders if order in found]):
            raise UnreadableError(
                text, f"and {quoted(example)} put the day, month and year in different orders"
            )
        orders, example = left, text if len(left) < len(orders) else example
    days = {order: [found[order] for found in readings.values()] for order in orders}
    # Days that are read as two-digit years spread a log over decades.
    spans = {order: max(*x, *known, 0) - min(*x, *known, 10**6) for order, x in days.items()}
    if "ymd" in days and spans["ymd"] > _LONGEST_LOG_DAYS > min(spans.values()):
        del days["ymd"]
    days = {order: x for order, x in days.items() if set(x) <= set(expected)} or days
    first, *others = days
    if all(days[order] == days[first] for order in others):
        return first
    text = next(x for x, found in readings.items() if len({found[order] for order in days}) > 1)
    if "dmy" in days and all(re.fullmatch(r"\d+\. ?\d+\. ?\d{4}", x) for x in readings):
        note(f"{quoted(text)} was read with the day first, as is usual with points")
        return "dmy"
    choices = [f"{option('date_order', x)} for {day_text(readings[text][x])}" for x in days]
    raise UnreadableError(text, f"is ambiguous: give {', or '.join(choices)}")
