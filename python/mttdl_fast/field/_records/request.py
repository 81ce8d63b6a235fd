"""What a caller says of the files to read: which rows count, and how their times are written."""

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import NamedTuple

from mttdl_fast._text.dates import date_order
from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import all_quoted, located, option, quoted
from mttdl_fast._text.timestamps import DAY, Calendar, has_clock, seconds_of
from mttdl_fast._text.zones import given_zone
from mttdl_fast.errors import InputError
from mttdl_fast.field._records.columns import as_text

Names = str | Iterable[str] | None
Progress = Callable[[int, int], object]


def name_list(names: Names) -> list[str]:
    if names is None:
        return []
    return [str(names)] if isinstance(names, str | Integral) else list(map(str, names))


def model_key(name: str) -> str:
    return " ".join(name.casefold().split())


def is_same_model(first: str, second: str) -> bool:
    """One table may write 'HGST HUH728080ALE600' where another leaves the maker out."""
    short, long = sorted(map(model_key, (first, second)), key=len)
    return f" {long}".endswith(f" {short}")


@dataclass(frozen=True)
class Selection:
    """Of drive models."""

    only: tuple[str, ...] = ()
    without: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.only or self.without)

    def keeps(self, model: str) -> bool:
        def among(names: Iterable[str]) -> bool:
            return any(is_same_model(model, name) for name in names)

        return (not self.only or among(self.only)) and not among(self.without)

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
    """In seconds. The period holds the start, and not the end."""
    bounds_are_dates: tuple[bool, ...] = ()
    """For each of the two that was given."""
    progress: Progress | None = None

    def check_bounds(self, is_dated: bool) -> None:
        """Among dates, a plain number would count from 1970."""
        if any(is_date != is_dated for is_date in self.bounds_are_dates):
            kind, like = ("dates", "dates") if is_dated else ("plain numbers", "such numbers")
            names = f"{option('start')} and {option('end')}"
            raise InputError(f"its times are {kind}, so {names} must be {like} too")


def request_of(
    *,
    model: Names,
    without_model: Names,
    start: object,
    end: object,
    order: str | None,
    timezone: str | None,
    time_unit: str | None,
    progress: Progress | None,
) -> Request:
    zone = given_zone(as_text(timezone))
    calendar = Calendar(date_order(as_text(order)), zone, _unit_hours(as_text(time_unit)))
    selection = Selection(tuple(name_list(model)), tuple(name_list(without_model)))
    first = -math.inf if start is None else _bound("start", str(start), calendar)
    last = math.inf if end is None else _bound("end", str(end), calendar)
    if first >= last:
        raise InputError(f"{option('start')} must be before {option('end')}")
    are_dates = tuple(not is_plain_number(str(x)) for x in (start, end) if x is not None)
    return Request(calendar, selection, first, last, are_dates, progress)


def _unit_hours(text: str | None) -> float | None:
    if text is None:
        return None
    if (hours := HOURS.get(text.strip().lower())) is None:
        raise InputError(f"{option('time_unit')}: {quoted(text)} is not one of s, min, h, d, w, y")
    return float(hours)


def is_plain_number(text: str) -> bool:
    return text.replace(".", "", 1).isdecimal() and len(text.partition(".")[0]) < 8


def _bound(name: str, text: str, calendar: Calendar) -> float:
    """An end that is a date alone takes in that day."""
    with located(option(name)):
        if (is_number := is_plain_number(text)) and calendar.unit_hours is None:
            raise InputError(f"{quoted(text)} is no date; a number needs {option('time_unit')}")
        own = calendar if is_number else calendar._replace(unit_hours=None)
        (seconds,) = seconds_of([text.strip()], own)
    whole_day = name == "end" and not is_number and not has_clock(text) and seconds % DAY == 0
    return float(seconds + DAY * whole_day)
