"""Lengths of time as operators, data sheets and storage tools write them, read into hours."""

import math
import re
from fractions import Fraction

from mttdl_fast._text.messages import ambiguous, quoted
from mttdl_fast._text.numerals import (
    Usual,
    amount,
    plain,
    positive,
    spelled,
    split_unit,
    typed_number,
)
from mttdl_fast.errors import InputError
from mttdl_fast.units import HOURS_PER_YEAR

YEAR = Fraction(HOURS_PER_YEAR)
HOURS = {
    name: hours
    for names, hours in {
        "s sec secs second seconds": Fraction(1, 3600),
        "min mins minute minutes": Fraction(1, 60),
        "h hr hrs hour hours": Fraction(1),
        "d day days": Fraction(24),
        "w wk wks week weeks": Fraction(168),
        "mo month months": YEAR / 12,
        "y yr yrs year years": YEAR,
    }.items()
    for name in names.split()
}
_SCHEDULES = {
    "daily": HOURS["d"],
    "weekly": HOURS["w"],
    "monthly": HOURS["mo"],
    "quarterly": 3 * HOURS["mo"],
    "yearly": YEAR,
}
_MULTIPLES = {"k": 10**3, "K": 10**3, "M": 10**6, "million": 10**6}
_CLOCK = re.compile(r"(?:(\d+) ?(?:d|days?),? ?)?(\d+):([0-5]\d):([0-5]\d)", re.I | re.A)
_TERM = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+)(?:,? and |, | )?", re.I | re.A)

MTBF = Usual(4_000, 2e8, "an MTBF of 4,000 to 200 million hours")
LIFE = Usual(4_000, 1e11, "a lifetime of 4,000 to 1e11 hours")
REBUILD = Usual(1 / 60, HOURS_PER_YEAR, "a rebuild of a minute to a year")
REPLACE = Usual(1 / 60, HOURS_PER_YEAR, "a wait of a minute to a year")
SCRUB = Usual(1, 10 * HOURS_PER_YEAR, "a scrub every hour to every ten years")
MISSION = Usual(1 / 3600, 1000 * HOURS_PER_YEAR, "a mission of a second to 1,000 years")


def mtbf_hours(text: str) -> float:
    return _hours(text, MTBF)


def life_hours(text: str) -> float:
    return _hours(text, LIFE)


def rebuild_hours(text: str) -> float:
    return _hours(text, REBUILD)


def replace_hours(text: str) -> float:
    """The wait for a replacement, which may be 0, as with a hot spare."""
    nothing = re.fullmatch(r"none|0+(?:[.,]0+)? ?([a-z]*)", plain(text).lower())
    return 0.0 if nothing and nothing[1] in (None, "", *HOURS) else _hours(text, REPLACE)


def scrub_hours(text: str) -> float:
    return float(_SCHEDULES.get(plain(text).lower()) or _hours(text, SCRUB))


def any_hours(text: str) -> float:
    return _hours(text, Usual(0, math.inf, "any time"))


def mission_hours(text: str) -> float:
    # '8,760 h' is a year, where any other such comma might be a decimal one.
    grouped = re.fullmatch(r"([1-9]\d{0,2}),(\d{3}) ?(?:h|hrs?|hours)", plain(text), re.A)
    if grouped and (hours := int(grouped[1] + grouped[2])) % HOURS["mo"] == 0:
        return float(hours)
    return _hours(text, MISSION)


def _hours(text: str, usual: Usual) -> float:
    """A positive duration: '36h', '1.5 days', '2.5M hours', '1d12h', '0 days 05:23:11'."""

    def parse(spelling: str) -> float:
        return _hours(spelling, usual)

    numeral, unit = split_unit(bare := re.sub(r"^(?:finish=|[~<>≤≥] ?)", "", plain(text)))
    if re.search(r"\d", unit):
        return usual.checked(positive(_sum_of_terms(bare, text, usual), text), text)
    if multiple := re.fullmatch(r"(million|[kKM]) ?(h|hrs?|hours?)", unit):
        return amount(numeral, unit, Fraction(_MULTIPLES[multiple[1]]), usual, parse)
    if unit.lower() in HOURS:
        return amount(numeral, unit, HOURS[unit.lower()], usual, parse)
    if unit.lower() not in ("", "m"):
        raise _not_a_time(text)
    if not unit and "," in numeral:
        raise ambiguous(
            text, [f"{x}h" for x in (numeral.replace(",", ""), numeral.replace(",", "."))], parse
        )
    value = typed_number(bare, parse)[0]
    positive(value, text)
    units = {"": ["h", "d", "y"], "m": ["min", "mo"], "M": ["Mh", "min", "mo"]}[unit]
    raise ambiguous(text, [spelled(value) + each for each in units], parse)


def _sum_of_terms(bare: str, text: str, usual: Usual) -> Fraction:
    if clock := _CLOCK.fullmatch(bare):
        days, hours, minutes, seconds = (int(part or 0) for part in clock.groups())
        return 24 * days + hours + Fraction(60 * minutes + seconds, 3600)
    if pair := re.fullmatch(r"(\d+):([0-5]\d)", bare, re.A):
        spellings = [f"{pair[1]}h{pair[2]}min", f"{pair[1]}min{pair[2]}s"]
        raise ambiguous(text, spellings, lambda spelling: _hours(spelling, usual))
    terms = [(number, name.lower()) for number, name in _TERM.findall(bare)]
    names = {name for _, name in terms}
    # Beside hours or seconds, 'm' is minutes, as in the '5h23m' of a resilver.
    known = HOURS | ({"m": HOURS["min"]} if names & {"h", "s"} else {})
    if _TERM.sub("", bare) or not names <= known.keys():
        raise _not_a_time(text)
    sizes = [known[name] for _, name in terms]
    if sizes != sorted(set(sizes), reverse=True):
        raise _not_a_time(text)
    return sum((Fraction(x) * size for (x, _), size in zip(terms, sizes, strict=True)), Fraction())


def _not_a_time(text: str) -> InputError:
    return InputError(f"{quoted(text)} is not a time, such as 90min, 36h, 1d12h, 2w, 6mo or 5y")
