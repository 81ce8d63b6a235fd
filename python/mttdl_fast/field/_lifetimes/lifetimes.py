"""The lifetimes of drives, each seen from one age to another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import Rule, one_number, reject
from mttdl_fast._calls.extras import require
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.display import WIDTH
from mttdl_fast.errors import InputError
from mttdl_fast.field._interval import normal_bound
from mttdl_fast.field._lifetimes.results import (
    FEW_FAILURES,
    Survival,
    WeibullFit,
    findings,
    kaplan_meier,
)
from mttdl_fast.field._lifetimes.summary import Fitted, Summary, display, record
from mttdl_fast.field._lifetimes.weibull import shape_and_scale
from mttdl_fast.field._logs.log import labels, names_of
from mttdl_fast.field._records.labels import Column
from mttdl_fast.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_AGE = Rule("hours", "an age from 0 to 1e15 hours", 0, 1e15)


class Lives:
    """The ages between which each drive was watched, and whether it then failed.

    `read_lives` makes them from files.

    Parameters
    ----------
    hours
        The age of each drive when it failed, or was last seen.
    failed
        True for a failure, and False for a drive that still ran or was retired.
    entries
        The age at which each was first watched, which is below `hours`. By default it is 0.
    models
        The model of each.
    """

    __module__ = "mttdl_fast.field"
    _columns: Mapping[str, list[str]] = MappingProxyType({})
    """The names of a file's columns that were read, by their role."""

    def __init__(
        self,
        hours: ArrayLike,
        failed: ArrayLike,
        entries: ArrayLike = 0.0,
        models: ArrayLike | None = None,
    ) -> None:
        self.hours: Floats = _AGE.owned(hours)
        mask, ages = np.asarray(failed), _AGE._replace(name="entries").owned(entries)
        if self.hours.ndim != 1 or not len(self.hours):
            raise InputError(f"hours must be a list of ages; got the shape {self.hours.shape}")
        if mask.shape != self.hours.shape or ages.shape not in ((), mask.shape):
            raise InputError(
                f"failed and entries must have {len(self.hours):,} values, as hours has"
            )
        reject(~np.isin(mask, (0, 1)), "failed", mask, "be True or False")
        reject(~(self.hours > ages), "hours", self.hours, "be above the age of entry")
        self.failed: NDArray[np.bool_] = mask.astype(bool)
        self.entries: Floats = np.broadcast_to(ages, mask.shape)
        self._models = labels("models", models, len(mask))

    def __len__(self) -> int:
        return len(self.hours)

    def __repr__(self) -> str:
        return f"<Lives of {len(self):,} drives, of which {self.failed.sum():,} failed>"

    @property
    def models(self) -> NDArray[np.object_] | None:
        """The model of each drive."""
        return names_of(self._models)

    def by_model(self) -> dict[str, Lives]:
        """The lifetimes of each model, by its name. It is empty if they have none."""
        texts, codes = self._models or Column([], np.zeros(0, dtype=np.int64))
        return dict(sorted((texts[k], self._only(codes == k, 0)) for k in np.unique(codes)))

    def beyond(self, hours: float) -> Lives:
        """The drives that outlived this age, as if they were first watched then."""
        if (age := one_number(_AGE, hours)) >= self.hours.max():
            raise InputError(f"no drive was seen beyond the age of {age:,g} hours")
        return self._only(self.hours > age, age)

    def weibull(self, *, confidence: float = 0.95) -> WeibullFit:
        """Fit a Weibull distribution by maximum likelihood."""
        z = normal_bound(confidence)
        shape, scale = shape_and_scale(self.hours, self.failed, self.entries, z)
        failures, curve = int(self.failed.sum()), self.kaplan_meier(confidence=confidence)
        fit = WeibullFit(shape=shape, scale=scale, _has_few_failures=failures < FEW_FAILURES)
        ages = float(self.entries.min()), float(self.hours.max())
        return replace(fit, findings=tuple(findings(fit, curve, failures, ages)))

    def kaplan_meier(self, *, confidence: float = 0.95) -> Survival:
        """The share that survives each age, with no distribution assumed."""
        return kaplan_meier(self.hours, self.failed, self.entries, normal_bound(confidence))

    def plot(self, *, confidence: float = 0.95) -> Figure:
        """The Kaplan-Meier curve and the Weibull fit, as a Matplotlib figure."""
        figure: Figure = require("matplotlib.figure", "plot").Figure((8, 4.6), layout="constrained")
        axes, curve = figure.subplots(), self.kaplan_meier(confidence=confidence)
        first, last = self.entries.min(), self.hours.max()
        years = np.array([first, *curve.hours, last]) / HOURS_PER_YEAR
        steps = (np.append(1, x) for x in (curve.survival, curve.lower, curve.upper))
        middle, lower, upper = (100 * np.append(x, x[-1]) for x in steps)
        axes.fill_between(years, lower, upper, step="post", alpha=0.25, linewidth=0)
        axes.step(
            years, middle, where="post", label=f"Kaplan-Meier, with its {100 * confidence:g}% band"
        )
        if not np.isnan((fit := self.weibull(confidence=confidence)).shape.estimate):
            ages, label = np.linspace(first, last, 300), f"Weibull, shape {fit.shape.estimate:.3g}"
            axes.plot(ages / HOURS_PER_YEAR, 100 * fit.survival(ages, given=first), label=label)
        axes.set(xlabel="Age in years", ylabel="Surviving, in %")
        axes.grid(alpha=0.3)
        axes.legend()
        return figure

    def summary(self, *, confidence: float = 0.95, width: int = WIDTH) -> str:
        """The text that `mttdl fit --lifetimes` prints, for a terminal of that many columns."""
        return display(self._summary(confidence)).text(width)

    def to_dict(self, *, confidence: float = 0.95) -> dict[str, Any]:
        """The `summary` as JSON values, as `mttdl fit --lifetimes --json` prints them."""
        return record(self._summary(confidence))

    def _summary(self, confidence: float) -> Summary:
        def fitted(part: Lives) -> Fitted:
            weibull = part.weibull(confidence=confidence)
            return Fitted(part.hours, part.failed, part.entries, weibull)

        fleet, parts = fitted(self), self.by_model()
        models = {name: fitted(x) if len(parts) > 1 else fleet for name, x in parts.items()}
        curve = self.kaplan_meier(confidence=confidence)
        return Summary(fleet, models, curve, self._columns, confidence)

    def _only(self, kept: NDArray[Any], entry: float) -> Lives:
        part = Lives(self.hours[kept], self.failed[kept], np.maximum(self.entries[kept], entry))
        if self._models is not None:
            part._models = Column(self._models.texts, self._models.codes[kept])
        part._columns = dict(self._columns)
        return part
