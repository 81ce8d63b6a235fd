"""Which solver takes which effect. The refusals and the manual's table both come from this.

`make generate` loads this file alone, so nothing else of the package is imported here.
"""

import enum
from typing import NamedTuple


class Solver(enum.Enum):
    CHAIN = "the Markov chain"
    SAMPLER = "sampling"
    CLOSED_FORM = "the closed form"
    FRAMEWORKS = "the JAX and PyTorch functions"
    WINDOW = "the window convention"


class Effect(NamedTuple):
    """Something that changes the risk, and the solvers that can take it."""

    name: str
    solvers: tuple[Solver, ...]
    keywords: tuple[str, ...] = ()
    """The options that turn it on. There is none for what follows from a system's structure."""
    off: object = 0
    """The value at which those options have no effect."""


_EXACT = (Solver.CHAIN, Solver.FRAMEWORKS)
_SAMPLED = (Solver.SAMPLER,)
_BOTH = (*_EXACT, *_SAMPLED)
_OF_CLUSTERS = (Solver.SAMPLER, Solver.CLOSED_FORM)

EFFECTS = {
    "growth": Effect(
        "growth within a group, or a domain that is exactly one group", _BOTH, ("growth",)
    ),
    "wide growth": Effect(
        "growth within a domain that is not exactly one group", _OF_CLUSTERS, ("growth",)
    ),
    "shared growth": Effect("growth within groups that share disks", (), ("growth",)),
    "group bursts": Effect("bursts within a group", _EXACT, ("burst_share",)),
    "bursts": Effect("bursts within a domain that is exactly one group", _BOTH, ("burst_share",)),
    "wide bursts": Effect(
        "bursts within a domain that is not exactly one group", _OF_CLUSTERS, ("burst_share",)
    ),
    "variance": Effect(
        "variance between groups, or domains that hold entire groups",
        (Solver.CHAIN, Solver.SAMPLER),
        ("unit_variance",),
    ),
    "split variance": Effect(
        "variance between domains that hold several disks of a group, but not all",
        _OF_CLUSTERS,
        ("unit_variance",),
    ),
    "shared variance": Effect("variance between groups that share disks", (), ("unit_variance",)),
    "ageing": Effect("lifetimes that age", _SAMPLED, ("weibull_shape",)),
    "read errors": Effect(
        "read errors",
        (*_EXACT, *_OF_CLUSTERS),
        ("read_error", "bit_error_rate", "latent_error_rate"),
    ),
    "failed disks": Effect("disks that are down now", _BOTH, ("failed",)),
    "disasters": Effect("disasters", (*_BOTH, Solver.WINDOW), ("disaster_rate",)),
    "queued repair": Effect("queued repair", _OF_CLUSTERS),
    "repair policy": Effect(
        "a repair policy other than parallel or queued", _EXACT, ("repair",), "parallel"
    ),
    "lazy repair": Effect("lazy repair", _EXACT, ("repair_threshold",), 1),
    "spares": Effect("hot spares", _SAMPLED, ("spares",)),
    "restarts": Effect("rebuilds that restart, as in a dRAID", (Solver.CHAIN, Solver.SAMPLER)),
    "rebuild times": Effect("rebuilds that are not exponential", _SAMPLED, ("rebuild_law",)),
    "domain loss": Effect(
        "the loss of domains that a group survives", _OF_CLUSTERS, ("domain_loss",)
    ),
    "shared disks": Effect("shared disks", _OF_CLUSTERS),
    "unequal disks": Effect("unequal disks in one group", _SAMPLED),
}
