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
"""Gives a value and its gradient."""

# In standard errors. A slope this small leaves the height within a millionth or so of the top.
_FLAT = 1e-3
_LARGE_DROP = 1e3


class Box(NamedTuple):
    lowest: Floats
    highest: Floats
    scales: Floats
    """About a standard error of each coordinate."""

    def clipped(self, point: Floats) -> Floats:
        return np.asarray(np.clip(point, self.lowest, self.highest))

    def holding(self, point: Floats, *axes: int) -> "Box":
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
        # Steep growth is unlikely beyond all measure, which a line search cannot back out of.
        if (ratio := (origin.log_likelihood - value) / _LARGE_DROP) > 1:
            return _LARGE_DROP * (1 + math.log(ratio)), -gradient * box.scales / ratio
        return origin.log_likelihood - value, -gradient * box.scales

    for _ in range(5):  # A new start forgets a curvature that misled it.
        origin = best
        lows, highs = ((edge - origin.point) / box.scales for edge in (box.lowest, box.highest))
        # With an open side, L-BFGS-B keeps its first step short.
        highs[-1] = np.inf if highs[-1] > lows[-1] else highs[-1]
        result = require("scipy.optimize", "cli").minimize(
            drop,
            np.zeros_like(start),
            args=(origin,),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(lows, highs, strict=True)),
            options={"gtol": _FLAT, "ftol": 1e-12, "maxiter": 200, "maxls": 30},
        )
        slopes = np.clip(result.x - result.jac, lows, highs) - result.x
        if np.abs(slopes).max() <= 10 * _FLAT or best.log_likelihood - origin.log_likelihood < 1e-6:
            break
    return best


class Region:
    """The points whose log-likelihood is within z²/2 of the top."""

    def __init__(self, log_likelihood: Function, maximum: Maximum, box: Box, z: float) -> None:
        self.log_likelihood, self.maximum, self.z = log_likelihood, maximum, z
        self.points = [maximum.point]
        """Some that are known to be inside."""
        slopes = log_likelihood(maximum.point)[1]
        curvature = np.zeros((len(slopes), len(slopes)))
        for k, step in enumerate(np.diag(1e-2 * box.scales)):
            step = step if maximum.point[k] + step[k] <= box.highest[k] else -step
            if box.lowest[k] < box.highest[k]:
                curvature[k] = (
                    slopes - log_likelihood(box.clipped(maximum.point + step))[1]
                ) / step[k]
        stiffness = np.maximum(np.diag(curvature), 0) + slopes**2 + 1
        self.box = box._replace(scales=stiffness**-0.5)
        # A guide for first guesses. It leaves out what rests on an edge, or is not curved.
        self._covariance = np.diag(1 / stiffness)
        inside = (box.lowest < maximum.point) & (maximum.point < box.highest)
        inner = (curvature + curvature.T)[np.ix_(inside, inside)] / 2 + np.eye(inside.sum()) / 4
        if np.linalg.eigvalsh(inner).min() > 0.1:
            self._covariance[np.ix_(inside, inside)] = np.linalg.inv(inner)

    def interval(
        self, quantity: Function, direction: Floats, limits: tuple[float, float], box: Box
    ) -> tuple[float, float]:
        """A step along `lever` must change the quantity by just as much."""
        return self._end(quantity, direction, limits[0], box), self._end(
            quantity, direction, limits[1], box
        )

    def _end(self, quantity: Function, direction: Floats, limit: float, box: Box) -> float:
        middle, slopes = quantity(self.maximum.point)
        if (room := abs(limit - middle)) < 1e-12:
            return limit
        side = math.copysign(1, limit - middle)
        variance = float(slopes @ self._covariance @ slopes)
        heading = side * self._covariance @ slopes / variance

        @functools.cache
        def excess(distance: float) -> float:
            """Of the root of the deviance over z, which is nearly linear in the distance."""
            nonlocal heading
            if distance == 0:
                return -self.z

            def moved(point: Floats) -> tuple[Floats, Floats]:
                value, gradient = quantity(point)
                return point + (middle + side * distance - value) * direction, gradient

            def held(point: Floats) -> tuple[float, Floats]:
                point, across = moved(point)
                value, gradient = self.log_likelihood(self.box.clipped(point))
                return value, gradient - (gradient @ direction) * across

            best = maximise(held, self.maximum.point + distance * heading, box)
            root = math.sqrt(max(2 * (self.maximum.log_likelihood - best.log_likelihood), 0))
            point = self.box.clipped(moved(best.point)[0])
            if root < 2 * self.z:
                heading = (point - self.maximum.point) / distance
            if root < self.z + _FLAT:
                self.points.append(point)
            return 0 if abs(root - self.z) < _FLAT else min(root, 10 * self.z) - self.z

        near, far = 0.0, min(self.z * math.sqrt(variance), room)
        while excess(far) < 0:
            if far == room:
                return limit
            reach = self.z / max(excess(far) + self.z, self.z / 3)
            near, far = far, min(far * (1.1 * reach - 0.1 + 0.05 * (near > 0)), room)
        root = require("scipy.optimize", "cli").brentq(excess, near, far, xtol=1e-9 * far)
        return middle + side * float(root)

    def highest(self, quantity: Function) -> float:
        """The most that any smooth quantity comes to in the region."""
        start = max(self.points, key=lambda point: quantity(point)[0])
        (best, slopes), scales = quantity(start), self.box.scales
        offset, unit = best, max(float(np.linalg.norm(slopes * scales)) / self.z, 1e-9)

        @functools.lru_cache(maxsize=1)
        def at(*steps: float) -> tuple[float, Floats, float, Floats]:
            nonlocal best
            point = self.box.clipped(start + np.array(steps) * scales)
            (value, gradient), (log_likelihood, rise) = quantity(point), self.log_likelihood(point)
            slack = log_likelihood - self.maximum.log_likelihood + self.z**2 / 2
            best = max(best, value) if slack > -10 * _FLAT else best
            return (
                (offset - value) / unit,
                -gradient * scales / unit,
                math.asinh(slack),
                rise * scales / math.hypot(slack, 1),
            )

        edges = ((edge - start) / scales for edge in (self.box.lowest, self.box.highest))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            require("scipy.optimize", "cli").minimize(
                lambda steps: at(*steps)[:2],
                np.zeros_like(start),
                jac=True,
                method="SLSQP",
                bounds=list(zip(*edges, strict=True)),
                constraints={
                    "type": "ineq",
                    "fun": lambda x: at(*x)[2],
                    "jac": lambda x: at(*x)[3],
                },
                options={"ftol": 1e-5, "maxiter": 60},
            )
        return best
