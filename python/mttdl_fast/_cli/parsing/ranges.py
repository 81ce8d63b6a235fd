"""Lists and ranges of values, for the axes of a sweep."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from mttdl_fast._text import quantities
from mttdl_fast._text.messages import ambiguous, note, quoted, tried, typed
from mttdl_fast._text.numerals import plain, split_unit
from mttdl_fast.errors import InputError

Parser = Callable[[str], float]

DEFAULT_POINTS = 11
MAX_AXIS_POINTS = 1_000_000

_RANGE = re.compile(r"(?P<low>[^:]+?)\.\.(?P<high>[^:.][^:]*?)(?::(?P<points>\d+))?(?P<log>:?log)?")
_LONGEST_RANGE = 200
_MOST_VALUES = 5_000_000


class _Span(NamedTuple):
    """A value or a range, not yet expanded, since a text is tried in several readings."""

    low: float
    high: float
    points: int = 1
    logarithmic: bool = False

    def values(self) -> list[float]:
        if self.points == 1:
            return [self.low]
        spacing = np.geomspace if self.logarithmic else np.linspace
        spaced = spacing(self.low, self.high, self.points).tolist()
        # Rounding turns 0.30000000000000004 back into the 0.3 that a reader will filter on.
        return [round(x) if isinstance(self.low, int) else float(f"{x:.14g}") for x in spaced]


def parse_values(texts: Iterable[str], parse: Parser) -> list[float]:
    """Expand each text, a value, a list or LOW..HIGH[:POINTS][:log]. Repeats are dropped."""
    spans = [span for text in texts for span in _spans(text, parse)]
    if (points := sum(span.points for span in spans)) > _MOST_VALUES:
        raise InputError(f"these are {points:,} values, and an option takes {_MOST_VALUES:,}")
    return list(dict.fromkeys(value for span in spans for value in span.values()))


def _spans(text: str, parse: Parser) -> list[_Span]:
    # A comma between two digits may belong to a number, so it is left for later.
    items = re.split(r";|(?<!\d),(?! ?[Mm]ax)|,(?!\d| ?[Mm]ax)", plain(text))
    return [span for item in items for span in _between_commas(item.strip(), parse)]


def _between_commas(text: str, parse: Parser) -> list[_Span]:
    """'12,24h' is 12.24 hours to some, and two times to others."""
    if "," not in text:
        return [_span(text, parse)]

    def listed(items: str) -> list[_Span]:
        return [_span(item.strip(), parse) for item in items.split(";")]

    *firsts, last = text.split(",")
    items = [x if tried(listed, x)[0] else _with_unit_of(last, x, parse) for x in firsts] + [last]
    as_list, doubts_of_list = tried(listed, ";".join(items))
    is_number = tried(listed, text)[0] is not None
    in_thousands = re.search(r",\d{3}(?!\d)", text) is not None
    stand_alone = items == text.split(",")
    if as_list and stand_alone and not is_number:
        return listed(";".join(items))
    # No value of a list starts with a zero, as the '000' of '1,000' would.
    if as_list is None or re.search(r",0\d", text) or (doubts_of_list and is_number):
        return listed(text)
    # 1,10,100 is a number too, but only in Indian grouping.
    if re.search(r",\d\d,", text) or not (is_number or (in_thousands and len(items) == 2)):
        return listed(";".join(items))

    numbers = [text.replace(",", ".")]
    if in_thousands:
        numbers.insert(0, text.replace(",", ""))
    if not is_number or stand_alone:
        raise ambiguous(text, [*numbers, ", ".join(items)], lambda x: _spans(x, parse))
    one = next((x for x in numbers if tried(listed, x)[0] == tried(listed, text)[0]), text)
    note(f"{quoted(text)} was read as {typed(one)}; for a list, write {typed(','.join(items))}")
    return listed(text)


def _with_unit_of(last: str, first: str, parse: Parser) -> str:
    """In '1..4%' the unit is meant for both ends. The 'k' of '1..100k' is not a unit."""
    ends = (tried(split_unit, text)[0] for text in (first.split("..")[-1], last.split("..")[-1]))
    own, shared = (end[1].partition(":")[0] if end else "0" for end in ends)
    if own or re.search(r"\d", shared) or isinstance(tried(parse, first)[0], int):
        return first
    return first + shared


def _span(text: str, parse: Parser) -> _Span:
    match = _RANGE.fullmatch(text) if len(text) <= _LONGEST_RANGE else None
    if not match:
        if ".." in text or (":" in text and tried(parse, text)[0] is None):
            raise InputError(f"{quoted(text)} is not a range: write LOW..HIGH:POINTS")
        value = parse(text)
        return _Span(value, value)

    high = parse(match["high"])
    low = parse(_with_unit_of(match["high"], match["low"], parse))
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
    return _Span(low, high, points, bool(match["log"]))
