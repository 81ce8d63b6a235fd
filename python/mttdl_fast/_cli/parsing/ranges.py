"""Lists and ranges of values, for the axes of a sweep."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from mttdl_fast._text import quantities
from mttdl_fast._text.errors import InputError, ambiguous, quoted
from mttdl_fast._text.numerals import plain, split_unit

Parser = Callable[[str], float]

DEFAULT_POINTS = 11
MAX_AXIS_POINTS = 1_000_000

_RANGE = re.compile(r"(?P<low>[^:]+?)\.\.(?P<high>[^:.][^:]*?)(?::(?P<points>\d+))?(?P<log>:?log)?")


def parse_values(texts: Iterable[str], parse: Parser) -> list[float]:
    """Expand each text, a value, a list or LOW..HIGH[:POINTS][:log]. Repeats are dropped."""
    values: list[float] = []
    for text in texts:
        # A comma between two digits may belong to a number, so it is left for later.
        for item in re.split(r";|(?<!\d),|,(?!\d)", plain(text)):
            values += _expand_commas(item.strip(), parse)
    return list(dict.fromkeys(values))


def _expand_commas(text: str, parse: Parser) -> list[float]:
    if "," not in text:
        return _expand(text, parse)
    try:
        as_list = [value for item in text.split(",") for value in _expand(item, parse)]
    except InputError:
        return _expand(text, parse)
    try:
        as_number = _expand(text, parse)
    except InputError:
        return as_list
    if re.search(r",\d\d,", text):  # 1,10,100 is a number too, but only in Indian grouping
        return as_list
    number = f"{as_number[0]:g}" if ".." not in text else "the numbers without commas"
    raise ambiguous(text, [number, f"the list '{text.replace(',', ', ')}'"])


def _expand(text: str, parse: Parser) -> list[float]:
    match = _RANGE.fullmatch(text)
    if not match:
        if ".." in text or ":" in text:
            raise InputError(f"{quoted(text)} is not a range: write LOW..HIGH:POINTS, as in 1..4:7")
        return [parse(text)]

    high = parse(match["high"])
    # In '1..4%' the unit is meant for both ends.
    unit = "" if split_unit(match["low"])[1] else split_unit(match["high"])[1]
    low = parse(match["low"] + unit)
    whole = isinstance(low, int)
    if match["points"]:
        points = quantities.count(match["points"])
    else:
        points = int(abs(high - low)) + 1 if whole and not match["log"] else DEFAULT_POINTS
    if points > MAX_AXIS_POINTS or (points < 2 and low != high):
        raise InputError(
            f"{quoted(text)} has {points:,} points; a range takes 2 to {MAX_AXIS_POINTS:,}"
        )
    if match["log"] and min(low, high) <= 0:
        raise InputError(f"{quoted(text)} is logarithmic, so it cannot reach zero")
    spaced = (np.geomspace if match["log"] else np.linspace)(low, high, points)
    # Rounding turns 0.30000000000000004 back into the 0.3 that a reader will filter on.
    return [round(value) if whole else float(f"{value:.14g}") for value in spaced.tolist()]
