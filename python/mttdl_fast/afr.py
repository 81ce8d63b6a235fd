"""Annualized failure rates from field counts, with exact Poisson confidence intervals."""

import math
import sys
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule, broadcast_shape, choice
from mttdl_fast._calls.extras import require
from mttdl_fast._calls.pairing import agreed_labels
from mttdl_fast._calls.routine import unwrapped
from mttdl_fast._calls.types import Result
from mttdl_fast.units import HOURS_PER_YEAR

__all__ = ["Estimate", "estimate"]

_RULES = (
    Rule("failures", "a whole number from 0 up", whole=True),
    Rule("drive_days", "positive and finite", sys.float_info.min),
    Rule("confidence", "between 0 and 1, such as 0.95", sys.float_info.min, math.nextafter(1, 0)),
)


class Estimate(NamedTuple):
    """An AFR and its confidence bounds, in failures a drive-year: 0.01 is 1%."""

    afr: Result
    lower: Result
    upper: Result


def estimate(
    failures: ArrayLike,
    drive_days: ArrayLike,
    *,
    confidence: ArrayLike = 0.95,
    bounds: Literal["both", "upper", "lower"] = "both",
) -> Estimate:
    """Estimate the annualized failure rate of drives that fail at a constant rate.

    The interval is the exact (Garwood) one: each bound is the rate at which a count as extreme
    as the observed one has just the probability that `confidence` leaves to that tail.

    Parameters
    ----------
    failures
        The number of failures seen. Zero is allowed, and still has an upper bound.
    drive_days
        The days in service, summed over all drives. A year has 365 of them.
    confidence
        The confidence level, strictly between 0 and 1.
    bounds
        ``"both"`` for a two-sided interval with equal tails. ``"upper"`` for a one-sided upper
        bound, where `lower` is 0. ``"lower"`` for a one-sided lower bound, where `upper` is inf.

    Returns
    -------
    Estimate
        Floats for scalar arguments, else arrays of the broadcast shape. NaN marks missing data.

    Examples
    --------
    >>> round(estimate(0, 15_858, bounds="upper").upper, 3)
    0.069
    """
    choice("bounds", bounds, ("both", "upper", "lower"))
    agreed_labels({"failures": failures, "drive_days": drive_days, "confidence": confidence})
    values = {
        rule.name: rule.checked(value).astype(np.float64)
        for rule, value in zip(_RULES, (failures, drive_days, confidence), strict=True)
    }
    broadcast_shape({name: value.shape for name, value in values.items()})
    count, days, level = np.broadcast_arrays(*values.values())

    special = require("scipy.special", "cli")
    tail = (1 - level) / 2 if bounds == "both" else 1 - level
    # P[Poisson(x) >= k] is the regularised incomplete gamma function P(k, x).
    lower = np.where(count == 0, 0.0, special.gammaincinv(np.maximum(count, 1), tail))
    upper = special.gammainccinv(count + 1, tail)
    if bounds == "upper":
        lower = np.zeros_like(lower)
    elif bounds == "lower":
        upper = np.full_like(upper, np.inf)

    drive_years = days / (HOURS_PER_YEAR / 24)
    missing = np.isnan(count + days + level)
    rates = (np.where(missing, np.nan, events / drive_years) for events in (count, lower, upper))
    return Estimate(*map(unwrapped, rates))
