"""Conversions from the values on data sheets to rates per hour, and back.

A year is 8,760 hours. AFR is a rate, in failures per drive-year: 0.01 for "1%". All functions
broadcast, and give a float for scalars.
"""

import math
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule, broadcast_shape
from mttdl_fast._calls.evaluate import evaluate
from mttdl_fast._calls.routine import Form, Routine
from mttdl_fast._calls.types import Floats, Result

__all__ = [
    "HOURS_PER_YEAR",
    "afr_to_rate",
    "fit_to_rate",
    "fleet_log_loss",
    "latent_error",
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
_NUMBERS = (float, int, np.float64)


class _Conversion:
    """A NumPy formula in the shape of a Routine, so that it takes labelled inputs as they do."""

    outputs = 1

    def __init__(self, name: str, formula: Callable[..., Any], *rules: Rule) -> None:
        self.name = f"units.{name}"
        self.rules = list(rules)
        self._formula = formula

    def __call__(self, *values: Any) -> Result:
        # Plain numbers well inside their range need no check and no warning.
        for value in values:
            if type(value) not in _NUMBERS or not 1e-100 < value < 1e100:
                break
        else:
            if values[0] < self.rules[0].highest:  # Only a first argument has a limit.
                return float(self._formula(*map(float, values)))
        return evaluate(self, {x.name: y for x, y in zip(self.rules, values, strict=True)})[0]

    def run(self, arguments: Mapping[str, Any]) -> list[Floats]:
        values = {rule.name: rule.checked(arguments[rule.name]) for rule in self.rules}
        broadcast_shape({name: x.shape for name, x in values.items()})
        with np.errstate(divide="ignore"):
            return [
                np.asarray(self._formula(*(np.asarray(x, np.float64) for x in values.values())))
            ]


def _positive(name: str) -> Rule:
    return Rule(name, "positive", sys.float_info.min, math.inf)


def _any_error(per_bit: Floats, capacity: Floats) -> Any:
    # The floor keeps a certain error on no bits from being 0 * inf.
    log_clean = np.maximum(np.log1p(-per_bit), -1e200)
    return 0.0 - np.expm1(8 * capacity * log_clean)


def _holds_latent_error(rate: Floats, interval: Floats) -> Any:
    with np.errstate(over="ignore"):
        errors = rate * np.where(rate == 0, np.minimum(interval, 1), interval)
    # Below 1 the closed form cancels, and its series x/2! - x^2/3! + ... does not.
    few, many = np.minimum(errors, 1), np.maximum(errors, 1)
    series = np.zeros_like(few)
    for n in range(19, 1, -1):
        series = few / n * (1 - series)
    return np.where(errors < 1, series, 1 + np.expm1(-many) / many)


_AFR_TO_RATE = _Conversion("afr_to_rate", lambda afr: afr / HOURS_PER_YEAR, Rule("afr"))
_RATE_TO_AFR = _Conversion("rate_to_afr", lambda rate: rate * HOURS_PER_YEAR, Rule("rate"))
_MTBF_TO_RATE = _Conversion("mtbf_to_rate", lambda hours: 1 / hours, _positive("hours"))
_RATE_TO_MTBF = _Conversion("rate_to_mtbf", lambda rate: 1 / abs(rate), Rule("rate"))
_FIT_TO_RATE = _Conversion("fit_to_rate", lambda fit: fit / _HOURS_PER_FIT, Rule("fit"))
_RATE_TO_FIT = _Conversion("rate_to_fit", lambda rate: rate * _HOURS_PER_FIT, Rule("rate"))
_REBUILD_TIME_TO_RATE = _Conversion(
    "rebuild_time_to_rate", lambda hours: 1 / hours, _positive("hours")
)
_REBUILD_RATE = _Conversion(
    "rebuild_rate",
    lambda capacity, speed: speed * _SECONDS_PER_HOUR / capacity,
    _positive("capacity_bytes"),
    Rule("bytes_per_second"),
)
_READ_ERROR = _Conversion(
    "read_error",
    _any_error,
    Rule("bit_error_rate", "a probability from 0 to 1", highest=1),
    Rule("capacity_bytes"),
)
_LATENT_ERROR = _Conversion(
    "latent_error",
    _holds_latent_error,
    Rule("rate"),
    Rule("scrub_interval", "from 0 up (inf for no scrubbing)", highest=math.inf),
)
_FLEET_LOG_LOSS = Routine("units.fleet_log_loss", "fleet_loss", Form.LOG)


def afr_to_rate(afr: ArrayLike) -> Result:
    """Failures per hour, from failures per drive-year."""
    return _AFR_TO_RATE(afr)


def rate_to_afr(rate: ArrayLike) -> Result:
    """Failures per drive-year, from failures per hour."""
    return _RATE_TO_AFR(rate)


def mtbf_to_rate(hours: ArrayLike) -> Result:
    """Failures per hour, from the mean time between failures."""
    return _MTBF_TO_RATE(hours)


def rate_to_mtbf(rate: ArrayLike) -> Result:
    """The mean hours between failures, from failures per hour; inf for none."""
    return _RATE_TO_MTBF(rate)


def fit_to_rate(fit: ArrayLike) -> Result:
    """Failures per hour, from failures in a billion hours."""
    return _FIT_TO_RATE(fit)


def rate_to_fit(rate: ArrayLike) -> Result:
    """Failures in a billion hours, from failures per hour."""
    return _RATE_TO_FIT(rate)


def rebuild_time_to_rate(hours: ArrayLike) -> Result:
    """Repairs per hour, from the mean time of one."""
    return _REBUILD_TIME_TO_RATE(hours)


def rebuild_rate(capacity_bytes: ArrayLike, bytes_per_second: ArrayLike) -> Result:
    """Repairs per hour, where a repair rewrites one whole disk at the given speed."""
    return _REBUILD_RATE(capacity_bytes, bytes_per_second)


def read_error(bit_error_rate: ArrayLike, capacity_bytes: ArrayLike) -> Result:
    """The chance of an unrecoverable error in reading `capacity_bytes`, from errors per bit."""
    return _READ_ERROR(bit_error_rate, capacity_bytes)


def latent_error(rate: ArrayLike, scrub_interval: ArrayLike) -> Result:
    """The chance that a disk holds a latent error, if they arrive at `rate` between scrubs.

    Use it as `read_error`. To combine it, x, with an independent chance e, take ``x + (1 - x) *
    e``.
    """
    return _LATENT_ERROR(rate, scrub_interval)


def fleet_log_loss(log_loss: ArrayLike, groups: ArrayLike, *, threads: int | None = None) -> Result:
    """The log of the chance that any of `groups` independent groups loses data.

    That is log(1 - (1 - P) ** groups), where `log_loss` is log P for one group.
    """
    arguments = {"log_loss": log_loss, "groups": groups, "threads": threads}
    return evaluate(_FLEET_LOG_LOSS, arguments)[0]
