"""From a fit to the risk of groups that each lie within one unit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._group.hazard import to_log_hazard, to_log_loss
from mttdl_fast._group.metrics import log_loss_probability
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit.likelihood import RATES, Axis, Effects, Likelihood
from mttdl_fast.field._fit.search import Region
from mttdl_fast.field._interval import Interval

_STEP = 1e-6


class GroupRisk:
    """One group's chance of a loss, averaged over the units and the drive models."""

    def __init__(self, likelihood: Likelihood, group: Mapping[str, Any]) -> None:
        self._likelihood = likelihood
        self._group = dict(group)
        self._groups = self._group.pop("groups", 1)
        self._disasters = self._group.pop("disaster_rate", 0) * self._group["time"]

    def log_loss(self, point: Floats) -> tuple[float, Floats]:
        """Its logarithm at a point of the likelihood, and the gradient by finite differences."""
        has_room = self._likelihood.highest[: len(Axis)] > point[: len(Axis)] + _STEP
        steps = np.where(has_room, _STEP, -_STEP)
        # One row for the point, one for a step along each axis, and one for a step in all rates.
        points = np.tile(point, (len(Axis) + 2, 1))
        points[1:-1, : len(Axis)] = np.maximum(point[: len(Axis)] + np.diag(steps), 0)
        points[-1, RATES] += _STEP
        terms = self._by_model(points)
        totals = np.logaddexp.reduce(terms, axis=1)
        # A model's term has no other model's rate, so one step gives all those derivatives.
        by_rate = np.exp(terms[0] - totals[0]) * (terms[-1] - terms[0]) / _STEP
        return float(totals[0]), np.append((totals[1:-1] - totals[0]) / steps, by_rate)

    def _by_model(self, points: Floats) -> Floats:
        effects = [self._likelihood.effects(point) for point in points]
        columns = np.array([[*each, each.event_size] for each in effects]).T[:, :, None]
        fitted: dict[str, Any] = dict(zip(Effects._fields, columns, strict=False))
        rates = np.exp(points[:, RATES]) * columns[-1]
        terms = log_loss_probability(**self._group, **fitted, failure_rate=rates)
        return np.asarray(terms + np.log(self._likelihood.weights))

    @np.errstate(divide="ignore")
    def nines(self, log_loss: float) -> float:
        """The nines of all the groups, each in a unit of its own, with the disasters."""
        own = to_log_hazard(min(log_loss, 0)) + math.log(self._groups)
        return abs(float(to_log_loss(np.logaddexp(own, np.log(self._disasters))))) / math.log(10)


def nines_of(
    likelihood: Likelihood, region: Region, point: Floats, group: Mapping[str, Any]
) -> Interval:
    risk = GroupRisk(likelihood, group)
    middle = risk.log_loss(point)[0]
    if not math.isfinite(middle):
        raise InputError("the group has no finite nines under these conditions")

    def safety(point: Floats) -> tuple[float, Floats]:
        value, gradient = risk.log_loss(point)
        return -value, -gradient

    worst, best = max(region.highest(risk.log_loss), middle), min(-region.highest(safety), middle)
    return Interval(*map(risk.nines, (middle, worst, best)))
