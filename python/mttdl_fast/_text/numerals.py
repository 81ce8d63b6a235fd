"""Numbers as people write them, with either decimal mark and with thousands separators.

The units that follow them are closed lists, because general unit libraries read this field's
spellings in their own way: 'mb' as millibarns, '1,5' as 15 and a year as 8,766 hours.
"""

import re
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, SupportsFloat

from mttdl_fast._text.messages import ambiguous, note, quoted, tried, typed
from mttdl_fast.errors import InputError

DECIMAL_MARKS = {"point": ".", "comma": ","}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<separator>[{grouping} '_])\d{{3}}(?:(?P=separator)\d{{3}})*"
    indian = rf"[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[{decimal}]?\d)(?P<whole>{western}|{indian}|\d*)"
        rf"(?:[{decimal}](?P<fraction>\d*))?(?P<exponent>[eE][-+]?\d{{1,3}})?",
        re.ASCII,
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_LEADING_NUMBER = re.compile(r"([-+]?[.,]?\d(?:[\d.,'_]| (?=\d))*(?:[eE][-+]?\d+)?)\s*(.*)")
_SUPERSCRIPT = re.compile("[⁻⁰¹²³⁴-⁹]+")
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u00d7": "x"})
_LONGEST_NUMERAL = 100
LONGEST_QUANTITY = 200
# Wide enough for any real value, and narrow enough that no product of them leaves a double.
_SMALLEST, _LARGEST = Fraction(1, 10**40), Fraction(10**40)


def plain(text: str) -> str:
    """Undo typography: full-width digits, no-break spaces, true minus signs and the like."""
    # NFKC alone would turn 10¹⁵ into 1015.
    text = _SUPERSCRIPT.sub(r"^\g<0>", text)
    return " ".join(unicodedata.normalize("NFKC", text).translate(_TYPOGRAPHY).split())


def readings(numeral: str) -> dict[str, Fraction]:
    """The value of a numeral under each decimal mark that makes sense of it."""
    found = {}
    for mark, pattern in _PATTERNS.items():
        if len(numeral) <= _LONGEST_NUMERAL and (match := pattern.fullmatch(numeral)):
            whole = re.sub(r"\D", "", match["whole"]) or "0"
            found[mark] = Fraction(
                f"{match['sign']}{whole}.{match['fraction'] or 0}{match['exponent'] or ''}"
            )
    return found


def spelled(value: Fraction) -> str:
    """A value written unambiguously, for a message. It may be too large for a float."""
    number = (Decimal(value.numerator) / value.denominator).normalize()
    text = f"{number:f}" if -5 < number.adjusted() < 16 else f"{number:e}".replace("e+", "e")
    # With three decimals it could be taken for thousands.
    return text + "0" if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) else text


def split_unit(text: str) -> tuple[str, str]:
    """Split '1.5 days' into its numeral and its unit, which may be empty."""
    match = _LEADING_NUMBER.fullmatch(plain(text)) if len(text) <= LONGEST_QUANTITY else None
    if not match or not readings(match[1]):
        raise InputError(f"{quoted(text)} is not a number")
    return match[1], match[2]


def positive(value: Fraction, text: str) -> float:
    if value <= 0:
        raise InputError(f"{quoted(text)} must be more than zero")
    if not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{quoted(text)} is too {'small' if value < 1 else 'large'} to be meant")
    return float(value)


def typed_number(text: str, parse: Callable[[str], object]) -> tuple[Fraction, str]:
    """The number and unit of an option that `parse` reads. A lone point is a decimal point."""
    numeral, unit = split_unit(text)
    values = readings(numeral)
    if "," in numeral and len(set(values.values())) > 1:
        raise ambiguous(text, [spelled(value) + unit for value in values.values()], parse)
    return next(iter(values.values())), unit


class Usual(NamedTuple):
    """The range of values that real systems have."""

    lowest: float
    highest: float
    description: str

    def holds(self, value: float | Fraction) -> bool:
        return self.lowest <= value <= self.highest

    def checked(self, value: float, text: str) -> float:
        if not self.holds(value):
            note(f"check {quoted(text)}: it is taken as given, but {self.description} is usual")
        return value


def amount(
    numeral: str, unit: str, scale: Fraction, usual: Usual, parse: Callable[[str], object]
) -> float:
    """`scale` times a numeral. If its point or comma has two meanings, the usual range decides.

    Where that leaves both open, a comma is refused and a point is a decimal point, with a note.
    """
    text = numeral + unit
    values = list(dict.fromkeys(readings(numeral).values()))
    likely = [value for value in values if usual.holds(value * scale)]
    if len(values) > 1 and len(likely) != 1 and "," in numeral:
        raise ambiguous(text, [spelled(value) + unit for value in values], parse)
    chosen = (likely or values)[0]
    if "," not in numeral and (len(likely) > 1 or chosen != values[0]):
        other = spelled(values[1] if chosen == values[0] else values[0]) + unit
        if tried(parse, other)[0] is not None:
            note(
                f"{quoted(text)} was read as {typed(spelled(chosen) + unit)}; "
                f"for the other reading, write {typed(other)}"
            )
    return usual.checked(positive(chosen * scale, text), text)


def cell_text(cell: str | SupportsFloat) -> str:
    """The text of a table's cell. A fourth decimal keeps 1.234 from being taken for thousands."""
    if isinstance(cell, str):
        return cell
    return re.sub(r"^[1-9]\d{0,2}\.\d{3}$", r"\g<0>0", str(cell).removesuffix(".0"))
