"""From a fit to the risk of groups that each lie within one unit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._calls.warnings import held_back
from mttdl_fast._group.metrics import log_loss_probability
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit.likelihood import RATES, Axis, Likelihood
from mttdl_fast.field._fit.search import Region
from mttdl_fast.field._interval import Interval

FITTED = ("failure_rate", "growth", "burst_share", "burst_size", "max_failure_rate", "failed")
_NODES = np.linspace(0, 1, 161)
_STEP = 1e-6


def _frailties(variance: float, steepest: float) -> tuple[Floats, Floats]:
    """Nodes u and log-weights for the mean of L(u) / u, where L rises no faster than u^steepest.

    That is over the gamma law of one more in shape, which has little mass near 0 however large the
    variance. In log u, the trapezoid rule converges geometrically.
    """
    if variance < 1e-12:
        return np.ones(1), np.zeros(1)
    shape = 1 / variance + 1
    maximum = steepest + 9 * math.sqrt(shape + steepest) + 20
    lowest, highest = -24 / shape - 7 / math.sqrt(shape), math.log1p(maximum / shape)
    logs = lowest + (highest - lowest) * _NODES
    weights = shape * (logs - np.expm1(logs))
    return (1 + variance) * np.exp(logs), weights - np.logaddexp.reduce(weights)


class GroupRisk:
    """One group's chance of a loss, averaged over the units and the drive models."""

    def __init__(self, likelihood: Likelihood, group: Mapping[str, Any]) -> None:
        self._surface = likelihood
        self._group = dict(group)
        self._groups = self._group.pop("groups", 1)
        self._disasters = self._group.pop("disaster_rate", 0) * self._group["time"]
        rare = np.diff(self._log_loss(np.array([1e-40, 1e-39]), 0, 0, 2))[0]
        self._steepest = float(rare) / math.log(10) if math.isfinite(rare) else 0

    def _log_loss(self, rates: Floats, growth: float, share: float, size: float) -> Floats:
        with held_back():
            return np.asarray(
                log_loss_probability(
                    **self._group,
                    failure_rate=rates,
                    growth=growth,
                    burst_share=share,
                    burst_size=size,
                )
            )

    def _by_model(self, point: Floats) -> Floats:
        effects = self._surface.effects(point)
        frailties, weights = _frailties(effects.unit_variance, self._steepest)
        rates = np.exp(point[RATES, None]) * effects.event_size * frailties
        terms = self._log_loss(rates, *effects[:3]) - np.log(frailties) + weights
        return np.asarray(np.logaddexp.reduce(terms, axis=1) + np.log(self._surface.weights))

    def log_loss(self, point: Floats) -> tuple[float, Floats]:
        """With its gradient. A model's term has no other model's rate, so one step moves all."""
        terms, gradient = self._by_model(point), np.zeros_like(point)
        total = float(np.logaddexp.reduce(terms))
        for axis in Axis:
            moved = point.copy()
            moved[axis] += (
                step := _STEP if self._surface.highest[axis] > point[axis] + _STEP else -_STEP
            )
            if moved[axis] >= 0:
                gradient[axis] = (np.logaddexp.reduce(self._by_model(moved)) - total) / step
        moved = point.copy()
        moved[RATES] += _STEP
        gradient[RATES] = np.exp(terms - total) * (self._by_model(moved) - terms) / _STEP
        return total, gradient

    def nines(self, log_loss: float) -> float:
        """Of all the groups, each in a unit of its own, with the disasters."""
        if log_loss >= 0:
            return 0.0
        own = (
            log_loss
            if log_loss < -40
            else math.log(-math.log1p(-min(math.exp(log_loss), 1 - 2**-53)))
        )
        hazard = own + math.log(self._groups)
        hazard = (
            float(np.logaddexp(hazard, math.log(self._disasters))) if self._disasters else hazard
        )
        return abs(hazard if hazard < -40 else math.log(-math.expm1(-math.exp(hazard)))) / math.log(
            10
        )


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
