"""Bursts that are larger than the group or domain that they strike."""

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.types import Floats

FEWER_EVENTS = "the same failures come in fewer events"
_LEAST_KEPT_SHARE = 0.9


@np.errstate(divide="ignore", invalid="ignore")
def mean_burst_within(mean: ArrayLike, disks: ArrayLike) -> Floats:
    """E[min(K, H)] = 1 + (s − 1) (1 − c^(H − 1)), for K geometric from 2 with the mean s.

    There, c = (s − 2) / (s − 1) is the chance that a burst takes one more disk.
    """
    beyond_first, others = np.subtract(mean, 1), np.subtract(disks, 1)
    log_all_taken = np.where(others > 0, others * np.log1p(-1 / beyond_first), 0)
    return np.asarray(1 - beyond_first * np.expm1(log_all_taken))


def kept_share(share: Floats | float, mean: Floats | float, disks: ArrayLike) -> Floats:
    """Of the failures that the chain counts, the share that so many disks have room for."""
    taken = mean_burst_within(mean, disks)
    return np.asarray((1 + (taken - 1) * share) / (1 + (mean - 1) * share))


def too_wide(share: Floats | float, mean: Floats | float, disks: int, name: str) -> list[str]:
    """A warning, if the chain leaves a group's own disks much less than their failure rate."""
    if (kept := kept_share(share, mean, disks).min()) >= _LEAST_KEPT_SHARE:
        return []
    return [
        f"such bursts are often wider than {name}, so its own drives fail at only {kept:.0%} of "
        "the AFR. `mttdl assess` keeps the AFR, for bursts within a host"
    ]
