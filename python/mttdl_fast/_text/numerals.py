"""Numbers as people write them, with either decimal mark and with thousands separators."""

import re
import unicodedata
from decimal import Decimal
from fractions import Fraction

from mttdl_fast._text.errors import InputError, ambiguous, quoted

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
    """A reading in full, for a message. It may be too large for a float."""
    return f"{Decimal(value.numerator) / value.denominator:g}"


def split_unit(text: str) -> tuple[str, str]:
    """Split '1.5 days' into its numeral and its unit, which may be empty."""
    match = _LEADING_NUMBER.fullmatch(plain(text))
    if not match or not readings(match[1]):
        raise InputError(f"{quoted(text)} is not a number")
    return match[1], match[2]


def typed_number(text: str) -> tuple[Fraction, str]:
    """Read the number and unit of an option. A lone point is always a decimal point here."""
    numeral, unit = split_unit(text)
    values = readings(numeral)
    if "," in numeral and len(set(values.values())) > 1:
        raise ambiguous(text, [spelled(value) + unit for value in values.values()])
    return next(iter(values.values())), unit
