"""Quantities as operators type them, read into hours, bytes and percent.

The units are a closed list because general unit libraries read this field's spellings in their
own way: 'mb' as millibarns, '1,5' as 15 and a year as 8,766 hours.
"""

import math
import re
from fractions import Fraction

from mttdl_fast._text.errors import InputError, ambiguous, quoted
from mttdl_fast._text.numerals import plain, typed_number
from mttdl_fast.units import HOURS_PER_YEAR

_YEAR = Fraction(HOURS_PER_YEAR)
_HOURS = {
    name: hours
    for names, hours in {
        "s sec secs second seconds": Fraction(1, 3600),
        "min mins minute minutes": Fraction(1, 60),
        "h hr hrs hour hours": Fraction(1),
        "d day days": Fraction(24),
        "w wk wks week weeks": Fraction(168),
        "mo month months": _YEAR / 12,
        "y yr yrs year years": _YEAR,
    }.items()
    for name in names.split()
}
_MULTIPLES = {"k": 10**3, "K": 10**3, "M": 10**6, "million": 10**6}
_SIZE = re.compile(r"(?P<prefix>[kmgtp]?)(?P<binary>i?)(?P<base>bytes?|bits?|b|)", re.IGNORECASE)
# Wide enough for any real value, and narrow enough that no product of them leaves a double.
_SMALLEST, _LARGEST = Fraction(1, 10**40), Fraction(10**40)
_LARGEST_COUNT = 10**15


def positive(value: Fraction, text: str) -> float:
    if value <= 0:
        raise InputError(f"{quoted(text)} must be more than zero")
    if not _SMALLEST <= value <= _LARGEST:
        raise InputError(f"{quoted(text)} is too {'small' if value < 1 else 'large'} to be meant")
    return float(value)


def percent(text: str) -> float:
    """A positive percentage: '1,5 %' is 1.5."""
    value, unit = typed_number(text)
    if not re.fullmatch(r"((%|percent|pct)( ?/ ?(y|yr|year))?)?", unit.lower()):
        raise InputError(f"{quoted(text)} is not a percentage, such as 1.5%")
    number = positive(value, text)
    if not unit:
        raise ambiguous(text, [f"{number:g}%", f"{100 * number:g}%"])
    return number


def confidence_percent(text: str) -> float:
    """A confidence level. Levels start at 50%, so 95 and 0.95 have one meaning each."""
    value, unit = typed_number(text)
    if not unit and value < 1:
        value *= 100
    if unit not in ("", "%") or not 50 <= value <= Fraction("99.9999999"):
        raise InputError(f"{quoted(text)} must be at least 50% and below 100%")
    return float(value)


def hours(text: str) -> float:
    """A positive duration: '36h', '1.5 days', '2.5M hours'."""
    value, unit = typed_number(text)
    multiple = re.fullmatch(r"(million|[kKM]) ?(h|hrs?|hours?)", unit)
    if multiple:
        value, unit = value * _MULTIPLES[multiple[1]], multiple[2]
    if unit.lower() in _HOURS:
        return positive(value * _HOURS[unit.lower()], text)
    number = f"{positive(value, text):.12g}"
    if not unit:
        raise ambiguous(text, [f"{number}h", f"{number}d", f"{number}y"])
    if unit.lower() == "m":
        million_hours = [f"{number}Mh"] if unit == "M" else []
        raise ambiguous(text, [*million_hours, f"{number}min", f"{number}mo"])
    raise InputError(f"{quoted(text)} is not a time: use one number and s, min, h, d, w, mo or y")


def _unit_bytes(size: re.Match[str], *, bits: bool) -> Fraction:
    power = " kmgtp".index(size["prefix"].lower() or " ")
    return Fraction((1024 if size["binary"] else 1000) ** power, 8 if bits else 1)


def size_bytes(value: Fraction, unit: str, text: str) -> float:
    """The bytes in a capacity. No drive is sold in bits, so '16tb' and '16Tb' are bytes."""
    size = _SIZE.fullmatch(unit)
    if not size or (size["binary"] and not size["prefix"]):
        raise InputError(f"{quoted(text)} is not a capacity, such as 16TB or 14.5TiB")
    number = f"{positive(value, text):.12g}"
    if not unit:
        raise ambiguous(text, [f"{number}{name}" for name in ("TB", "GB", "B")])
    if not size["base"] and not size["binary"]:
        raise ambiguous(text, [f"{number}{unit.upper()}B", f"{number}{unit.upper()}iB"])
    return positive(value * _unit_bytes(size, bits=size["base"].lower().startswith("bit")), text)


def capacity_bytes(text: str) -> float:
    return size_bytes(*typed_number(text), text)


def bytes_per_second(text: str) -> float:
    """A speed: '150MB/s', '1Gbit/s', '10Gbps', '2TB/day'."""
    value, unit = typed_number(text)
    number = f"{positive(value, text):.12g}"
    if not unit:
        raise ambiguous(text, [f"{number}MB/s", f"{number}Mbit/s"])
    amount, _, period = re.sub(r"(?i)ps$", "/s", unit).replace(" ", "").partition("/")
    size = _SIZE.fullmatch(amount)
    if not size or not size["base"] or period.lower() not in _HOURS:
        raise InputError(f"{quoted(text)} is not a speed, such as 150MB/s or 1Gbit/s")
    # In 'mb/s' the case was not typed with care, so its 'b' does not tell bits from bytes.
    if size["base"] == "b" and amount.islower() and not unit.endswith("bps"):
        prefix = size["prefix"].upper() + size["binary"]
        raise ambiguous(text, [f"{number}{prefix}B/{period}", f"{number}{prefix}bit/{period}"])
    bits = size["base"] == "b" or size["base"].lower().startswith("bit")
    return positive(value * _unit_bytes(size, bits=bits) / (_HOURS[period.lower()] * 3600), text)


def errors_per_bit(text: str) -> float:
    """A bit error rate: '1e-15', '10^-15' or, as on data sheets, '1 in 10^15'."""
    spelled = re.sub(r"(?<![\d.,])10\^", "1e", re.sub(r" ?[x*] ?10\^", "e", plain(text)))
    spelled = re.sub(r" ?(/ ?bit|bits?)$", "", spelled)
    parts = re.split(r" ?(?:in|per|/) ?", spelled, maxsplit=1)
    if len(parts) == 2 and re.match(r"10[eE]", parts[1]):
        # Data sheets print 10E15 for 10^15, which a program reads as 10^16.
        raise ambiguous(text, [f"'{parts[0]} in 10^{parts[1][3:]}'", "the rate, such as 1e-16"])
    rate = _unitless(parts[0])
    if len(parts) == 2:
        positive(_unitless(parts[1]), text)
        rate /= _unitless(parts[1])
    if rate >= 1:
        raise InputError(f"{quoted(text)} is not errors a bit: for one in 10^15 bits write 1e-15")
    return positive(rate, text) if rate else 0.0


def growth(text: str) -> float:
    """The rise of the failure rate with each failure: 0.5 and '50%' are the same."""
    value, unit = typed_number(text)
    if unit not in ("", "%") or value < 0:
        raise InputError(f"{quoted(text)} must be a number from 0 up, such as 0.5 or 50%")
    return positive(value / 100 if unit else value, text) if value else 0.0


def count(text: str) -> int:
    """A whole number from 1 up. '1,000' and '1.000' are a thousand: no count has decimals."""
    grouped = re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", plain(text))
    value = _unitless(re.sub("[.,]", "", text) if grouped else text)
    if value.denominator != 1 or not 1 <= value <= _LARGEST_COUNT:
        raise InputError(f"{quoted(text)} must be a whole number from 1 to {_LARGEST_COUNT:.0e}")
    return int(value)


def nines(text: str) -> float:
    """A count of nines. A durability such as 99.999 is the likely slip, so it is refused."""
    value, unit = typed_number(text)
    if 99 < value < 100 and unit in ("", "%"):
        meant = f"{math.log10(100 / (100 - value)):.3g}"
        raise InputError(f"{quoted(text)} looks like a durability, which is {meant} nines")
    return positive(_unitless(text), text)


def _unitless(text: str) -> Fraction:
    value, unit = typed_number(text)
    if unit:
        raise InputError(f"{quoted(text)} is not a plain number")
    return value
