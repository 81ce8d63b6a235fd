"""The numbers that a fit finds, and the failure models and risks that follow from them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mttdl_fast._group.metrics import nines
from mttdl_fast._model.failure_model import FIELDS, SCOPES, FailureModel
from mttdl_fast.errors import InputError
from mttdl_fast.field._fit import risk
from mttdl_fast.field._fit.state import FitState
from mttdl_fast.field._interval import Interval
from mttdl_fast.units import HOURS_PER_YEAR

FITTED = (*FIELDS, "failure_model", "mtbf", "failed")
"""The keywords that a fit's nines do not take."""


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """One of the nested models, at its own best fit.

    Parameters
    ----------
    effects
        Any of ``"growth"``, ``"bursts"`` and ``"spread"``, which is the variance between units.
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
        """Its rate, growth and bursts for the metrics. `Fit.model` also has variance and scopes."""
        names = ("growth", "burst_share", "burst_size")
        return {"failure_rate": self.afr / HOURS_PER_YEAR} | {x: getattr(self, x) for x in names}


def model_of(candidate: Candidate, unit_type: str) -> FailureModel:
    scopes = dict.fromkeys(SCOPES, unit_type)
    fields: dict[str, Any] = {**candidate.keywords(), **scopes}
    return FailureModel(**fields, unit_variance=candidate.unit_variance)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Estimates:
    """The fields of `Fit`, which documents them."""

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
    unit_type: str = "host"
    _state: FitState | None = None
    _log: Mapping[str, Any] = field(default_factory=dict)
    """What a summary says of the log: its columns, and how its times and period were read."""

    @property
    def model(self) -> FailureModel:
        """The `supported` model, with its effects within `unit_type` and the fleet's mean rate."""
        if not self.failures:
            raise InputError("the log has no failures, so it gives only an upper bound on the AFR")
        return model_of(self.supported, self.unit_type)

    def nines(self, *, time: float = 8760.0, **group: Any) -> Interval:
        """The nines of groups that each lie within one unit, averaged over the units.

        The estimate is that of the `supported` model. The bounds are over all that the log allows,
        so they take in the effects that it neither shows nor rules out. Unlike `model`, this
        gives each drive model its own rate.

        Parameters
        ----------
        time, group
            One value for each keyword of `mttdl_fast.nines` but those that are fitted and `failed`,
            such as ``code="17+3", repair_rate=1 / 24``.
        """
        self._check_group("nines", time, group)
        likelihood, region, maxima = self._fitted()
        point = maxima[self.supported.effects].point
        return risk.nines_of(likelihood, region, point, group | {"time": time})

    def nines_apart(self, *, time: float = 8760.0, **group: Any) -> Interval:
        """The nines of groups with one drive in each unit. It takes the keywords of `nines`."""
        self._check_group("nines_apart", time, group)
        # Seen from another unit, a drive fails at the plain rate, which growth has raised.
        plain = self.failures / self.drive_years / self.afr.estimate if self.failures else 1

        def at(afr: float) -> float:
            if not 0 < afr < math.inf:
                return 0.0 if afr else math.nan
            return float(nines(**group, time=time, failure_rate=plain * afr / HOURS_PER_YEAR))

        return Interval(at(self.afr.estimate), at(self.afr.upper), at(self.afr.lower))

    def _check_group(self, method: str, time: float, group: Mapping[str, Any]) -> None:
        if fitted := [name for name in FITTED if name in group]:
            raise TypeError(f"Fit.{method}() takes no {fitted[0]}")
        if np.ndim(check := nines(**group, time=time, failure_rate=1e-6)) or math.isnan(check):
            raise InputError(f"Fit.{method}() takes one value for each keyword")

    def _fitted(self) -> FitState:
        if self._state is None:
            raise InputError("the log has no failures with a unit, so it shows no clusters")
        return self._state
