"""The likelihood of a fleet's log, in coordinates in which it is nearly a parabola.

With growth r, burst share b, mean burst size m, frailty variance v (between units), and the event
rate λ_j of each drive model that had a failure, a point x is

    x_0 = log(1 + r)
    x_1 = log(1 + b / ε) - log(1 - b / (1 + ε)),   ε = 1 / (2 (events + 1))
    x_2 = log(m - 1)
    x_3 = log(1 + v)
    x_(4+j) = log λ_j

x_1 is a logit, softened to be finite at b = 0. The first four are 0 without their effect (m = 2).
The core takes x_0, b, q = (m - 2) / (m - 1) and v, so the chain rule needs

    db/dx_1 = 1 / (1 / (b + ε) + 1 / (1 - b + ε)),   dq/dx_2 = 1 / (m - 1),   dv/dx_3 = 1 + v.

For drive models in the shares w_j, the AFR is 8760 (1 + b (m - 1)) Σ w_j λ_j.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import counted, note, option
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit.fleet import Fleet
from mttdl_fast.units import HOURS_PER_YEAR

_STEEPEST_GROWTH = 1e6
_LARGEST_SHARE = 1 - 1e-7
_RATE_RANGE = 40


class Axis(IntEnum):
    GROWTH = 0
    BURST_SHARE = 1
    BURST_SIZE = 2
    UNIT_VARIANCE = 3


RATES = slice(len(Axis), None)


class Effects(NamedTuple):
    growth: float
    burst_share: float
    burst_size: float
    unit_variance: float

    @property
    def event_size(self) -> float:
        """The mean number of drives that fail in one event."""
        return 1 + self.burst_share * (self.burst_size - 1)


class Likelihood:
    def __init__(self, fleet: Fleet, threads: int) -> None:
        assert fleet.units is not None
        self.fleet, self._threads = fleet, threads
        self.core = core.TalliedFleet(fleet.table())
        self.excess_failures = int(self.core.excess_failures())
        _check_unit_size(self.excess_failures, len(fleet.seconds))
        self.event_sizes, self.run_sizes = map(np.array, self.core.observed_clusters())
        self.models = np.flatnonzero(fleet.failures)
        self.failures = fleet.failures[self.models]
        self._drive_hours = fleet.drive_hours[self.models]
        self.weights = self._drive_hours / fleet.drive_hours.sum()
        # Below about one burst in the log, the share's coordinate turns from logarithmic to linear.
        self._epsilon = 0.5 / (self.event_sizes.sum() + 1)
        self.unit_count = float(fleet.units.copies.sum())
        self.unit_drives = max(math.ceil(fleet.units.drives.max()), len(self.event_sizes) - 1)

        # No burst is larger than a unit, and U frailties of mean 1 have a variance up to U - 1.
        largest = Effects(
            _STEEPEST_GROWTH, _LARGEST_SHARE, max(self.unit_drives, 2), max(self.unit_count - 1, 0)
        )
        independent = self.point(Effects(0, 0, 2, 0))
        self.lowest, self.highest = independent.copy(), self.point(largest)
        self.lowest[RATES] -= _RATE_RANGE
        self.highest[RATES] = independent[RATES] + _RATE_RANGE

    def point(self, effects: Effects) -> Floats:
        """The point of these effects, with rates that would give the failures seen at no growth."""
        growth, share, size, variance = effects
        epsilon = self._epsilon
        logit = math.log1p(share / epsilon) - math.log1p(-share / (1 + epsilon))
        rates = np.log(self.failures / self._drive_hours / effects.event_size)
        return np.array(
            [math.log1p(growth), logit, math.log(size - 1), math.log1p(variance), *rates]
        )

    def effects(self, point: Floats) -> Effects:
        growth, logit, size, variance = point[: len(Axis)].tolist()
        epsilon = self._epsilon
        share = math.expm1(logit) / (1 / epsilon + math.exp(logit) / (1 + epsilon))
        return Effects(math.expm1(growth), share, 1 + math.exp(size), math.expm1(variance))

    def parameters(self, point: Floats) -> tuple[list[float], list[float]]:
        """The event rates and the effects, as the core takes them."""
        _, share, size, variance = self.effects(point)
        rates = np.zeros(len(self.fleet.drive_hours))
        rates[self.models] = np.exp(point[RATES])
        return rates.tolist(), [point[Axis.GROWTH], share, (size - 2) / (size - 1), variance]

    def log_likelihood(self, point: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient."""
        value, *partials = self.core.log_likelihood(self.parameters(point), self._threads)
        _, share, size, variance = self.effects(point)
        gradient = np.append(
            partials[: len(Axis)], np.take(partials[RATES], self.models) + self.failures
        )
        gradient[: len(Axis)] *= (1, self._share_derivative(share), 1 / (size - 1), 1 + variance)
        return value + float(self.failures @ point[RATES]), gradient

    def log_afr(self, point: Floats, weights: Floats) -> tuple[float, Floats]:
        """The log AFR of the drive models in the shares `weights`, and its gradient."""
        _, share, size, _ = effects = self.effects(point)
        rates, gradient = weights * np.exp(point[RATES]), np.zeros_like(point)
        gradient[RATES] = rates / rates.sum()
        gradient[Axis.BURST_SHARE] = (size - 1) * self._share_derivative(share) / effects.event_size
        gradient[Axis.BURST_SIZE] = (size - 1) * share / effects.event_size
        return math.log(HOURS_PER_YEAR * rates.sum() * effects.event_size), gradient

    def _share_derivative(self, share: float) -> float:
        return float(1 / (1 / (share + self._epsilon) + 1 / (1 - share + self._epsilon)))


def _check_unit_size(excess: int, failures: int) -> None:
    found = f"{counted(excess, 'failure')} came when every drive of the unit was down already"
    if excess > 0.1 * failures + 1:
        raise InputError(f"{found}: check {option('drives_per_unit')}, and look for repeated rows")
    if excess:
        note(f"{found}; such units were taken to be larger")
