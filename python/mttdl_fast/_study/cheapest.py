"""The layouts that reach a target at the least overhead."""

from collections.abc import Sequence

import numpy as np

from mttdl_fast._study.conditions import Conditions, group_keywords
from mttdl_fast.codes._layout import Layout
from mttdl_fast.design import min_parity

MAX_PARITY = 100


def cheapest_layouts(
    nines: float, data: Sequence[int], width: int, conditions: Conditions
) -> list[Layout]:
    """For each count of data drives, the least parity that is enough and fits the width."""
    parities = min_parity(
        data=np.array(data),
        target_nines=nines,
        time=conditions["mission_hours"],
        max_parity=min(MAX_PARITY, width - min(data)),
        **group_keywords(conditions),
    )
    layouts = [
        Layout(count, parity)
        for count, parity in zip(data, np.asarray(parities).tolist(), strict=True)
        if 0 <= parity <= width - count
    ]
    return sorted(layouts, key=lambda layout: (layout.overhead_percent, layout.width))
