"""The results of an assessment."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The chance of losing any data of a pool, or of a whole system."""

    loss_probability: float
    """Within the time asked for, from the present state."""
    lower: float
    """With `upper`, its 95% interval. Both equal it where it is exact."""
    upper: float
    """The other end of that interval."""
    nines: float
    """-log10 of `loss_probability`, which stays finite where that underflows."""
    exact: bool
    """Whether nothing had to be sampled."""
    precision_reached: bool
    """False if sampling met its limit first. The interval may then be too narrow as well."""
    samples: int
    """The number of missions that were sampled."""
    margin: int
    """The least parity left in any group now; negative where data is unreadable."""


@dataclass(frozen=True, kw_only=True)
class Assessment(Risk):
    """The `Risk` of a whole system, and what to do about it."""

    pools: Mapping[str, Risk]
    """By name. Pools that share disks are often lost together, so their risks do not add up."""
    causes: Mapping[str, float]
    """The shares of the risk, which sum to 1 if there is any. The keys are ``"drive_failures"``,
    ``"read_error"``, ``"burst"``, ``"disaster"``, and one such as ``"host_loss"`` for each type in
    `domain_loss`."""
    mend_first: str | None
    """The failed disk whose return would take away the most risk, if any would."""
