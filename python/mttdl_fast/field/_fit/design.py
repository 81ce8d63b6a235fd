"""The nines of one layout under a fit, for its summary."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from mttdl_fast._calls.arguments import checked_option
from mttdl_fast._codes.layout import Layout
from mttdl_fast._codes.notation.reader import one_group
from mttdl_fast._group.metrics import nines
from mttdl_fast._model.conditions import (
    DEFAULTS,
    GROUP_OPTIONS,
    Conditions,
    check_complete,
    from_keywords,
    group_keywords,
    repair_hours,
)
from mttdl_fast.field._fit.estimates import FITTED, Estimates
from mttdl_fast.field._interval import Interval


class Design(NamedTuple):
    layout: Layout
    conditions: Conditions
    within: Interval
    """The nines of groups that each lie in one unit."""
    by_model: float
    """The same by `Fit.model`, which has one rate for all drive models."""
    apart: Interval
    """The nines of groups with one drive from each unit."""
    remarks: list[str]


def design_of(fit: Estimates, name: str | None, options: Mapping[str, Any]) -> Design | None:
    known = [] if name is None else [x for x in GROUP_OPTIONS if x not in FITTED]
    if unknown := [keyword for keyword in options if keyword not in known]:
        raise TypeError(f"a summary takes no {unknown[0]}" + ("" if known else " without a layout"))
    if name is None:
        return None
    given = {
        keyword: checked_option(keyword, row, value)
        if (row := GROUP_OPTIONS[keyword]).rule
        else value
        for keyword, value in options.items()
    }
    layout, conditions = one_group(name), {**DEFAULTS, **from_keywords(given)}
    del conditions["growth"]
    check_complete(conditions, [layout], supplied_later=("afr_percent",))
    every = group_keywords({**conditions, "afr_percent": 1})
    group = {keyword: value for keyword, value in every.items() if keyword not in FITTED}
    group |= {"code": layout.name, "time": conditions["mission_hours"]}

    within, remarks = Interval(math.nan, math.nan, math.nan), []
    if len(fit.models) > 1:
        within = fit.nines(**group)
        if layout.width > math.ceil(fit.drives_per_unit):
            remarks.append(
                f"{layout.width} drives do not fit in a unit of {fit.drives_per_unit:.3g}, so the "
                "risk lies between these; `mttdl assess` takes the hosts."
            )
        if layout.parity and not 0.5 <= (hours := repair_hours(conditions)) / fit.window <= 2:
            remarks.append(
                f"Growth was fitted to a window of {fit.window:g} h, and here lasts through a "
                f"repair of {hours:.3g} h; give --window {hours:.0f}h to match."
            )
    by_model = float(nines(**group, failure_model=fit.model)) if fit.failures else math.nan
    return Design(layout, conditions, within, by_model, fit.nines_apart(**group), remarks)
