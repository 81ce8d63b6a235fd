"""How often something happens, as in '0.9/y', '0.1%' or '1 in 1000 years'."""

import re
from collections.abc import Callable
from fractions import Fraction

from mttdl_fast._text.durations import HOURS, YEAR, any_hours
from mttdl_fast._text.messages import ambiguous, quoted, tried
from mttdl_fast._text.numerals import Usual, plain, positive, spelled, typed_number
from mttdl_fast.errors import InputError

DISASTERS = Usual(1e-9, 100, "a disaster rate of up to 100% a year")
LATENT_ERRORS = Usual(1e-5, 1000, "a drive with 0.00001 to 1,000 latent errors a year")
_UNIT = re.compile(
    r"(?P<percent>%|percent|pct)? ?(?:(?:/ ?|(?:an?|per|in|every) )(?P<time>.+))?", re.I
)


def disaster_percent(text: str) -> float:
    """A disaster rate in percent a year, as an AFR is given."""
    return _scaled(100 * _per_year(text, disaster_percent), text, DISASTERS)


def latent_errors_per_year(text: str) -> float:
    return _scaled(_per_year(text, latent_errors_per_year), text, LATENT_ERRORS)


def _scaled(value: Fraction, text: str, usual: Usual) -> float:
    return usual.checked(positive(value, text), text) if value else 0.0


def _per_year(text: str, parse: Callable[[str], float]) -> Fraction:
    if plain(text).lower() in ("none", "never"):
        return Fraction(0)
    value, unit = typed_number(text, parse)
    parts = _UNIT.fullmatch(unit)
    hours = parts and _hours(parts["time"] or "y")
    if value < 0 or not parts or not hours:
        raise InputError(f"{quoted(text)} is not a rate, such as 0.1%, 0.9/y or '1 in 1000y'")
    if value and not unit:
        raise ambiguous(text, [spelled(value) + each for each in ("%", "/y", "/h")], parse)
    return value / (100 if parts["percent"] else 1) * YEAR / hours


def _hours(text: str) -> Fraction | None:
    """The hours of a time or of a bare unit, or None if it is unreadable or doubtful."""
    if text.lower() in HOURS:
        return HOURS[text.lower()]
    # Nobody means one year by 'one in 1,000 years'.
    hours, notes = tried(any_hours, re.sub(r"^([1-9]\d{0,2}),(?=000\b|000[a-z])", r"\1", text))
    return None if notes or hours is None else Fraction(hours)
