"""A fit to a failure log, in an operator's units: the conditions to pass on, and the nines."""

import math
from typing import Any, NamedTuple

from mttdl_fast._codes.layout import Layout
from mttdl_fast._group.durability import durability
from mttdl_fast._model.conditions import Conditions, group_keywords, repair_hours
from mttdl_fast.field import Candidate, Fit, Interval, WeibullFit
from mttdl_fast.field._fit.risk import FITTED
from mttdl_fast.field._lifetimes.results import FEW_FAILURES


def conditions_of(model: Candidate) -> dict[str, float]:
    values = {"afr_percent": 100 * model.afr}
    if "growth" in model.effects:
        values["growth"] = model.growth
    if "bursts" in model.effects:
        values |= {"burst_share": model.burst_share, "burst_size": model.burst_size}
    return values


def model_for_systems(fit: Fit) -> Candidate:
    """A system with bursts has to be sampled, and sampling takes no growth."""
    effects = fit.supported.effects
    if "bursts" in effects:
        effects = tuple(effect for effect in effects if effect != "growth")
    return next(model for model in fit.models if model.effects == effects)


def ageing_of(fit: WeibullFit, failures: int) -> dict[str, float]:
    """Nothing, unless the lives pin down a law that a system takes."""
    is_usable = failures >= FEW_FAILURES and 0.2 <= fit.shape.estimate <= 20
    return fit.keywords() if is_usable and 1 <= fit.scale.estimate <= 1e15 else {}


class FittedNines(NamedTuple):
    within: Interval
    """Of groups that each lie in one unit."""
    by_flags: float
    """The same in a unit of average quality, which is what the supported conditions give."""
    apart: Interval
    """Of groups with one drive from each unit, whose failures are independent."""
    remarks: list[str]


def fitted_nines(fit: Fit, layout: Layout, conditions: Conditions) -> FittedNines:
    def nines(**fitted: Any) -> float:
        if not 0 < fitted["afr_percent"] < math.inf:
            return 0.0 if fitted["afr_percent"] else math.nan
        return float(durability(layout.name, **conditions, **fitted)["nines"])

    # Seen from another unit, a drive fails at the plain rate, which growth has raised.
    plain = fit.failures / fit.drive_years / fit.afr.estimate if fit.failures else 1
    middle, highest, lowest = (nines(afr_percent=100 * plain * rate) for rate in fit.afr)
    within, remarks = Interval(math.nan, math.nan, math.nan), []
    if len(fit.models) > 1:
        group = group_keywords({**conditions, "afr_percent": 1})
        own = {name: value for name, value in group.items() if name not in FITTED}
        within = fit.nines(code=layout.name, time=conditions["mission_hours"], **own)
        if (width := layout.data + layout.parity) > math.ceil(fit.drives_per_unit):
            remarks.append(
                f"{width} drives do not fit in a unit of {fit.drives_per_unit:.3g}, so the risk "
                "lies between these; `mttdl assess` takes the hosts."
            )
        if layout.parity and not 0.5 <= (hours := repair_hours(conditions)) / fit.window <= 2:
            remarks.append(
                f"Growth was fitted to a window of {fit.window:g} h, and here lasts through a "
                f"repair of {hours:.3g} h; give --window {hours:.0f}h to match."
            )
    by_flags = nines(**conditions_of(fit.supported))
    return FittedNines(within, by_flags, Interval(middle, lowest, highest), remarks)
