"""Maxima of a likelihood, and profile-likelihood intervals about them."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats

Function = Callable[[Floats], tuple[float, Floats]]
"""A function that returns a value and its gradient."""

# In standard errors. With so small a gradient, the log-likelihood is within about 1e-6 of maximal.
_TOLERANCE = 1e-3
_LARGE_DROP = 1e3


class Box(NamedTuple):
    """The bounds of a search, and the scale of each coordinate."""

    lowest: Floats
    highest: Floats
    scales: Floats
    """About a standard error of each coordinate."""

    def clipped(self, point: Floats) -> Floats:
        return np.asarray(np.clip(point, self.lowest, self.highest))

    def with_fixed(self, point: Floats, *axes: int) -> "Box":
        """This box with those axes fixed at their values in `point`."""
        lowest, highest = self.lowest.copy(), self.highest.copy()
        lowest[list(axes)] = highest[list(axes)] = point[list(axes)]
        return Box(lowest, highest, self.scales)


class Maximum(NamedTuple):
    point: Floats
    log_likelihood: float


def maximise(log_likelihood: Function, start: Floats, box: Box) -> Maximum:
    start = box.clipped(start)
    best = Maximum(start, (first := log_likelihood(start))[0])

    def drop(steps: Floats, origin: Maximum) -> tuple[float, Floats]:
        nonlocal best
        point = box.clipped(origin.point + steps * box.scales)
        value, gradient = first if np.array_equal(point, start) else log_likelihood(point)
        best = Maximum(point, value) if value > best.log_likelihood else best
        # Steep growth gives drops too large for a line search to recover from, so compress them.
        if (ratio := (origin.log_likelihood - value) / _LARGE_DROP) > 1:
            return _LARGE_DROP * (1 + math.log(ratio)), -gradient * box.scales / ratio
        return origin.log_likelihood - value, -gradient * box.scales

    for _ in range(5):  # A restart discards a poor estimate of the Hessian.
        origin = best
        lows, highs = ((bound - origin.point) / box.scales for bound in (box.lowest, box.highest))
        # With an open side, L-BFGS-B keeps its first step short.
        highs[-1] = np.inf if highs[-1] > lows[-1] else highs[-1]
        result = require("scipy.optimize", "cli").minimize(
            drop,
            np.zeros_like(start),
            args=(origin,),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(lows, highs, strict=True)),
            options={"gtol": _TOLERANCE, "ftol": 1e-12, "maxiter": 200, "maxls": 30},
        )
        projected = np.clip(result.x - result.jac, lows, highs) - result.x
        gain = best.log_likelihood - origin.log_likelihood
        if np.abs(projected).max() <= 10 * _TOLERANCE or gain < 1e-6:
            break
    return best


class Region:
    """The confidence region: the points whose log-likelihood is within z²/2 of the maximum."""

    def __init__(self, log_likelihood: Function, maximum: Maximum, box: Box, z: float) -> None:
        self.log_likelihood, self.maximum, self.z = log_likelihood, maximum, z
        self.points = [maximum.point]
        """Points that are known to be inside."""
        gradient = log_likelihood(maximum.point)[1]
        information = np.zeros((len(gradient), len(gradient)))
        for k, step in enumerate(np.diag(1e-2 * box.scales)):
            step = step if maximum.point[k] + step[k] <= box.highest[k] else -step
            if box.lowest[k] < box.highest[k]:
                nearby = log_likelihood(box.clipped(maximum.point + step))[1]
                information[k] = (gradient - nearby) / step[k]
        precision = np.maximum(np.diag(information), 0) + gradient**2 + 1
        self.box = box._replace(scales=precision**-0.5)
        # A guide for first guesses. It omits correlations at a bound, or without curvature.
        self._covariance = np.diag(1 / precision)
        inside = (box.lowest < maximum.point) & (maximum.point < box.highest)
        inner = (information + information.T)[np.ix_(inside, inside)] / 2 + np.eye(inside.sum()) / 4
        if inside.any() and np.linalg.eigvalsh(inner).min() > 0.1:
            self._covariance[np.ix_(inside, inside)] = np.linalg.inv(inner)

    def interval(
        self, quantity: Function, direction: Floats, limits: tuple[float, float], box: Box
    ) -> tuple[float, float]:
        """The profile-likelihood interval of a quantity, within `limits`.

        A step of t along `direction` must change the quantity by exactly t.
        """
        lower, upper = (self._end(quantity, direction, limit, box) for limit in limits)
        return lower, upper

    def _end(self, quantity: Function, direction: Floats, limit: float, box: Box) -> float:
        estimate, first_gradient = quantity(self.maximum.point)
        if (room := abs(limit - estimate)) < 1e-12:
            return limit
        side = math.copysign(1, limit - estimate)
        variance = float(first_gradient @ self._covariance @ first_gradient)
        path = side * self._covariance @ first_gradient / variance

        @functools.cache
        def excess(distance: float) -> float:
            """How far the root of the deviance exceeds z. It is nearly linear in the distance."""
            nonlocal path
            if distance == 0:
                return -self.z

            def projected(point: Floats) -> tuple[Floats, Floats]:
                value, gradient = quantity(point)
                return point + (estimate + side * distance - value) * direction, gradient

            def constrained(point: Floats) -> tuple[float, Floats]:
                point, normal = projected(point)
                value, gradient = self.log_likelihood(self.box.clipped(point))
                return value, gradient - (gradient @ direction) * normal

            best = maximise(constrained, self.maximum.point + distance * path, box)
            root = math.sqrt(max(2 * (self.maximum.log_likelihood - best.log_likelihood), 0))
            point = self.box.clipped(projected(best.point)[0])
            if root < 2 * self.z:
                path = (point - self.maximum.point) / distance
            if root < self.z + _TOLERANCE:
                self.points.append(point)
            return 0 if abs(root - self.z) < _TOLERANCE else min(root, 10 * self.z) - self.z

        near, far = 0.0, min(self.z * math.sqrt(variance), room)
        while excess(far) < 0:
            if far == room:
                return limit
            factor = self.z / max(excess(far) + self.z, self.z / 3)
            near, far = far, min(far * (1.1 * factor - 0.1 + 0.05 * (near > 0)), room)
        root = require("scipy.optimize", "cli").brentq(excess, near, far, xtol=1e-9 * far)
        return estimate + side * float(root)

    def highest(self, quantity: Function) -> float:
        """The largest value of a smooth quantity in the region."""
        start = max(self.points, key=lambda point: quantity(point)[0])
        (best, first_gradient), scales = quantity(start), self.box.scales
        offset, unit = best, max(float(np.linalg.norm(first_gradient * scales)) / self.z, 1e-9)

        @functools.lru_cache(maxsize=1)
        def at(*steps: float) -> tuple[float, Floats, float, Floats]:
            nonlocal best
            point = self.box.clipped(start + np.array(steps) * scales)
            value, gradient = quantity(point)
            log_likelihood, ascent = self.log_likelihood(point)
            slack = log_likelihood - self.maximum.log_likelihood + self.z**2 / 2
            best = max(best, value) if slack > -10 * _TOLERANCE else best
            return (
                (offset - value) / unit,
                -gradient * scales / unit,
                math.asinh(slack),
                ascent * scales / math.hypot(slack, 1),
            )

        bounds = ((bound - start) / scales for bound in (self.box.lowest, self.box.highest))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            require("scipy.optimize", "cli").minimize(
                lambda steps: at(*steps)[:2],
                np.zeros_like(start),
                jac=True,
                method="SLSQP",
                bounds=list(zip(*bounds, strict=True)),
                constraints={
                    "type": "ineq",
                    "fun": lambda x: at(*x)[2],
                    "jac": lambda x: at(*x)[3],
                },
                options={"ftol": 1e-5, "maxiter": 60},
            )
        return best
