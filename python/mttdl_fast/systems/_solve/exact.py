"""The risks that need no sampling."""

from typing import Any

import numpy as np

from mttdl_fast._group.metrics import log_loss_probability, loss_causes
from mttdl_fast.systems._solve.hazards import Hazards, log_hazard, log_of
from mttdl_fast.systems._solve.inputs import EXPONENTIAL, Conditions
from mttdl_fast.systems._solve.parts import Parts
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, Mask, distinct


def cause_of(kind: str) -> str:
    return f"{kind}_loss"


def ancestors(parts: Parts, indices: Indices) -> list[Indices]:
    """For each of those parts, the domain one level up, two levels up, and so on."""
    levels = []
    while (
        (indices := np.where(indices == NOWHERE, NOWHERE, parts.parent[indices])) != NOWHERE
    ).any():
        levels.append(indices)
    return levels


def add_fatal_domains(
    hazards: Hazards, groups: Groups, parts: Parts, conditions: Conditions
) -> Indices:
    """The first loss of one is a loss of data, whatever else happens. Returns those domains."""
    levels = ancestors(parts, groups.disks)
    fatal = [np.zeros(0, np.int64)]
    for index, kind in enumerate(parts.kinds):
        holders = np.full_like(groups.disks, NOWHERE)
        for domains in levels:
            np.copyto(holders, domains, where=(domains != NOWHERE) & (parts.kind[domains] == index))
        owners, holders, counts = groups.holdings(holders)
        fatal.append(distinct(holders[counts > groups.parity[owners]]))
        rate = len(fatal[-1]) * conditions.domain_loss[kind]
        hazards.add(cause_of(kind), log_of(rate * conditions["time"]))
    return np.concatenate(fatal)


def beyond_the_chain(
    groups: Groups, parts: Parts, conditions: Conditions, fatal: Indices
) -> dict[str, Mask]:
    """The groups that are not a chain by themselves, for each reason."""
    disks = groups.disks
    first = groups.each_shard(disks[groups.starts[:-1]])
    _, kind, uses = np.unique(disks, return_inverse=True, return_counts=True)
    unlike = parts.rate[disks] != parts.rate[first]
    rebuilt = groups.each_shard(groups.parity > 0)
    for values in (parts.rebuild, parts.read_hazard):
        unlike |= rebuilt & (values[disks] != values[first])
    in_domain = np.zeros(len(disks), bool)
    for domains in ancestors(parts, disks):
        in_domain |= (domains != NOWHERE) & ~np.isin(domains, fatal)
    reasons = {
        "shared disks": uses[kind] > 1,
        "lives that age": parts.shape[disks] != 1,
        "rebuilds that are not exponential": rebuilt & (conditions.rebuild_law != EXPONENTIAL),
        "bursts": parts.host[disks] != NOWHERE,
        "the loss of domains": in_domain,
        "unequal disks in one group": unlike,
    }
    return {reason: groups.count(shards) > 0 for reason, shards in reasons.items()}


def add_chains(
    hazards: Hazards, groups: Groups, parts: Parts, conditions: Conditions, threads: int
) -> None:
    first = groups.disks[groups.starts[:-1]]
    down = parts.failed[groups.disks]
    columns = {
        "data": groups.widths - groups.parity,
        "parity": groups.parity,
        "failed": groups.count(down),
        "failure_rate": parts.rate[first],
        "repair_rate": 1 / parts.rebuild[first],
        "read_error": -np.expm1(-groups.read * parts.read_hazard[first]),
    }
    table = np.column_stack(list(columns.values()))
    rows, kind, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    chains: dict[str, Any] = dict(zip(columns, rows.T, strict=True)) | conditions.for_the_chain()
    chains |= {"time": conditions["time"], "threads": threads}

    each = log_hazard(log_loss_probability(**chains))
    shares = loss_causes(**chains) if columns["read_error"].any() else {"drive_failures": 1.0}
    with np.errstate(divide="ignore"):
        for cause, share in shares.items():
            hazards.add(cause, each + np.log(counts * np.nan_to_num(share)))
    if down.any():
        mended = log_loss_probability(**chains | {"failed": np.maximum(chains["failed"] - 1, 0)})
        relief = np.exp(each) - np.exp(log_hazard(mended))
        hazards.relieve(groups.disks[down], groups.each_shard(relief[kind.ravel()])[down])


def add_rebuilds_under_way(hazards: Hazards, groups: Groups, parts: Parts) -> None:
    """The read errors of the groups that have no parity left now."""
    down = parts.failed[groups.disks]
    exposed = (groups.count(down) == groups.parity) & (groups.parity > 0)
    each = exposed * groups.read * groups.sum(parts.read_hazard[groups.disks] * ~down)
    hazards.at_once += float(each.sum())
    owners, disks, _ = groups.holdings(np.where(down, groups.disks, NOWHERE))
    hazards.relieve(disks, each[owners])
