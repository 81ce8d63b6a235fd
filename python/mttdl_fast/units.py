"""Conversions from the figures on data sheets to rates per hour, and back.

A year is 8,760 hours. AFR is a rate, in failures per drive-year: 0.01 for "1%". All functions
broadcast, and give a float for scalars.
"""

import math
import sys

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._arguments import Rule, broadcast_shape
from mttdl_fast._metric import evaluate
from mttdl_fast._routine import Form, Routine, unwrapped
from mttdl_fast._types import Floats, Result

__all__ = [
    "HOURS_PER_YEAR",
    "afr_to_rate",
    "fit_to_rate",
    "fleet_log_loss",
    "mtbf_to_rate",
    "rate_to_afr",
    "rate_to_fit",
    "rate_to_mtbf",
    "read_error",
    "rebuild_rate",
    "rebuild_time_to_rate",
]

HOURS_PER_YEAR = 8760.0
_HOURS_PER_FIT = 1e9
_SECONDS_PER_HOUR = 3600.0
_FLEET = Routine("units.fleet_log_loss", "fleet_loss", Form.LOG)


def _amount(name: str, value: ArrayLike) -> Floats:
    return Rule(name).checked(value).astype(np.float64, copy=False)


def _positive(name: str, value: ArrayLike) -> Floats:
    rule = Rule(name, "positive", sys.float_info.min, math.inf)
    return rule.checked(value).astype(np.float64, copy=False)


def afr_to_rate(afr: ArrayLike) -> Result:
    """Failures per hour, from failures per drive-year."""
    return unwrapped(_amount("afr", afr) / HOURS_PER_YEAR)


def rate_to_afr(rate: ArrayLike) -> Result:
    """Failures per drive-year, from failures per hour."""
    return unwrapped(_amount("rate", rate) * HOURS_PER_YEAR)


def mtbf_to_rate(hours: ArrayLike) -> Result:
    """Failures per hour, from the mean time between failures."""
    return unwrapped(1 / _positive("hours", hours))


def rate_to_mtbf(rate: ArrayLike) -> Result:
    """The mean hours between failures, from failures per hour; inf for none."""
    with np.errstate(divide="ignore"):
        return unwrapped(1 / np.abs(_amount("rate", rate)))


def fit_to_rate(fit: ArrayLike) -> Result:
    """Failures per hour, from failures in a billion hours."""
    return unwrapped(_amount("fit", fit) / _HOURS_PER_FIT)


def rate_to_fit(rate: ArrayLike) -> Result:
    """Failures in a billion hours, from failures per hour."""
    return unwrapped(_amount("rate", rate) * _HOURS_PER_FIT)


def rebuild_time_to_rate(hours: ArrayLike) -> Result:
    """Repairs per hour, from the mean time of one."""
    return unwrapped(1 / _positive("hours", hours))


def rebuild_rate(capacity_bytes: ArrayLike, bytes_per_second: ArrayLike) -> Result:
    """Repairs per hour, where a repair rewrites one whole disk at the given speed."""
    capacity = _positive("capacity_bytes", capacity_bytes)
    speed = _amount("bytes_per_second", bytes_per_second)
    broadcast_shape({"capacity_bytes": capacity.shape, "bytes_per_second": speed.shape})
    return unwrapped(speed * _SECONDS_PER_HOUR / capacity)


def read_error(bit_error_rate: ArrayLike, capacity_bytes: ArrayLike) -> Result:
    """The chance of an unrecoverable error in reading `capacity_bytes`, from errors per bit."""
    per_bit = Rule("bit_error_rate", "a probability from 0 to 1", highest=1).owned(bit_error_rate)
    capacity = _amount("capacity_bytes", capacity_bytes)
    broadcast_shape({"bit_error_rate": per_bit.shape, "capacity_bytes": capacity.shape})
    with np.errstate(divide="ignore", over="ignore"):
        # The floor keeps a certain error on no bits from being 0 * inf.
        log_clean = np.maximum(np.log1p(-per_bit), -sys.float_info.max) * capacity * 8
    return unwrapped(0.0 - np.expm1(log_clean))


def fleet_log_loss(log_loss: ArrayLike, groups: ArrayLike) -> Result:
    """log(1 - (1 - P) ** groups) from log P, the log loss probability of one group."""
    return evaluate(_FLEET, locals())[0]
