"""The result of a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mttdl_fast._calls.arguments import choice, whole_number
from mttdl_fast._calls.types import Floats
from mttdl_fast._group.metrics import nines
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit import picture, risk
from mttdl_fast.field._fit.likelihood import Likelihood
from mttdl_fast.field._fit.nested import Kind
from mttdl_fast.field._fit.search import Maximum, Region
from mttdl_fast.field._interval import Interval
from mttdl_fast.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIMULATED_UNITS = 4e6
_SIMULATED_FAILURES = 1e6


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One of the nested models, at its own best fit.

    Parameters
    ----------
    effects
        Those of ``"growth"``, ``"bursts"`` and ``"spread"`` that it has.
    afr, growth, burst_share, burst_size, unit_variance
        As in `Fit`.
    parameters
        How many were fitted.
    delta_aic
        Its Akaike information criterion above the best model's.
    """

    __module__ = "mttdl_fast.field"

    effects: tuple[str, ...]
    afr: float
    growth: float = 0.0
    burst_share: float = 0.0
    burst_size: float = 2.0
    unit_variance: float = 0.0
    parameters: int
    delta_aic: float = 0.0

    @property
    def name(self) -> str:
        """Such as "independent" or "growth + bursts"."""
        return " + ".join(self.effects) or "independent"

    def keywords(self) -> dict[str, float]:
        """For the metrics, with rates for each hour. They have no keyword for the spread."""
        names = ("growth", "burst_share", "burst_size")
        return {"failure_rate": self.afr / HOURS_PER_YEAR} | {x: getattr(self, x) for x in names}


class FitState(NamedTuple):
    likelihood: Likelihood
    region: Region
    maxima: Mapping[Kind, Maximum]


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit:
    """What a failure log says of how its drives fail.

    Parameters
    ----------
    afr
        Failures a drive-year while no drive of the unit is down: 0.01 is 1%. Like the next four, it
        is from the model that has every effect.
    growth
        Each failure multiplies the rate in its unit by 1 + this, for one window.
    burst_share, burst_size
        The share of the events that take several drives, and the mean number that those take.
    unit_variance
        The variance of a unit's own factor on its rate, whose mean is 1.
    drive_models
        The `afr` of each, where their exposure is known.
    models
        The nested models, from the simplest.
    supported
        The one with just the effects that the log shows.
    findings
        What the log shows and what it cannot tell, in sentences.
    failures, drive_years, units, drives_per_unit
        What the fit rests on. The last two are NaN if the log names no units.
    start, end, window, gap
        In hours, as they were used.
    confidence
        The level of the intervals.
    """

    __module__ = "mttdl_fast.field"

    afr: Interval
    growth: Interval
    burst_share: Interval
    burst_size: Interval
    unit_variance: Interval
    drive_models: Mapping[str, Interval]
    models: tuple[Candidate, ...]
    supported: Candidate
    findings: tuple[str, ...]
    failures: int
    drive_years: float
    units: float
    drives_per_unit: float
    start: float
    end: float
    window: float
    gap: float
    confidence: float
    _state: FitState | None = field(default=None, repr=False)

    def nines(self, *, time: float = 8760.0, **group: Any) -> Interval:
        """The nines of groups that each lie within one unit, averaged over the units.

        The estimate is that of the `supported` model. The bounds are over all that the log allows,
        so they take in the effects that it neither shows nor rules out.

        Parameters
        ----------
        time, group
            One value for each keyword of `mttdl_fast.nines` but those that are fitted and `failed`,
            such as ``code="17+3", repair_rate=1 / 24``.
        """
        if fitted := [name for name in risk.FITTED if name in group]:
            raise TypeError(f"Fit.nines() takes no {fitted[0]}")
        if np.ndim(check := nines(**group, time=time, failure_rate=1e-6)) or math.isnan(check):
            raise InputError("Fit.nines() takes one value for each keyword")
        likelihood, region, maxima = self._fitted()
        point = maxima[self.supported.effects].point
        return risk.nines_of(likelihood, region, point, group | {"time": time})

    def clusters(self, *, within: str = "gap", seed: int = 0) -> dict[str, Floats]:
        """The clusters of 0, 1, 2, ... failures: those "observed", and those of each model.

        Parameters
        ----------
        within
            "gap" or "window": the longest lag from one failure of a cluster to the next.
        seed
            For the simulated logs that the models' counts are the means of.
        """
        index = choice("within", within, ("gap", "window"))
        return self._clusters(whole_number("seed", seed, 0, 2**64 - 1))[index]

    def plot(self) -> Figure:
        """The `clusters` of both kinds, as a Matplotlib figure."""
        return picture.clusters(self._clusters(0), (self.gap, self.window), self.supported.name)

    def _clusters(self, seed: int) -> list[dict[str, Floats]]:
        likelihood, _, maxima = self._fitted()
        rounds = min(_SIMULATED_UNITS / self.units, _SIMULATED_FAILURES / self.failures)
        counts = {"observed": likelihood.core.observed_clusters()} | {
            model.name: likelihood.core.expected_clusters(
                likelihood.parameters(maxima[model.effects].point), rounds, seed
            )
            for model in self.models
        }
        longest = [max(len(both[k]) for both in counts.values()) for k in (0, 1)]
        return [
            {name: np.pad(np.array(x[k]), (0, size - len(x[k]))) for name, x in counts.items()}
            for k, size in enumerate(longest)
        ]

    def _fitted(self) -> FitState:
        if self._state is None:
            raise InputError("the log has no failures with a unit, so it shows no clusters")
        return self._state
