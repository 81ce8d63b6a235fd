"""The flags that only a whole system has."""

import re
from collections.abc import Callable, Sequence
from typing import Any

from mttdl_fast._cli.parsing.settings import flag, one_of
from mttdl_fast._text import durations, quantities
from mttdl_fast._text.messages import located, quoted
from mttdl_fast._text.numerals import plain, typed_number
from mttdl_fast.errors import InputError

REBUILD_LAWS = {
    "exponential": "rebuild times vary widely about their mean",
    "fixed": "every rebuild takes just its time",
}


def rebuild_law(text: str) -> str:
    return one_of(REBUILD_LAWS, text)


def weibull_shape(text: str) -> float:
    value, unit = typed_number(text, weibull_shape)
    if unit or not 0.2 <= value <= 20:
        raise InputError(f"{quoted(text)} must be a number from 0.2 to 20, such as 1.12")
    return float(value)


def age_hours(text: str) -> float:
    return (
        0.0 if re.fullmatch(r"new|0+ ?[hdy]?", plain(text).lower()) else durations.any_hours(text)
    )


def precision(text: str) -> float:
    if not 1e-4 <= (percent := quantities.percent(text, precision)) <= 50:
        raise InputError(f"{quoted(text)} must be from 0.0001% to 50%")
    return percent / 100


def by_type(texts: Sequence[str], parse: Callable[[str], float], example: str) -> dict[str, float]:
    values: dict[str, float] = {}
    for text in texts:
        kind, _, value = (part.strip() for part in text.rpartition("="))
        if not kind:
            raise InputError(f"{quoted(text)} needs a type of domain and a value, as in {example}")
        if kind in values:
            raise InputError(f"{quoted(kind)} is given twice")
        values[kind] = parse(value)
    return values


def parse_given(**options: tuple[Any, Callable[[Any], Any]]) -> dict[str, Any]:
    """Reads each option that was given, from its text and its parser."""
    values = {}
    for name, (text, parse) in options.items():
        if text is not None:
            with located(flag(name)):
                values[name] = parse(text)
    return values
