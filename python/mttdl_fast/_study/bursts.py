"""Where bursts make one group look safer, in words."""

from collections.abc import Iterator

import numpy as np

from mttdl_fast._codes.layout import Layout
from mttdl_fast._group.durability import durability
from mttdl_fast._model.conditions import Conditions
from mttdl_fast.systems._solve.parts import mean_burst_within

FEWER_EVENTS = "the same failures come in fewer events"
_LEAST_KEPT_SHARE = 0.9
_ROUNDING = 1e-9


def burst_cautions(layout: Layout, conditions: Conditions, nines: float) -> Iterator[str]:
    if not (share := conditions.get("burst_share")):
        return
    size = conditions.get("burst_size", 2)
    (taken,) = mean_burst_within(size, np.array([layout.width]))
    if (kept := (1 - share + share * taken) / (1 - share + share * size)) < _LEAST_KEPT_SHARE:
        yield (
            f"such bursts are often wider than {layout.name}, so its own drives fail at only "
            f"{kept:.0%} of the AFR. `mttdl assess {layout.name}` keeps the AFR"
        )
    plain = float(durability(layout.name, **{**conditions, "burst_share": 0})["nines"])
    if plain < nines - _ROUNDING:
        yield f"bursts lower this risk, as {FEWER_EVENTS}; without them it has {plain:.2f} nines"
