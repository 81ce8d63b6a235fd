"""The Weibull law of lives that were seen from an age of entry to a failure or a last sight.

With d failures at the ages t, the shape k and the scale s have the log-likelihood

    d log k + k Σ log(t / s) - Σ over all lives of ((exit / s)^k - (entry / s)^k).
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats
from mttdl_fast.field._interval import UNKNOWN, Interval

_LOG_SHAPES = (math.log(0.01), math.log(100))
_LOG_SCALES = 300.0


class _Likelihood:
    """Of the logarithms of the shape and of the scale, which is in units of the longest life."""

    def __init__(self, exits: Floats, failed: NDArray[np.bool_], entries: Floats) -> None:
        self.failures = int(failed.sum())
        self._sum_of_logs = float(np.log(exits[failed] / exits.max()).sum())
        pairs, self._counts = np.unique(exits + 1j * entries, return_counts=True)
        self._logs = np.log(pairs.real / exits.max())
        with np.errstate(divide="ignore"):
            self._log_ratios = np.log1p((pairs.imag - pairs.real) / pairs.real)

    def _log_load(self, shape: float) -> float:
        """The last sum above, at a scale of 1, with no subtraction."""
        terms = np.exp(shape * self._logs) * -np.expm1(shape * self._log_ratios)
        return math.log(np.sum(self._counts * terms))

    def best_scale(self, log_shape: float) -> float:
        shape = math.exp(log_shape)
        return (self._log_load(shape) - math.log(self.failures)) / shape

    def height(self, log_shape: float, log_scale: float) -> float:
        shape, count = math.exp(log_shape), self.failures
        load = math.exp(min(self._log_load(shape) - shape * log_scale, 600))
        return count * log_shape + shape * (self._sum_of_logs - count * log_scale) - load


def _top(height: Callable[[float], float], bounds: tuple[float, float]) -> Any:
    return require("scipy.optimize", "cli").minimize_scalar(
        lambda x: -height(x), bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )


def _ends(
    profile: Callable[[float], float], middle: float, floor: float, limits: tuple[float, float]
) -> list[float]:
    """Where the profile falls to `floor`; infinite where it does not within the limits."""
    ends = []
    for limit in limits:
        near, step = middle, math.copysign(0.05, limit - middle)
        while profile(far := min(max(near + step, limits[0]), limits[1])) > floor and far != limit:
            near, step = far, 3 * step
        if profile(far) > floor:
            ends.append(math.copysign(math.inf, limit - sum(limits) / 2))
        else:
            brentq = require("scipy.optimize", "cli").brentq
            ends.append(brentq(lambda x: profile(x) - floor, near, far, xtol=1e-7))
    return ends


def shape_and_scale(
    exits: Floats, failed: NDArray[np.bool_], entries: Floats, z: float
) -> tuple[Interval, Interval]:
    if not failed.any():
        return UNKNOWN, UNKNOWN
    law = _Likelihood(exits, failed, entries)

    def by_shape(log_shape: float) -> float:
        return law.height(log_shape, law.best_scale(log_shape))

    best = _top(by_shape, _LOG_SHAPES)
    floor, log_scale = -best.fun - z**2 / 2, law.best_scale(best.x)
    shapes = _ends(by_shape, best.x, floor, _LOG_SHAPES)
    # Every point above the floor has one of those shapes.
    bounds = max(shapes[0] - 1e-3, _LOG_SHAPES[0]), min(shapes[1] + 1e-3, _LOG_SHAPES[1])

    def by_scale(log_scale: float) -> float:
        found = -float(_top(lambda x: law.height(x, log_scale), bounds).fun)
        return max(found, law.height(best.x, log_scale))

    scales = _ends(by_scale, log_scale, floor, (log_scale - _LOG_SCALES, log_scale + _LOG_SCALES))
    with np.errstate(over="ignore"):
        shape, scale = np.exp([best.x, *shapes]), exits.max() * np.exp([log_scale, *scales])
    if not _LOG_SHAPES[0] + 1e-4 < best.x < _LOG_SHAPES[1] - 1e-4:  # It has no top.
        shape[0] = scale[0] = math.nan
    return Interval(*shape.tolist()), Interval(*scale.tolist())
