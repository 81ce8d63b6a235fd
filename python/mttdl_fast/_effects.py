"""Which solver takes which effect. The refusals and the manual's table both come from this.

`make generate` loads this file alone, so nothing else of the package is imported here.
"""

import enum
from typing import NamedTuple


class Solver(enum.Enum):
    CHAIN = "the Markov chain"
    SAMPLER = "sampling"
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
    is_everywhere: bool = False
    """Whether the options alone turn it on, for every group of a system."""


_EXACT = (Solver.CHAIN, Solver.FRAMEWORKS)
_SAMPLED = (Solver.SAMPLER,)
_BOTH = (*_EXACT, *_SAMPLED)

EFFECTS = {
    "growth": Effect(
        "growth within a group, or a domain that is exactly one group", _EXACT, ("growth",)
    ),
    "wide growth": Effect("growth within a domain that is not exactly one group", (), ("growth",)),
    "group bursts": Effect("bursts within a group", _EXACT, ("burst_share",)),
    "bursts": Effect("bursts within a domain that is exactly one group", _BOTH, ("burst_share",)),
    "wide bursts": Effect(
        "bursts within a domain that is not exactly one group", _SAMPLED, ("burst_share",)
    ),
    "variance": Effect(
        "variance between groups, or domains that hold entire groups",
        (Solver.CHAIN,),
        ("unit_variance",),
    ),
    "split variance": Effect(
        "variance between domains that hold several disks of a group, but not all",
        (),
        ("unit_variance",),
    ),
    "ageing": Effect("lifetimes that age", _SAMPLED, ("weibull_shape",)),
    "ageing bursts": Effect(
        "bursts among lifetimes that age", (), ("burst_share", "weibull_shape")
    ),
    "read errors": Effect(
        "read errors", _BOTH, ("read_error", "bit_error_rate", "latent_error_rate")
    ),
    "failed disks": Effect("disks that are down now", _BOTH, ("failed",)),
    "disasters": Effect("disasters", tuple(Solver), ("disaster_rate",)),
    "repair policy": Effect(
        "a repair policy other than parallel", _EXACT, ("repair",), "parallel", is_everywhere=True
    ),
    "lazy repair": Effect("lazy repair", _EXACT, ("repair_threshold",), 1, is_everywhere=True),
    "rebuild times": Effect("rebuilds that are not exponential", _SAMPLED, ("rebuild_law",)),
    "domain loss": Effect("the loss of domains that a group survives", _SAMPLED, ("domain_loss",)),
    "shared disks": Effect("shared disks", _SAMPLED),
    "unequal disks": Effect("unequal disks in one group", _SAMPLED),
}
