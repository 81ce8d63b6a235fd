"""The curves through lifetimes, and what they show in words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._model.failure_model import FailureModel
from mttdl_fast._parameters import WEIBULL_SHAPES
from mttdl_fast.errors import InputError
from mttdl_fast.field._interval import Interval
from mttdl_fast.units import HOURS_PER_YEAR

FEW_FAILURES = 10


@dataclass(frozen=True, kw_only=True, eq=False)
class Survival:
    """A Kaplan-Meier curve: a step at each age at which a drive failed.

    Parameters
    ----------
    hours
        Those ages, in order.
    survival
        The share that outlives each, of the drives that reach the earliest age of entry.
    lower, upper
        Its interval at each age, by Greenwood's variance on the scale of log(-log).
    at_risk
        The drives that were watched at that age.
    """

    __module__ = "mttdl_fast.field"

    hours: Floats
    survival: Floats
    lower: Floats
    upper: Floats
    at_risk: NDArray[np.int64]


def kaplan_meier(exits: Floats, failed: NDArray[np.bool_], entries: Floats, z: float) -> Survival:
    hours, deaths = np.unique(exits[failed], return_counts=True)
    at_risk = np.searchsorted(np.sort(entries), hours) - np.searchsorted(np.sort(exits), hours)
    with np.errstate(divide="ignore", invalid="ignore"):  # once all at risk have failed
        logs = np.cumsum(np.log1p(-deaths / at_risk))
        width = np.exp(z * np.sqrt(np.cumsum(deaths / at_risk / (at_risk - deaths))) / -logs)
    lower, upper = np.nan_to_num(np.exp(logs * width)), np.exp(logs / width)
    # The formula has nothing to say from there on, so the last bound stays.
    upper[np.isnan(upper)] = upper[~np.isnan(upper)][-1] if (~np.isnan(upper)).any() else 1
    return Survival(hours=hours, survival=np.exp(logs), lower=lower, upper=upper, at_risk=at_risk)


@dataclass(frozen=True, kw_only=True)
class WeibullFit:
    """The Weibull distribution that fits some lifetimes best, with profile-likelihood intervals.

    Parameters
    ----------
    shape
        Above 1, drives fail more as they age, and below 1 less.
    scale
        In hours: the age by which 63% would have failed.
    findings
        What the lifetimes show and what they cannot tell, in sentences.
    """

    __module__ = "mttdl_fast.field"

    shape: Interval
    scale: Interval
    findings: tuple[str, ...] = ()
    _has_few_failures: bool = field(default=False, repr=False, compare=False)

    @property
    def model(self) -> FailureModel:
        """These lifetimes for `System.assess`, if there were enough failures to tell."""
        if not self._is_usable():
            raise InputError("these lifetimes do not pin down a Weibull distribution")
        return FailureModel(weibull_shape=self.shape.estimate, weibull_scale=self.scale.estimate)

    def _is_usable(self) -> bool:
        is_in_range = WEIBULL_SHAPES.lowest <= self.shape.estimate <= WEIBULL_SHAPES.highest
        return is_in_range and 1 <= self.scale.estimate <= 1e15 and not self._has_few_failures

    def survival(self, hours: ArrayLike, *, given: float = 0.0) -> Floats:
        """The share that outlives those ages, of the drives that reach the age `given`."""
        shape, scale = self.shape.estimate, self.scale.estimate
        with np.errstate(over="ignore", invalid="ignore"):
            hazards = (np.maximum(hours, given) / scale) ** shape
            return np.asarray(np.exp(np.float64(given / scale) ** shape - hazards))

    def keywords(self) -> dict[str, float]:
        """The shape and the scale, as keywords of `System.assess`."""
        if math.isnan(self.shape.estimate):
            raise InputError("these lifetimes have too few failures for a Weibull distribution")
        return {"weibull_shape": self.shape.estimate, "weibull_scale": self.scale.estimate}


def findings(
    fit: WeibullFit, curve: Survival, failures: int, ages: tuple[float, float]
) -> Iterator[str]:
    """`ages` are the earliest entry and the latest exit."""
    if failures < FEW_FAILURES:
        yield f"Too few failures ({failures}) to tell how these drives age."
    elif fit.shape.lower > 1:
        yield "The drives fail more often as they age."
    elif fit.shape.upper < 1:
        yield "The drives fail less often as they age."
    else:
        yield "The lifetimes cannot be told from ones with a constant rate."
    if failures < FEW_FAILURES:
        return
    fitted = fit.survival(curve.hours, given=ages[0])
    if math.isnan(fit.shape.estimate):
        yield "No Weibull distribution fits them best."
    elif np.mean((fitted < curve.lower) | (fitted > curve.upper)) > 0.25:
        worst = np.argmax(np.abs(fitted - curve.survival))
        age = curve.hours[worst] / HOURS_PER_YEAR
        yield (
            f"The distribution fits only roughly: at {age:.2g} years it has "
            f"{1 - fitted[worst]:.1%} failed, and the curve {1 - curve.survival[worst]:.1%}."
        )
    first, last = (age / HOURS_PER_YEAR for age in ages)
    yield f"They tell only of the ages from {first:.2g} to {last:.2g} years."
