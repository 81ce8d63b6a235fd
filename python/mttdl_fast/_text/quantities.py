"""Percentages, error rates and counts, as operators and data sheets write them."""

import math
import re
import unicodedata
from collections.abc import Callable
from fractions import Fraction

from mttdl_fast._text.messages import ambiguous, note, quoted
from mttdl_fast._text.numerals import (
    LONGEST_QUANTITY,
    Usual,
    plain,
    positive,
    spelled,
    split_unit,
    typed_number,
)
from mttdl_fast.errors import InputError

AFR = Usual(0.005, 200, "an AFR of 0.005% to 200%")
URE = Usual(1e-19, 1e-12, "a drive with 1e-19 to 1e-12 errors a bit")
_WORST_URE = Fraction(1, 10**6)
_LARGEST_COUNT = 10**15
_COUNT_MULTIPLES = {"": 1, "k": 10**3, "K": 10**3, "M": 10**6, "million": 10**6}
_DRIVES = ("", "drives", "disks")
# A data sheet gives a bound, which is all that there is to go by.
_BOUND = re.compile(r"^(?:<=?|[≤~]|less than|max\.?|up to) ?|,? ?\(?max\.?\)?$", re.IGNORECASE)


def percent(text: str, parse: Callable[[str], float] | None = None) -> float:
    """A positive percentage: '1,5 %' is 1.5. It suggests only what `parse` takes."""
    parse = parse or percent
    value, unit = typed_number(_BOUND.sub("", plain(text)), parse)
    if not re.fullmatch(r"((%|percent|pct)(( ?/ ?| a | per )(y|yr|year))?)?", unit.lower()):
        raise InputError(f"{quoted(text)} is not a percentage, such as 1.5%")
    number = positive(value, text)
    if not unit:
        raise ambiguous(text, [f"{spelled(value)}%", f"{spelled(100 * value)}%"], parse)
    return number


def afr_percent(text: str) -> float:
    return AFR.checked(percent(text), text)


def confidence_percent(text: str) -> float:
    """A confidence level. Levels start at 50%, so 95 and 0.95 have one meaning each."""
    value, unit = typed_number(text, confidence_percent)
    if not unit and value < 1:
        value *= 100
    if unit not in ("", "%") or not 50 <= value <= Fraction("99.9999999"):
        raise InputError(f"{quoted(text)} must be at least 50% and below 100%")
    return float(value)


def errors_per_bit(text: str) -> float:
    """A bit error rate: '1e-15', '10^-15' or a data sheet's '<1 sector per 10E15 bits read'."""
    if len(text) > LONGEST_QUANTITY:
        raise InputError(f"{quoted(text)} is too long to be errors a bit")
    words = _BOUND.sub("", plain(text).lower())
    if words == "none":
        return 0.0
    words = re.sub(r" ?(?:(?:/ ?|a |per )bit|bits?)(?: read)?$", "", words)
    per = r" ?(?:(?:sector|bit|error)s? ?)*(?:in|per|/) ?"
    numerator, *denominator = re.split(per, words, maxsplit=1)
    # Pasting drops superscripts, so that 10^15 arrives as 1015.
    pattern, power = (r"10 ?(1\d)", denominator[0]) if denominator else (r"10- ?(1\d)", numerator)
    if lost := re.fullmatch(pattern, power):
        meant = f"{numerator} in 10^{lost[1]}" if denominator else f"1e-{lost[1]}"
        raise ambiguous(text, [meant], errors_per_bit)
    rate = _power(numerator, text)
    if denominator:
        # A data sheet prints 10E15 for 10^15, which a program would read as 10^16.
        bits = _power(re.sub(r"^10e\+?(?=\d+$)", "10^", denominator[0]), text)
        positive(bits, text)
        rate /= bits
    elif loose := re.fullmatch(r"10e(-\d+)", numerator):
        note(f"{quoted(text)} was read as {spelled(rate)}; for 10^{loose[1]}, write 1e{loose[1]}")
    if rate > _WORST_URE:
        raise InputError(
            f"{quoted(text)} is more errors a bit than any drive has: for one in 10^15 bits "
            "write 1e-15"
        )
    return URE.checked(positive(rate, text), text) if rate else 0.0


def _power(words: str, text: str) -> Fraction:
    numeral = re.sub(r"(?<![\d.,])10(?:\^|\*\*)", "1e", re.sub(r" ?[x*] ?10\^", "e", words))
    try:
        value, unit = typed_number(numeral, lambda _: None)
    except InputError:
        unit = numeral or "nothing"
    if unit:
        raise InputError(f"{quoted(text)} is not errors a bit, such as 1e-15 or '1 in 10^15'")
    return value


def growth(text: str) -> float:
    """The rise of the failure rate with each failure: 0.5 and '50%' are the same."""
    if plain(text).lower() == "none":
        return 0.0
    value, unit = typed_number(text, growth)
    if unit not in ("", "%") or value < 0:
        raise InputError(f"{quoted(text)} must be a number from 0 up, such as 0.5 or 50%")
    return positive(value / 100 if unit else value, text) if value else 0.0


def burst_share(text: str) -> float:
    """A share of events: 0.044 and '4.4%' are the same."""
    if plain(text).lower() == "none":
        return 0.0
    value, unit = typed_number(text, burst_share)
    if not unit and 1 < value <= 100:
        raise ambiguous(text, [f"{spelled(value)}%"], burst_share)
    share = value / 100 if unit else value
    if unit.lower() not in ("", "%", "percent", "pct") or not 0 <= share <= 1:
        raise InputError(f"{quoted(text)} must be a share from 0% to 100%, such as 4.4%")
    return positive(share, text) if share else 0.0


def burst_size(text: str) -> float:
    value, unit = typed_number(text, burst_size)
    if unit.lower() not in _DRIVES or not 2 <= value <= 10**12:
        raise InputError(
            f"{quoted(text)} must be from 2 to 1e12: the mean drives of a burst, such as 3.4"
        )
    return float(value)


def fill_share(text: str) -> float:
    """A share of a drive: 0.8 and '80%' are the same."""
    value, unit = typed_number(text, fill_share)
    if not unit and 1 < value <= 100:
        raise ambiguous(text, [f"{spelled(value)}%"], fill_share)
    share = value / 100 if unit else value
    if unit not in ("", "%") or not Fraction(1, 100) <= share <= 1:
        raise InputError(f"{quoted(text)} must be from 1% to 100%")
    return float(share)


def price(text: str) -> float:
    """An amount of money. A sign such as $ or € is ignored, and '9k' is 9,000."""
    bare = "".join(x for x in plain(text) if unicodedata.category(x) != "Sc").strip()
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", bare):  # No price has three decimals.
        bare = re.sub("[.,]", "", bare)
    value, unit = typed_number(bare or text, price)
    if unit not in _COUNT_MULTIPLES or not 0 <= value * _COUNT_MULTIPLES[unit] <= _LARGEST_COUNT:
        raise InputError(f"{quoted(text)} must be a price from 0 to 1e15, such as 500")
    return float(value * _COUNT_MULTIPLES[unit])


def count_or_zero(text: str) -> int:
    return 0 if plain(text).lower() == "none" else count(text, least=0)


def count(text: str, least: int = 1) -> int:
    """A whole number. '1,000', '1.000' and '1k' are a thousand: no count has decimals."""
    numeral, unit = split_unit(text)
    if not unit and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", numeral):
        numeral = re.sub("[.,]", "", numeral)
    value = typed_number(numeral + unit, count)[0] * _COUNT_MULTIPLES.get(unit, 0)
    if (
        unit not in _COUNT_MULTIPLES
        or value.denominator != 1
        or not least <= value <= _LARGEST_COUNT
    ):
        raise InputError(
            f"{quoted(text)} must be a whole number from {least} to {_LARGEST_COUNT:.0e}"
        )
    return int(value)


def nines(text: str) -> float:
    """A count of nines. A durability such as 99.999 is the likely slip, so it is refused."""
    value, unit = typed_number(text, nines)
    if 99 < value < 100 and unit in ("", "%"):
        meant = f"{math.log10(100 / (100 - value)):.3g}"
        raise InputError(f"{quoted(text)} looks like a durability, which is {meant} nines")
    if unit not in ("", "nines"):
        raise InputError(f"{quoted(text)} is not a number of nines, such as 11")
    if not unit and Fraction("0.999") <= value < 1:
        meant = f"{math.log10(1 / (1 - value)):.3g}"
        note(f"{quoted(text)} was read as under one nine; for that durability, write {meant}")
    return positive(value, text)
