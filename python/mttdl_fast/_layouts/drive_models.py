"""The nines of each model in a drive table, with the uncertainty of its AFR."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast import afr
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import durability
from mttdl_fast._model.conditions import Conditions


def nines_by_model(
    models: Sequence[str],
    failures: NDArray[Any],
    days: NDArray[Any],
    layout: Layout,
    conditions: Conditions,
    confidence_percent: float,
) -> dict[str, Any]:
    level = confidence_percent / 100
    two_sided = afr.estimate(failures, days, confidence=level)
    # With no failure the lower bound is zero for certain, so the upper one takes the whole tail.
    one_sided = afr.estimate(failures, days, confidence=level, bounds="upper")
    rates = 100 * np.where(failures == 0, one_sided, two_sided)

    # An AFR of zero is a want of data, not infinite durability: its nines stay unknown.
    stand_in = np.where(rates > 0, rates, rates[2])
    nines = durability(layout.name, **conditions, afr_percent=stand_in)["nines"]
    nines = np.where(rates > 0, nines, np.nan)
    return {
        "model": np.array(models, dtype=object),
        "failures": failures,
        "drive_days": days,
        "afr_percent": rates[0],
        "afr_lower_percent": rates[1],
        "afr_upper_percent": rates[2],
        "nines": nines[0],
        "nines_lower": nines[2],
        "nines_upper": nines[1],
        "interval": np.where(failures == 0, "one-sided", "two-sided"),
        "confidence_percent": confidence_percent,
    }
