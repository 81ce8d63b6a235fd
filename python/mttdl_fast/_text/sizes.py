"""Capacities and speeds, read into bytes and bytes a second."""

import re
from collections.abc import Callable
from fractions import Fraction

from mttdl_fast._text.durations import HOURS
from mttdl_fast._text.messages import ambiguous, note, quoted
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

_SIZE = re.compile(r"(?P<prefix>[kmgtpe]?)(?P<binary>i?)(?P<base>bytes?|bits?|b|)", re.I | re.A)

CAPACITY = Usual(32e9, 4e14, "a drive of 32 GB to 400 TB")
SPEED = Usual(1e5, 1e11, "a rebuild at 100 kB/s to 100 GB/s")
# No drive has so many of any larger unit.
_LEAST_BARE_BYTES = 10**9
_MOST_SECTORS = CAPACITY.highest / 4096


def _unit_bytes(size: re.Match[str], *, bits: bool = False, binary: bool = False) -> Fraction:
    power = " kmgtpe".index(size["prefix"].lower() or " ")
    return Fraction((1024 if size["binary"] or binary else 1000) ** power, 8 if bits else 1)


def _capacity_unit(
    value: Fraction, unit: str, text: str, parse: Callable[[str], float] | None = None
) -> Fraction:
    """The bytes in a unit of capacity. No drive is sold in bits, so '16tb' and '16Tb' are bytes."""
    size = _SIZE.fullmatch(unit)
    if not size or (size["binary"] and not size["prefix"]):
        raise InputError(f"{quoted(text)} is not a capacity, such as 16TB or 14.5TiB")
    positive(value, text)
    if not unit and value < _LEAST_BARE_BYTES:
        raise ambiguous(text, [spelled(value) + name for name in ("TB", "GB")], capacity_bytes)
    if not unit and value < _MOST_SECTORS:
        note(f"{quoted(text)} was read as bytes; for sectors, write {spelled(512 * value)}B")
    if unit and not size["base"] and not size["binary"]:
        names = (f"{unit.upper()}B", f"{unit.upper()}iB")
        raise ambiguous(text, [spelled(value) + name for name in names], parse or capacity_bytes)
    return _unit_bytes(size, bits=size["base"].lower().startswith("bit"))


def size_bytes(value: Fraction, unit: str, text: str) -> float:
    """The bytes of a capacity whose number has been parsed already."""
    return CAPACITY.checked(positive(value * _capacity_unit(value, unit, text), text), text)


def capacity_bytes(text: str) -> float:
    numeral, unit = split_unit(text)
    size = _SIZE.fullmatch(unit)
    if size and (size["base"] or size["binary"]):
        return amount(
            numeral, unit, _capacity_unit(Fraction(1), unit, text), CAPACITY, capacity_bytes
        )
    return size_bytes(*typed_number(text, capacity_bytes), text)


def any_bytes(text: str) -> float:
    """A size that need not be that of a drive, such as '10PB' or '4GiB'."""
    value, unit = typed_number(text, any_bytes)
    size = _SIZE.fullmatch(unit)
    if not size or (size["binary"] and not size["prefix"]):
        raise InputError(f"{quoted(text)} is not a size, such as 10PB or 112GB")
    if not unit:
        raise ambiguous(text, [spelled(value) + name for name in ("PB", "TB", "GB")], any_bytes)
    return positive(value * _capacity_unit(value, unit, text, any_bytes), text)


def bytes_per_second(text: str) -> float:
    """A speed: '150MB/s', '1Gbit/s', '10Gbps', '2TB/day', or as ZFS and md print it."""
    numeral, unit = split_unit(re.sub(r"^(?:speed=|~ ?)", "", plain(text)))
    if not unit:
        raise ambiguous(text, [f"{numeral}MB/s", f"{numeral}Mbit/s"], bytes_per_second)
    name, _, period = re.sub(r"(?i)ps$", "/s", unit).replace(" ", "").partition("/")
    size = _SIZE.fullmatch(name)
    if not size or not (size["base"] or size["prefix"]) or period.lower() not in HOURS:
        raise InputError(f"{quoted(text)} is not a speed, such as 150MB/s or 1Gbit/s")
    # In 'mb/s' the case was not typed with care, so its 'b' does not tell bits from bytes.
    if size["base"] in ("b", "") and name.islower() and not unit.endswith("bps"):
        start = numeral + size["prefix"].upper() + size["binary"]
        raise ambiguous(text, [f"{start}B/{period}", f"{start}bit/{period}"], bytes_per_second)
    bits = size["base"] == "b" or size["base"].lower().startswith("bit")
    # The 'M/s' of zpool status and the 'K/sec' of mdstat count in 1,024s of bytes.
    scale = _unit_bytes(size, bits=bits, binary=not size["base"]) / (HOURS[period.lower()] * 3600)
    return amount(numeral, unit, scale, SPEED, bytes_per_second)
