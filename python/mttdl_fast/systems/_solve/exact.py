"""The risks that need no sampling."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._group import frailty
from mttdl_fast._group.bursts import kept_share
from mttdl_fast._group.hazard import to_log_hazard, to_log_loss
from mttdl_fast._group.metrics import log_loss_probability, loss_causes
from mttdl_fast._parameters import Group, declared
from mttdl_fast.systems._solve.effects import ancestors, enclosing
from mttdl_fast.systems._solve.hazards import Hazards, log_of
from mttdl_fast.systems._solve.inputs import INPUTS, Inputs
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, Mask, distinct

# The inputs that go to the chain as they are, unless a group has its own. Disasters strike once.
_SHARED_KEYWORDS = ["time", *(declared(Group).keys() & INPUTS.keys() - {"disaster_rate"})]


def cause_of(kind: str) -> str:
    return f"{kind}_loss"


def add_fatal_domains(hazards: Hazards, groups: Groups, parts: Parts, inputs: Inputs) -> Indices:
    """The first loss of one is a loss of data, whatever else happens. Returns those domains."""
    levels = ancestors(parts, groups.disks)
    fatal = [np.zeros(0, np.int64)]
    for index, kind in enumerate(parts.kinds):
        holders = np.full_like(groups.disks, NOWHERE)
        for domains in levels:
            np.copyto(holders, domains, where=(domains != NOWHERE) & (parts.kind[domains] == index))
        owners, holders, counts = groups.holdings(holders)
        fatal.append(distinct(holders[counts > groups.parity[owners]]))
        rate = len(fatal[-1]) * inputs["domain_loss"][kind]
        hazards.add(cause_of(kind), log_of(rate * inputs["time"]))
    return np.concatenate(fatal)


def add_chains(
    hazards: Hazards,
    groups: Groups,
    effects: Mapping[str, Mask],
    parts: Parts,
    inputs: Inputs,
    threads: int,
) -> None:
    """Adds groups that are each a Markov chain. Equal ones are solved once."""
    columns = _chain_columns(groups, effects, parts, inputs)
    table = np.column_stack(list(columns.values()))
    rows, kind = np.unique(table, axis=0, return_inverse=True)
    kind = kind.ravel()
    chains = {name: inputs[name] for name in _SHARED_KEYWORDS}
    chains |= dict(zip(columns, rows.T, strict=True), threads=threads)

    each = to_log_hazard(log_loss_probability(**chains))
    weights = np.ones(len(groups))
    if "unit_variance" in columns:
        domains = np.where(
            effects["variance"], enclosing(groups, parts, parts.variance_domain), NOWHERE
        )
        weights = _shares_of_joint_risk(chains, each, kind, domains)
    shares = {"drive_failures": 1.0}
    if columns["read_error"].any() or "burst_share" in columns:
        shares = loss_causes(**chains)
    with np.errstate(divide="ignore"):
        for cause, share in shares.items():
            hazards.add(cause, each + np.log(np.bincount(kind, weights) * np.nan_to_num(share)))
    if (down := parts.failed[groups.disks]).any():
        repaired = log_loss_probability(**chains | {"failed": np.maximum(chains["failed"] - 1, 0)})
        relief = np.exp(each) - np.exp(to_log_hazard(repaired))
        hazards.relieve(groups.disks[down], groups.each_shard(relief[kind])[down])


def _chain_columns(
    groups: Groups, effects: Mapping[str, Mask], parts: Parts, inputs: Inputs
) -> dict[str, NDArray[Any]]:
    """The keywords of the metrics that may differ from group to group."""
    first = groups.disks[groups.starts[:-1]]
    columns = {
        "data": groups.widths - groups.parity,
        "parity": groups.parity,
        "failed": groups.count(parts.failed[groups.disks]),
        "failure_rate": parts.total_rate[first],
        "repair_rate": 1 / parts.rebuild[first],
        "read_error": -np.expm1(-groups.read * parts.read_hazard[first]),
    }
    if inputs["growth"]:
        columns["growth"] = np.where(effects["growth"], inputs["growth"], 0)
    if inputs["unit_variance"]:
        columns["unit_variance"] = np.where(effects["variance"], inputs["unit_variance"], 0)
    if share := inputs["burst_share"]:
        is_struck = effects["bursts"] | effects.get("group bursts", False)
        columns["burst_share"] = np.where(is_struck, share, 0)
        # The chain counts the disks of a burst beyond its group, which a domain does not have.
        kept = np.where(
            effects["bursts"], kept_share(share, inputs["burst_size"], groups.widths), 1
        )
        columns["failure_rate"] = np.minimum(columns["failure_rate"] / kept, sys.float_info.max)
        columns["max_failure_rate"] = inputs["max_failure_rate"] / kept
    return columns


def _shares_of_joint_risk(
    chains: Mapping[str, Any], log_hazards: Floats, kind: Indices, domains: Indices
) -> Floats:
    """For each group, its domain's hazard over the sum of the hazards of the groups in it.

    Groups that share a frailty u tend to be lost together. They are independent given u, so a
    domain is lost with the chance E[1 − exp(−Σ H(u))].
    """
    weights = np.ones(len(kind))
    shared = np.flatnonzero((domains != NOWHERE) & (np.bincount(domains + 1)[domains + 1] > 1))
    if not len(shared):
        return weights
    _, domain_of = np.unique(domains[shared], return_inverse=True)
    members = kind[shared[np.argsort(domain_of, kind="stable")]]
    sizes = np.bincount(domain_of)
    by_domain = Groups(members, sizes, sizes, np.zeros(len(sizes)))

    def log_loss(indices: NDArray[np.intp], frailties: Floats) -> list[Floats]:
        part = by_domain.select(indices)
        used, row = np.unique(part.disks, return_inverse=True)
        given = {name: x[used, None] if np.ndim(x) else x for name, x in chains.items()}
        del given["unit_variance"]
        given["failure_rate"] = np.minimum(given["failure_rate"] * frailties[0], sys.float_info.max)
        each = log_loss_probability(**given)
        return [to_log_loss(np.logaddexp.reduceat(to_log_hazard(each)[row], part.starts[:-1]))]

    variance, parity = (np.full(len(sizes), chains[x].max()) for x in ("unit_variance", "parity"))
    joint = to_log_hazard(np.minimum(frailty.average(log_loss, variance, parity + 1).log_mean, 0))
    with np.errstate(invalid="ignore"):  # A domain may have no risk at all.
        ratios = np.exp(joint - np.logaddexp.reduceat(log_hazards[members], by_domain.starts[:-1]))
    weights[shared] = np.nan_to_num(ratios)[domain_of]
    return weights


def add_rebuilds_under_way(hazards: Hazards, groups: Groups, parts: Parts) -> None:
    """The read errors of the groups that have no parity left now."""
    down = parts.failed[groups.disks]
    exposed = (groups.count(down) == groups.parity) & (groups.parity > 0)
    each = exposed * groups.read * groups.sum(parts.read_hazard[groups.disks] * ~down)
    hazards.at_once += float(each.sum())
    owners, disks, _ = groups.holdings(np.where(down, groups.disks, NOWHERE))
    hazards.relieve(disks, each[owners])
