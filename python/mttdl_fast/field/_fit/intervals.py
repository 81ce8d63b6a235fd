"""The interval of each parameter, in the model that has them all."""

import math

import numpy as np

from mttdl_fast import afr
from mttdl_fast._calls.types import Floats
from mttdl_fast.field._fit.likelihood import RATES, Axis, Likelihood
from mttdl_fast.field._fit.search import Region
from mttdl_fast.field._interval import UNKNOWN, Interval

_AFR_RANGE = 30


def effect_interval(likelihood: Likelihood, region: Region, axis: Axis) -> Interval:
    maximum, box = region.maximum.point, region.box
    direction = np.eye(len(maximum))[axis]
    limits = float(box.lowest[axis]), float(box.highest[axis])
    ends = region.interval(
        lambda x: (float(x[axis]), direction), direction, limits, box.with_fixed(maximum, axis)
    )
    estimate, lower, upper = (
        likelihood.effects(np.where(direction, x, maximum))[axis] for x in (maximum[axis], *ends)
    )
    if ends[1] == limits[1]:
        upper = 1.0 if axis == Axis.BURST_SHARE else math.inf
    return Interval(estimate, lower, upper)


def afr_interval(
    likelihood: Likelihood, region: Region, weights: Floats, has_bursts: bool
) -> Interval:
    """The profile-likelihood interval of the AFR of the drive models in the shares `weights`.

    Unless the log shows bursts, their size is fixed, since unseen ones could be of any size.
    """
    maximum = region.maximum.point
    direction = np.zeros_like(maximum)
    direction[RATES] = 1
    estimate = likelihood.log_afr(maximum, weights)[0]
    # A step along `direction` scales all the rates together, so one of them can be fixed.
    fixed = [len(Axis) + int(np.argmax(weights))]
    if not has_bursts:
        fixed.append(Axis.BURST_SIZE)
    if np.count_nonzero(weights) < len(weights):
        direction[RATES] = weights > 0
    limits = estimate - _AFR_RANGE, estimate + _AFR_RANGE
    lower, upper = region.interval(
        lambda x: likelihood.log_afr(x, weights),
        direction,
        limits,
        region.box.with_fixed(maximum, *fixed),
    )
    return Interval(
        math.exp(estimate), math.exp(lower), math.exp(upper) if upper < limits[1] else math.inf
    )


def counted_interval(failures: int, drive_hours: float, confidence: float) -> Interval:
    """The Poisson interval of the AFR, for independent failures. With none, it is one-sided."""
    if drive_hours == 0:
        return UNKNOWN
    rates = afr.estimate(
        failures, drive_hours / 24, confidence=confidence, bounds="both" if failures else "upper"
    )
    return Interval(*map(float, rates))
