"""The layouts that reach a target at the least overhead."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mttdl_fast._codes.layout import Layout
from mttdl_fast._group.metrics import log_window_loss_probability
from mttdl_fast._model.conditions import Conditions, group_keywords
from mttdl_fast._model.units import WINDOW
from mttdl_fast.design import min_parity

MAX_PARITY = 100
_WINDOW_KEYWORDS = ("failure_rate", "repair_rate", "time", "groups", "disaster_rate")


def most_nines(conditions: Conditions) -> float:
    """The nines of disasters alone, which no layout can exceed."""
    hazard = group_keywords(conditions)["disaster_rate"] * conditions["mission_hours"]
    return -math.log10(-math.expm1(-hazard)) if hazard else math.inf


def cheapest_layouts(
    nines: float, data: Sequence[int], width: int, conditions: Conditions
) -> list[Layout]:
    """For each count of data drives, the least parity that is enough and fits the width."""
    counts, most = np.array(data), min(MAX_PARITY, width - min(data))
    group = group_keywords(conditions) | {"time": conditions["mission_hours"]}
    if group["repair"] == WINDOW:
        rates = {key: group[key] for key in _WINDOW_KEYWORDS}
        log_loss = log_window_loss_probability(counts[:, None], range(most + 1), **rates)
        enough = np.asarray(log_loss) / -math.log(10) >= nines
        parities: Any = np.where(enough.any(axis=1), enough.argmax(axis=1), -1)
    else:
        parities = min_parity(data=counts, target_nines=nines, max_parity=most, **group)
    layouts = [
        Layout(count, parity)
        for count, parity in zip(data, np.asarray(parities).tolist(), strict=True)
        if 0 <= parity <= width - count
    ]
    return sorted(layouts, key=lambda layout: (layout.overhead_percent, layout.width))
