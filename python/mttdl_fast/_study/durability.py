"""The durability of layouts, in the forms that are reported."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.warnings import held_back
from mttdl_fast._group.metrics import log_mttdl, loss_and_log, mttdl
from mttdl_fast._study.conditions import group_keywords
from mttdl_fast._text.errors import InputError

RESULT_KEYS = ("mttdl_hours", "log10_mttdl_hours", "loss_probability", "nines")
RESULTS = np.dtype([(key, np.float64) for key in RESULT_KEYS])


def durability(layout: ArrayLike, **conditions: Any) -> NDArray[np.void]:
    """A record for each point. A value that no double holds is NaN; its logarithm remains."""
    group: dict[str, Any] = group_keywords(conditions) | {"code": layout}
    # A value is computed apart from its logarithm, which would round away its last digits.
    with held_back():
        hours, log_hours = mttdl(**group), log_mttdl(**group)
        loss, log_loss = loss_and_log(group, conditions["mission_hours"])
    if not (finite := np.isfinite(log_hours + log_loss)).all():
        name = np.broadcast_to(layout, finite.shape)[~finite][0]
        raise InputError(f"{name} has no finite result under these options")
    results = np.empty(finite.shape, RESULTS)
    results["mttdl_hours"] = _or_nan(hours)
    results["log10_mttdl_hours"] = log_hours / math.log(10)
    results["loss_probability"] = _or_nan(loss)
    results["nines"] = np.abs(log_loss) / math.log(10)
    return results


def _or_nan(value: Any) -> Any:
    return np.where(np.isfinite(value) & (value >= np.finfo(float).tiny), value, np.nan)
