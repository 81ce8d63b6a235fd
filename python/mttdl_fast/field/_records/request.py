"""What a caller says of the files to read: which rows count, and how their times are written."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mttdl_fast._text.dates import date_order
from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import all_quoted, located, option, quoted
from mttdl_fast._text.timestamps import DAY, Calendar, has_clock, seconds_of
from mttdl_fast._text.zones import given_zone
from mttdl_fast.errors import InputError

Names = str | Iterable[str] | None
Progress = Callable[[int, int], object] | None


def name_list(names: object) -> list[str]:
    if isinstance(names, Iterable) and not isinstance(names, str):
        return list(map(str, names))
    return [] if names is None else [str(names)]


def model_key(name: str) -> str:
    return " ".join(name.casefold().split())


def is_same_model(first: str, second: str) -> bool:
    """One table may write 'HGST HUH728080ALE600' where another leaves the maker out."""
    short, long = sorted(map(model_key, (first, second)), key=len)
    return f" {long}".endswith(f" {short}")


@dataclass(frozen=True)
class Selection:
    """The drive models to keep, and those to leave out."""

    only: tuple[str, ...] = ()
    without: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.only or self.without)

    def keeps(self, model: str) -> bool:
        is_wanted = not self.only or any(is_same_model(model, name) for name in self.only)
        return is_wanted and not any(is_same_model(model, name) for name in self.without)

    def check(self, models: Collection[str]) -> None:
        for name in (*self.only, *self.without):
            if not any(is_same_model(model, name) for model in models):
                alike = [x for x in models if model_key(name) in model_key(x)]
                present = all_quoted(alike or sorted(filter(None, models))) or "no model column"
                raise InputError(f"no drive is of the model {quoted(name)}; there is {present}")
        if models and not any(map(self.keeps, models)):
            raise InputError("every model was left out")


class Request(NamedTuple):
    calendar: Calendar = Calendar()
    selection: Selection = Selection()
    start: float = -math.inf
    end: float = math.inf
    """The period is in seconds. It includes its start, and not its end."""
    bounds_are_dates: tuple[bool, ...] = ()
    """For each of start and end that was given, whether it was a date."""
    progress: Progress = None

    def check_bounds(self, is_dated: bool) -> None:
        """Among dates, a plain number would count from 1970."""
        if any(is_date != is_dated for is_date in self.bounds_are_dates):
            kind, like = ("dates", "dates") if is_dated else ("plain numbers", "such numbers")
            names = f"{option('start')} and {option('end')}"
            raise InputError(f"its times are {kind}, so {names} must be {like} too")


def calendar_of(order: object, timezone: object = None, time_unit: object = None) -> Calendar:
    order_text, zone, unit = (x if x is None else str(x) for x in (order, timezone, time_unit))
    if unit is not None and unit.strip().lower() not in HOURS:
        raise InputError(f"{option('time_unit')}: {quoted(unit)} is not one of s, min, h, d, w, y")
    hours = None if unit is None else float(HOURS[unit.strip().lower()])
    return Calendar(date_order(order_text), given_zone(zone), hours)


def request_of(
    calendar: Calendar, only: Names, without: Names, start: object, end: object, progress: Progress
) -> Request:
    selection = Selection(tuple(name_list(only)), tuple(name_list(without)))
    first = -math.inf if start is None else _bound("start", str(start), calendar)
    last = math.inf if end is None else _bound("end", str(end), calendar)
    if first >= last:
        raise InputError(f"{option('start')} must be before {option('end')}")
    are_dates = tuple(not is_plain_number(str(x)) for x in (start, end) if x is not None)
    return Request(calendar, selection, first, last, are_dates, progress)


def is_plain_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and len(text.partition(".")[0]) < 8


def _bound(name: str, text: str, calendar: Calendar) -> float:
    """Returns the seconds of a start or an end. An end with no time of day includes that day."""
    with located(option(name)):
        if (is_number := is_plain_number(text)) and calendar.unit_hours is None:
            raise InputError(f"{quoted(text)} is no date; a number needs {option('time_unit')}")
        own = calendar if is_number else calendar._replace(unit_hours=None)
        (seconds,) = seconds_of([text.strip()], own)
    whole_day = name == "end" and not is_number and not has_clock(text) and seconds % DAY == 0
    return float(seconds + DAY * whole_day)
