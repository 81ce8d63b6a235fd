"""The durability of layouts, in the forms that are reported."""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.types import Floats
from mttdl_fast._calls.warnings import held_back
from mttdl_fast._group.metrics import log_mttdl, loss_and_log, mttdl
from mttdl_fast._study.conditions import group_keywords
from mttdl_fast._text.errors import InputError

RESULT_KEYS = ("mttdl_hours", "log10_mttdl_hours", "loss_probability", "nines")


def durability(layout: ArrayLike, **conditions: Any) -> dict[str, Floats]:
    """The results by RESULT_KEYS. A value that no double holds is NaN; its logarithm remains."""
    return dict(zip(RESULT_KEYS, stacked_durability(layout, **conditions), strict=True))


def stacked_durability(layout: ArrayLike, **conditions: Any) -> Floats:
    """The same along a first axis."""
    group: dict[str, Any] = group_keywords(conditions) | {"code": layout}
    # A value is computed apart from its logarithm, which would round away its last digits.
    with held_back():
        loss, log_loss = loss_and_log(group, conditions["mission_hours"])
        results = np.empty((len(RESULT_KEYS), *np.shape(loss)))
        hours = mttdl(**group, out=results[0, ...])
        log_hours = log_mttdl(**group, out=results[1, ...])
    if not np.isfinite(log_hours.sum() + np.sum(log_loss)):
        name = np.broadcast_to(layout, hours.shape)[~np.isfinite(log_hours + log_loss)][0]
        raise InputError(f"{name} has no finite result under these options")
    log_hours /= math.log(10)
    results[2] = loss
    np.divide(np.abs(log_loss), math.log(10), out=results[3, ...])
    for value in (hours, results[2, ...]):
        if value.min() < sys.float_info.min or value.max() == math.inf:
            value[(value < sys.float_info.min) | (value == math.inf)] = math.nan
    return results
