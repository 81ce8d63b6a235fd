"""A read error loses one stripe of a group's data, and anything else loses all of it."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.types import Floats
from mttdl_fast._group.hazard import CERTAIN, to_log_hazard

SECTOR_BYTES = 4096
"""What one read error takes of each data shard."""
ASSUMED_DISK_BYTES = 1e12
"""It only relates a stripe to the rest of the data, where no size is known."""


class GroupLosses(NamedTuple):
    hazard: Floats
    """The cumulative hazard of losing the whole group."""
    stripes: Floats
    """The expected number that read errors lose."""


@np.errstate(under="ignore", divide="ignore")
def group_losses(
    log_loss: Callable[..., ArrayLike], group: Mapping[str, Any], data_disks: ArrayLike
) -> GroupLosses:
    """`log_loss` gives the log loss probability for the keywords in `group`.

    A rebuild that reads d disks with the hazard h each meets d h errors on average, and the chain
    counts the chance 1 − exp(−d h) that it meets any.
    """
    hazard = np.exp(to_log_hazard(log_loss(**{**group, "read_error": 0.0})))
    if not np.any(group["read_error"]):
        return GroupLosses(hazard, np.zeros_like(hazard))
    added = np.maximum(np.exp(to_log_hazard(log_loss(**group))) - hazard, 0)
    errors = np.minimum(-np.log1p(-np.asarray(group["read_error"])), CERTAIN) * data_disks
    errors = np.maximum(errors, np.finfo(float).tiny)
    return GroupLosses(hazard, added * errors / -np.expm1(-errors))
