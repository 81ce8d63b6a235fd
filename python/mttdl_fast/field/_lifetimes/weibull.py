"""The Weibull distribution, fitted to left-truncated and right-censored lifetimes.

With d failures at the ages t, the shape k and the scale s have the log-likelihood

    d log k + k Σ log(t / s) - Σ over all drives of ((exit / s)^k - (entry / s)^k).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats
from mttdl_fast.errors import InputError
from mttdl_fast.field._interval import UNKNOWN, Interval

_LOG_SHAPES = (math.log(0.01), math.log(100))
_LOG_SCALES = 300.0


class _Likelihood:
    """The likelihood in log shape and log scale, with the longest lifetime as the unit of time."""

    def __init__(self, exits: Floats, failed: NDArray[np.bool_], entries: Floats) -> None:
        self.failures = int(failed.sum())
        self._sum_of_logs = float(np.log(exits[failed] / exits.max()).sum())
        pairs, self._counts = np.unique(exits + 1j * entries, return_counts=True)
        self._logs = np.log(pairs.real / exits.max())
        with np.errstate(divide="ignore"):
            self._log_ratios = np.log1p((pairs.imag - pairs.real) / pairs.real)

    def _log_cumulative_hazard(self, shape: float) -> float:
        """The last sum above, at a scale of 1, with no subtraction."""
        terms = np.exp(shape * self._logs) * -np.expm1(shape * self._log_ratios)
        return math.log(np.sum(self._counts * terms))

    def best_log_scale(self, log_shape: float) -> float:
        shape = math.exp(log_shape)
        return (self._log_cumulative_hazard(shape) - math.log(self.failures)) / shape

    def log_likelihood(self, log_shape: float, log_scale: float) -> float:
        shape, count = math.exp(log_shape), self.failures
        hazard = math.exp(min(self._log_cumulative_hazard(shape) - shape * log_scale, 600))
        return count * log_shape + shape * (self._sum_of_logs - count * log_scale) - hazard


def _maximise(function: Callable[[float], float], bounds: tuple[float, float]) -> Any:
    return require("scipy.optimize", "cli").minimize_scalar(
        lambda x: -function(x), bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )


def _interval(
    profile: Callable[[float], float], estimate: float, cutoff: float, limits: tuple[float, float]
) -> list[float]:
    """The two points where the profile falls to `cutoff`; infinite if not within the limits."""
    ends = []
    for limit in limits:
        near, step = estimate, math.copysign(0.05, limit - estimate)
        while profile(far := min(max(near + step, limits[0]), limits[1])) > cutoff and far != limit:
            near, step = far, 3 * step
        if profile(far) > cutoff:
            ends.append(math.copysign(math.inf, limit - sum(limits) / 2))
        else:
            brentq = require("scipy.optimize", "cli").brentq
            ends.append(brentq(lambda x: profile(x) - cutoff, near, far, xtol=1e-7))
    return ends


def shape_and_scale(
    exits: Floats, failed: NDArray[np.bool_], entries: Floats, z: float
) -> tuple[Interval, Interval]:
    if not failed.any():
        return UNKNOWN, UNKNOWN
    if exits[failed].min() / exits.max() == 0:  # Its logarithm would be -inf.
        raise InputError(f"a failure at {exits[failed].min():g} hours is too close to 0 to fit")
    likelihood = _Likelihood(exits, failed, entries)

    def shape_profile(log_shape: float) -> float:
        return likelihood.log_likelihood(log_shape, likelihood.best_log_scale(log_shape))

    best = _maximise(shape_profile, _LOG_SHAPES)
    cutoff, log_scale = -best.fun - z**2 / 2, likelihood.best_log_scale(best.x)
    shapes = _interval(shape_profile, best.x, cutoff, _LOG_SHAPES)
    # Every point above the cutoff has one of those shapes.
    bounds = max(shapes[0] - 1e-3, _LOG_SHAPES[0]), min(shapes[1] + 1e-3, _LOG_SHAPES[1])

    def scale_profile(log_scale: float) -> float:
        found = -float(_maximise(lambda x: likelihood.log_likelihood(x, log_scale), bounds).fun)
        return max(found, likelihood.log_likelihood(best.x, log_scale))

    limits = log_scale - _LOG_SCALES, log_scale + _LOG_SCALES
    scales = _interval(scale_profile, log_scale, cutoff, limits)
    with np.errstate(over="ignore"):
        shape, scale = np.exp([best.x, *shapes]), exits.max() * np.exp([log_scale, *scales])
    if not _LOG_SHAPES[0] + 1e-4 < best.x < _LOG_SHAPES[1] - 1e-4:  # The maximum is at a bound.
        shape[0] = scale[0] = math.nan
    return Interval(*shape.tolist()), Interval(*scale.tolist())
