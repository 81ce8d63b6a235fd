"""Finds the effects that act on each group of a system, and from them its solver."""

from collections.abc import Mapping

import numpy as np

from mttdl_fast._effects import EFFECTS, Solver
from mttdl_fast._model.failure_model import GROUP, SCOPE_OF
from mttdl_fast._model.refusals import system_refusal
from mttdl_fast.systems._solve.inputs import EXPONENTIAL, Inputs, effects_everywhere
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, Mask


def ancestors(parts: Parts, indices: Indices) -> list[Indices]:
    """For each of those parts, the domain one level up, two levels up, and so on."""
    levels: list[Indices] = []
    while True:
        indices = np.where(indices == NOWHERE, NOWHERE, parts.parent[indices])
        if np.all(indices == NOWHERE):
            return levels
        levels.append(indices)


def effects_of(groups: Groups, parts: Parts, inputs: Inputs, fatal: Indices) -> dict[str, Mask]:
    """The groups that have each effect, by its key in `EFFECTS`. `fatal` domains do not count."""
    disks = groups.disks
    first = groups.each_shard(disks[groups.starts[:-1]])
    unequal = parts.rate[disks] != parts.rate[first]
    rebuilt = groups.each_shard(groups.parity > 0)
    for values in (parts.rebuild, parts.read_hazard):
        unequal |= rebuilt & (values[disks] != values[first])
    in_domain = np.zeros(len(disks), bool)
    for domains in ancestors(parts, disks):
        in_domain |= (domains != NOWHERE) & ~np.isin(domains, fatal)
    shards = {
        "shared disks": np.bincount(disks)[disks] > 1,
        "ageing": parts.shape[disks] != 1,
        "rebuild times": rebuilt & (inputs.rebuild_distribution != EXPONENTIAL),
        "domain loss": in_domain,
        "unequal disks": unequal,
        "spares": rebuilt & (parts.spare_set[disks] != NOWHERE),
        "restarts": parts.restart_set[disks] != NOWHERE,
    }
    found = {key: groups.count(mask) > 0 for key, mask in shards.items()}
    for effect, keyword in (("growth", "growth"), ("variance", "unit_variance")):
        if inputs[keyword] and inputs[SCOPE_OF[keyword]] == GROUP:
            found[f"shared {effect}"] = groups.count(_is_shared(groups)) > 0
    if inputs["growth"]:
        found["growth"], found["wide growth"] = _by_fit(groups, parts, parts.growth_domain)
    if inputs["burst_share"]:
        found["bursts"], found["wide bursts"] = _by_fit(groups, parts, parts.burst_domain)
    if inputs["unit_variance"]:
        found["variance"], found["split variance"] = _by_variance(groups, parts)
    return found | dict.fromkeys(effects_everywhere(inputs), np.ones(len(groups), bool))


def _is_shared(groups: Groups) -> Mask:
    """The shards on a disk that another group has too."""
    holders = np.bincount(groups.holdings(groups.disks)[1])
    return np.asarray(holders[groups.disks] > 1)


def enclosing(groups: Groups, parts: Parts, domains: Indices) -> Indices:
    """The domain that holds all of a group, or NOWHERE. A missing disk may be in none."""
    holders = domains[groups.disks]
    highest = np.maximum.reduceat(holders, groups.starts[:-1])
    is_unplaced = (holders == NOWHERE) & parts.failed[groups.disks]
    outside = groups.count((holders != groups.each_shard(highest)) & ~is_unplaced)
    return np.where(outside == 0, highest, NOWHERE)


def _by_fit(groups: Groups, parts: Parts, domains: Indices) -> tuple[Mask, Mask]:
    """The groups that are exactly one of these domains, and the others with a disk in one."""
    holders = enclosing(groups, parts, domains)
    working = np.bincount(domains[(domains != NOWHERE) & ~parts.failed], minlength=len(domains))
    fills = (holders != NOWHERE) & (working[holders] == groups.count(~parts.failed[groups.disks]))
    return fills, (groups.count(domains[groups.disks] != NOWHERE) > 0) & ~fills


def _by_variance(groups: Groups, parts: Parts) -> tuple[Mask, Mask]:
    """The groups with several disks in one domain: those that it encloses, and the others.

    On any other group, each domain's frailty acts through one disk. The risk is then concave in
    each frailty and linear while failures are rare, so their mean of 1 errs only on the safe side.
    """
    owners, disks, _ = groups.holdings(groups.disks)
    domains = parts.variance_domain[disks]
    pairs = np.sort((owners * len(parts.failed) + domains)[domains != NOWHERE])
    has_several = np.zeros(len(groups), bool)
    has_several[pairs[1:][np.diff(pairs) == 0] // len(parts.failed)] = True
    is_enclosed = enclosing(groups, parts, parts.variance_domain) != NOWHERE
    return has_several & is_enclosed, has_several & ~is_enclosed


def to_sample(effects: Mapping[str, Mask]) -> Mask:
    """The groups to sample. The chain takes the others, and what neither takes is refused."""

    def beyond(solver: Solver) -> Mask:
        refused = [mask for key, mask in effects.items() if solver not in EFFECTS[key].solvers]
        return np.asarray(np.any([np.zeros_like(effects["ageing"]), *refused], axis=0))

    if (unsolved := beyond(Solver.CHAIN) & beyond(Solver.SAMPLER)).any():
        raise system_refusal([key for key, mask in effects.items() if (mask & unsolved).any()])
    # Bursts by themselves are sampled, so that all domains have one model of them. With the other
    # effects of a fit, they stay with the chain that the fit assumes.
    is_fitted = effects.get("growth", np.False_) | effects.get("variance", np.False_)
    has_bursts = effects.get("bursts", np.False_) & ~is_fitted
    return np.asarray(beyond(Solver.CHAIN) | (has_bursts & ~beyond(Solver.SAMPLER)))
