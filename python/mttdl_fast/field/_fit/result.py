"""`Fit`: the result of a fit, with its summaries, its pictures and its pickle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from mttdl_fast._calls.arguments import choice, whole_number
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.display import WIDTH
from mttdl_fast.field._fit import picture, state, summary
from mttdl_fast.field._fit.design import design_of
from mttdl_fast.field._fit.estimates import Estimates

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIMULATED_UNITS = 4e6
_SIMULATED_FAILURES = 1e6


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit(Estimates):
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
    unit_type
        The type of domain that a unit is, such as "host".
    """

    __module__ = "mttdl_fast.field"

    def summary(self, layout: str | None = None, *, width: int = WIDTH, **options: Any) -> str:
        """The text that `mttdl fit` prints, for a terminal of that many columns.

        With a `layout` such as "8+3" it has that layout's nines. The `options` are then those of
        `System.assess` for the repair, the read errors, disasters and `time`, and also `groups`.
        """
        return summary.display(self, design_of(self, layout, options)).text(width)

    def to_dict(self, layout: str | None = None, **options: Any) -> dict[str, Any]:
        """The `summary` as JSON values, as `mttdl fit --json` prints them."""
        return summary.record(self, design_of(self, layout, options))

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

    def __repr__(self) -> str:
        return summary.brief(self).text()

    def _repr_html_(self) -> str:
        return summary.display(self, None).html()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_state": self._state and state.to_plain(self._state)}

    def __setstate__(self, stored: Mapping[str, Any]) -> None:
        vars(self).update(stored, _state=stored["_state"] and state.from_plain(stored["_state"]))
