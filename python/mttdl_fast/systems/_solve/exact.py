"""The risks that need no sampling."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._codes.code import Code, mds
from mttdl_fast._group import frailty
from mttdl_fast._group.bursts import kept_share
from mttdl_fast._group.hazard import to_log_hazard, to_log_loss
from mttdl_fast._group.metrics import log_loss_probability, loss_causes
from mttdl_fast._parameters import Group, declared
from mttdl_fast.systems._solve.effects import ancestors, enclosing
from mttdl_fast.systems._solve.hazards import Hazards, log_of
from mttdl_fast.systems._solve.inputs import INPUTS, Inputs
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._solve.plain import PlainGroups
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, Mask, distinct

# The inputs that go to the chain as they are, unless a group has its own. Disasters strike once.
_SHARED_KEYWORDS = ["time", *(declared(Group).keys() & INPUTS.keys() - {"disaster_rate"})]


def cause_of(kind: str) -> str:
    return f"{kind}_loss"


def domain_holdings(groups: Groups, parts: Parts) -> Iterator[tuple[str, Indices, Indices, Mask]]:
    """By type, each pair of a group and a domain with its shards, and whether that is fatal."""
    levels = ancestors(parts, groups.disks)
    for index, kind in enumerate(parts.kinds):
        holders = np.full_like(groups.disks, NOWHERE)
        for domains in levels:
            np.copyto(holders, domains, where=(domains != NOWHERE) & (parts.kind[domains] == index))
        owners, holders, counts = groups.holdings(holders)
        yield kind, owners, holders, counts > groups.parity[owners]


def add_fatal_domains(hazards: Hazards, groups: Groups, parts: Parts, inputs: Inputs) -> Indices:
    """The first loss of one is a loss of data, whatever else happens. Returns those domains."""
    fatal = [np.zeros(0, np.int64)]
    for kind, _, domains, is_fatal in domain_holdings(groups, parts):
        fatal.append(distinct(domains[is_fatal]))
        rate = len(fatal[-1]) * inputs["domain_loss"][kind]
        hazards.add(cause_of(kind), log_of(rate * inputs["time"]))
    return np.sort(np.concatenate(fatal))


class Chains(NamedTuple):
    """Groups that are each a Markov chain. Equal ones are one point of the metrics."""

    plain: PlainGroups
    keywords: dict[str, Any]
    kind: Indices
    """The point of each group."""
    data_disks: Floats
    """Of each point."""
    frail_domains: Indices | None
    """The domain whose frailty each group has, if there is a variance."""


def chains_of(
    plain: PlainGroups,
    chosen: Mask,
    effects: Mapping[str, Mask],
    parts: Parts,
    inputs: Inputs,
    threads: int,
) -> list[Chains]:
    """The `chosen` groups, by their repair policy. A rebuild that restarts is that of "batch"."""
    restarts = effects["restarts"] & (inputs["repair"] in ("parallel", "concurrent"))
    result = []
    for repair, mask in ((inputs["repair"], chosen & ~restarts), ("batch", chosen & restarts)):
        if not len(indices := np.flatnonzero(mask)):
            continue
        own, own_effects = plain.select(indices), {key: x[indices] for key, x in effects.items()}
        columns = _chain_columns(own.groups, own_effects, parts, inputs)
        columns["code"] = plain.topology.code_indices[own.owners]
        rows, kind = np.unique(np.column_stack(list(columns.values())), axis=0, return_inverse=True)
        keywords = {name: inputs[name] for name in _SHARED_KEYWORDS}
        keywords |= dict(zip(columns, rows.T, strict=True), threads=threads, repair=repair)
        data, codes = keywords["data"], keywords.pop("code").astype(np.int64)
        if (codes != NOWHERE).any():
            counts = zip(keywords.pop("data"), keywords.pop("parity"), codes, strict=True)
            tables = plain.topology.codes
            keywords["code"] = np.array(
                [mds(d, p) if x == NOWHERE else Code(d, p, tables[x]) for d, p, x in counts]
            )
        domains = None
        if inputs["unit_variance"]:
            domains = enclosing(own.groups, parts, parts.variance_domain)
            domains = np.where(own_effects["variance"], domains, NOWHERE)
        result.append(Chains(own, keywords, kind.ravel(), data, domains))
    return result


def add_chains(hazards: Hazards, chains: Chains, parts: Parts) -> None:
    groups, keywords, kind = chains.plain.groups, chains.keywords, chains.kind
    each = to_log_hazard(log_loss_probability(**keywords))
    weights = np.ones(len(groups))
    if chains.frail_domains is not None:
        most_parity = int(groups.parity.max())
        weights = _shares_of_joint_risk(keywords, each, kind, chains.frail_domains, most_parity)
    shares = {"drive_failures": 1.0}
    if keywords["read_error"].any() or np.any(keywords["burst_share"]):
        shares = loss_causes(**keywords)
    with np.errstate(divide="ignore"):
        for cause, share in shares.items():
            hazards.add(cause, each + np.log(np.bincount(kind, weights) * np.nan_to_num(share)))
    if (down := parts.failed[groups.disks]).any():
        fewer = np.maximum(keywords["failed"] - 1, 0)
        repaired = log_loss_probability(**keywords | {"failed": fewer})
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
        "failure_rate": parts.rate[first],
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
    chains: Mapping[str, Any],
    log_hazards: Floats,
    kind: Indices,
    domains: Indices,
    most_parity: int,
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

    variance, parity = (
        np.full(len(sizes), x) for x in (chains["unit_variance"].max(), most_parity)
    )
    joint = to_log_hazard(np.minimum(frailty.average(log_loss, variance, parity + 1).log_mean, 0))
    with np.errstate(invalid="ignore"):  # A domain may have no risk at all.
        ratios = np.exp(joint - np.logaddexp.reduceat(log_hazards[members], by_domain.starts[:-1]))
    weights[shared] = np.nan_to_num(ratios)[domain_of]
    return weights


def read_hazards_now(plain: PlainGroups, parts: Parts) -> Floats:
    """For each group, the read errors that would lose data in the rebuild that is under way."""
    groups = plain.groups
    down = parts.failed[groups.disks]
    counts = groups.count(down)
    errors = groups.read * groups.sum(parts.read_hazard[groups.disks] * ~down) * (counts > 0)
    hazards = np.where(counts == groups.parity, errors, 0)
    for index, table in enumerate(plain.topology.codes):
        own = (plain.topology.code_indices[plain.owners] == index) & (counts < groups.parity)
        shares = np.array(table)
        fatal = 1 - shares[counts[own] + 1] / shares[counts[own]]
        hazards[own] = -np.log1p(fatal * np.expm1(-errors[own]))
    return hazards


def add_rebuilds_under_way(hazards: Hazards, plain: PlainGroups, parts: Parts) -> None:
    groups, each = plain.groups, read_hazards_now(plain, parts)
    hazards.at_once += float(each.sum())
    owners, disks, _ = groups.holdings(np.where(parts.failed[groups.disks], groups.disks, NOWHERE))
    hazards.relieve(disks, each[owners])
