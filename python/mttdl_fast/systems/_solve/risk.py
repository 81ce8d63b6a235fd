"""The results of an assessment."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The chance of losing any data of a pool, or of a whole system.

    Parameters
    ----------
    loss_probability
        Within the time asked for, from the present state.
    lower, upper
        Its 95% interval. Both equal it where it is exact.
    nines
        -log10 of `loss_probability`, which stays finite where that underflows.
    exact
        Whether nothing had to be sampled.
    precision_reached
        False if sampling met its limit first. The interval may then be too narrow as well.
    samples
        The number of missions that were sampled.
    margin
        The least parity left in any group now; negative where data is unreadable.
    """

    loss_probability: float
    lower: float
    upper: float
    nines: float
    exact: bool
    precision_reached: bool
    samples: int
    margin: int


@dataclass(frozen=True, kw_only=True)
class Assessment(Risk):
    """The `Risk` of a whole system, and what to do about it.

    Parameters
    ----------
    pools
        The `Risk` of each, by name. Pools that share disks are often lost together, so their
        risks do not add up.
    causes
        The shares of the risk, which sum to 1 if there is any. The keys are ``"drive_failures"``,
        ``"read_error"``, ``"burst"``, ``"disaster"``, and one such as ``"host_loss"`` for each type
        in `domain_loss`.
    mend_first
        The failed disk whose return would leave the least risk, or None if none would help. It does
        not depend on the seed.
    """

    pools: Mapping[str, Risk]
    causes: Mapping[str, float]
    mend_first: str | None
