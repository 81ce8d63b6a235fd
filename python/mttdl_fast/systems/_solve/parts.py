"""The laws of every disk and domain, from its own figures and from the conditions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mttdl_fast import units
from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import note, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve.inputs import Conditions, named
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices, Mask, distinct
from mttdl_fast.systems._structure.replacements import with_new_disks
from mttdl_fast.systems._structure.sizes import (
    exposed_shares,
    filled,
    has_sized_shards,
    rebuild_hours,
    used_bytes,
)
from mttdl_fast.systems._structure.topology import Topology

CERTAIN = 750.0
"""A hazard that nothing survives, within the range of a double."""
_SURE_READ_ERROR = 1e100  # in place of infinity, which an empty disk would turn into NaN


@dataclass(frozen=True)
class Parts:
    """The system's disks, a new disk for each shard that has none, recoveries, and domains.

    A recovery stands for the stale shards of one group. It is down at the start, and never fails.
    """

    rate: Floats
    """Of failures that are not in a burst; for a life that ages, one over its scale."""
    shape: Floats
    age: Floats
    rebuild: Floats
    read_hazard: Floats
    """Minus the logarithm of the chance that one shard of a disk reads cleanly.

    Where the shards have sizes, it is that of one byte.
    """
    failed: Mask
    parent: Indices
    """The next domain up of those that can be lost."""
    kind: Indices
    """The place of a domain's type in `kinds`."""
    host: Indices
    """The domain in which bursts strike a disk."""
    burst_rate: Floats
    host_size: Indices
    kinds: Sequence[str]


class Model(NamedTuple):
    """The parts of a system, and how its groups depend on them."""

    parts: Parts
    groups: Groups
    """Every shard now has a disk."""
    recoveries: Indices
    """For each group with stale shards, the part that is down until those are recovered."""


@np.errstate(over="ignore", under="ignore")  # A rebuild may then never end.
def parts_of(topology: Topology, conditions: Conditions) -> Model:
    disks = _disk_distributions(topology, conditions)
    read = filled(topology.group_attributes["shard_bytes"], 1) * exposed_shares(topology)
    groups, models = with_new_disks(replace(topology.groups, read=read), len(topology.disk_names))
    stale = np.flatnonzero(topology.stale)
    owners = groups.owners_of(stale)
    recovering = distinct(owners)
    sizes = (len(topology.disk_names), len(models), len(recovering), len(topology.domains))
    kinds = [kind for kind, rate in conditions.domain_loss.items() if rate]

    def column(*values: object) -> Floats:
        """From the values of the disks, the new disks, the recoveries and the domains."""
        return np.concatenate([np.full(*each) for each in zip(sizes, values, strict=True)])

    def as_parts(domains: Indices) -> Indices:
        return np.where(domains == NOWHERE, NOWHERE, domains + sum(sizes[:3]))

    above_disks, above_domains = map(as_parts, topology.nested(kinds))
    kind, loss, restore = _domain_rates(topology, conditions, kinds, disks["rebuild"])
    hosts, own_rate, burst_rate, host_size = _bursts(topology, conditions, disks)

    rebuild = np.append(disks["rebuild"], disks["rebuild"][models])
    recovery = np.nan_to_num(topology.group_attributes["rebuild_left_hours"][recovering])
    np.maximum.at(recovery, np.searchsorted(recovering, owners), rebuild[groups.disks[stale]])
    rebuild = _with_time_left(rebuild, topology, groups, conditions)
    recoveries = np.full(len(groups), NOWHERE)
    recoveries[recovering] = sum(sizes[:2]) + np.arange(len(recovering))

    parts = Parts(
        rate=column(own_rate, disks["rate"][models], 0.0, loss),
        shape=column(disks["shape"], disks["shape"][models], 1.0, 1.0),
        age=column(np.where(topology.failed, 0, disks["age"]), 0.0, 0.0, 0.0),
        rebuild=np.concatenate([rebuild, recovery, restore]),
        read_hazard=column(disks["read_hazard"], disks["read_hazard"][models], 0.0, 0.0),
        failed=column(topology.failed, True, True, False).astype(bool),
        parent=column(above_disks, NOWHERE, NOWHERE, above_domains).astype(np.int64),
        kind=column(NOWHERE, NOWHERE, NOWHERE, kind).astype(np.int64),
        host=column(as_parts(hosts), NOWHERE, NOWHERE, NOWHERE).astype(np.int64),
        burst_rate=column(0.0, 0.0, 0.0, burst_rate),
        host_size=column(0, 0, 0, host_size).astype(np.int64),
        kinds=kinds,
    )
    return Model(parts, groups, recoveries)


def _with_time_left(
    rebuild: Floats, topology: Topology, groups: Groups, conditions: Conditions
) -> Floats:
    """A disk that is being rebuilt takes at least the time that its group has still to go."""
    left = topology.group_attributes["rebuild_left_hours"]
    if np.isnan(left).all():
        return rebuild
    rebuilding = topology.missing & ~topology.stale & ~topology.waiting
    if conditions.chain_only_keyword():  # The chain has one time for all the disks of a group.
        rebuilding = groups.each_shard(groups.count(rebuilding) > 0)
    longer = rebuild.copy()
    np.fmax.at(longer, groups.disks[rebuilding], groups.each_shard(left)[rebuilding])
    return longer


def _disk_distributions(topology: Topology, conditions: Conditions) -> dict[str, Floats]:
    overrides, groups = topology.overrides, topology.groups
    count = len(topology.disk_names)
    placed = groups.disks != NOWHERE
    shards = np.bincount(groups.disks[placed], minlength=count)
    # Only a disk in a group with parity is ever rebuilt or read.
    rebuilt = np.isin(np.arange(count), groups.disks[groups.each_shard(groups.parity > 0)])

    def needed(values: Floats, where: Mask, key: str, problem: str, unused: float) -> Floats:
        for index in np.flatnonzero(np.isnan(values) & where)[:1]:
            if not np.isnan(overrides[key]).all():
                problem += f', as the disk {quoted(topology.disk_names[index])} has no "{key}"'
            raise InputError(problem)
        return filled(values, unused)

    def sized(values: Floats, where: Mask, keyword: str, unused: float) -> Floats:
        problem = f"{named(keyword)} needs {named('capacity_bytes')}"
        if command := topology.origin.sizes_command:
            problem += f", or the sizes that `{command}` prints"
        return needed(values, where, "capacity_bytes", problem, unused)

    capacity = filled(overrides["capacity_bytes"], conditions["capacity_bytes"])
    used = filled(used_bytes(topology), capacity)
    speed, per_bit = conditions["rebuild_speed"], conditions["bit_error_rate"]
    rebuild = filled(overrides["rebuild_hours"], conditions.mean_rebuild)
    if not math.isnan(speed):
        hours = rebuild_hours(topology, speed, conditions["capacity_bytes"])
        rebuild = sized(filled(rebuild, hours), rebuilt, "rebuild_speed", math.nan)
    problem = f"{named('repair_rate')} or {named('rebuild_speed')} is needed"
    rebuild = needed(rebuild, rebuilt, "rebuild_hours", problem, conditions["time"])

    with np.errstate(divide="ignore"):
        of_a_disk = min(-np.log1p(-conditions["read_error"]), _SURE_READ_ERROR)
        of_a_byte = min(-8 * np.log1p(-per_bit), _SURE_READ_ERROR)
    if has_sized_shards(topology):
        read_hazard = of_a_disk / np.maximum(filled(capacity, used), 1) + of_a_byte
    else:
        read_hazard = of_a_disk * filled(used / capacity, 1)
        if per_bit > 0:
            read_hazard += of_a_byte * sized(used, rebuilt, "bit_error_rate", 1)
        read_hazard /= np.maximum(shards, 1)

    rate = filled(
        np.asarray(units.afr_to_rate(overrides["afr_percent"] / 100)), conditions["failure_rate"]
    )
    shape = filled(np.where(np.isnan(rate), conditions["weibull_shape"], 1.0), 1.0)
    problem = f"{named('failure_rate')} or {named('weibull_scale')} is needed"
    in_use = (shards > 0) | (conditions["burst_share"] > 0)
    rate = needed(filled(rate, 1 / conditions["weibull_scale"]), in_use, "afr_percent", problem, 0)
    if conditions["weibull_shape"] > 0 and not np.isnan(overrides["afr_percent"]).any():
        note(f'{named("weibull_shape")} has no effect: every disk has its own "afr_percent"')
    if conditions["age"] > 0 and np.all(shape == 1):
        note(f"{named('age')} has no effect on lives that do not age")
    return {
        "rate": rate,
        "shape": shape,
        "age": filled(filled(overrides["age_hours"], conditions["age"]), 0.0),
        "rebuild": rebuild + np.nan_to_num(conditions["replace_time"]),
        "read_hazard": np.minimum(read_hazard, CERTAIN),
    }


def _domain_rates(
    topology: Topology, conditions: Conditions, kinds: Sequence[str], rebuilds: Floats
) -> tuple[Indices, Floats, Floats]:
    kind = np.full(len(topology.domains), NOWHERE)
    loss, restore = np.zeros((2, len(topology.domains)))
    in_use = np.isin(np.arange(len(rebuilds)), topology.groups.disks) if kinds else False
    for index, name in enumerate(kinds):
        inside = (topology.within[name] != NOWHERE) & in_use
        domains = topology.within[name][inside]
        kind[domains] = index
        loss[domains] = conditions.domain_loss[name]
        np.maximum.at(restore, domains, conditions.domain_restore.get(name, rebuilds[inside]))
    return kind, loss, restore


def _bursts(
    topology: Topology, conditions: Conditions, disks: Mapping[str, Floats]
) -> tuple[Indices, Floats, Floats, Indices]:
    """The host of each disk and its rate outside bursts, and each host's burst rate and size."""
    share, domains = conditions["burst_share"], len(topology.domains)
    hosts = np.full(len(topology.disk_names), NOWHERE)
    if not share:
        return hosts, disks["rate"], np.zeros(domains), np.zeros(domains, np.int64)
    if np.any(disks["shape"] != 1):
        raise InputError(
            f"{named('burst_share')} cannot go with {named('weibull_shape')}: "
            "bursts are a share of a constant failure rate"
        )
    hosts = topology.within.get("host", hosts)
    for index in np.flatnonzero(hosts == NOWHERE)[:1]:
        raise InputError(
            f"{named('burst_share')}: bursts strike hosts, and the disk "
            f'{quoted(topology.disk_names[index])} has no "host" under "in"'
        )
    sizes = np.bincount(hosts, minlength=domains)
    # With the share b and the mean size m within a host of H disks, bursts come at the rate
    # Σλ b / (1 − b + b m), and each takes any one disk with the chance m / H.
    taken = mean_burst_within(conditions["burst_size"], sizes)
    rates = np.bincount(hosts, disks["rate"], domains) * share / (1 - share + share * taken)
    rates[sizes < 2] = 0  # A burst of one disk is a plain failure.
    in_bursts = (rates * taken / np.maximum(sizes, 1))[hosts]
    own_rates = np.maximum(disks["rate"] - in_bursts, 0)
    return np.where(sizes[hosts] < 2, NOWHERE, hosts), own_rates, rates, sizes


def mean_burst_within(mean: float, sizes: Indices) -> Floats:
    """E[min(K, H)] = 1 + (s − 1) (1 − c^(H − 1)), for K geometric from 2 with the mean s.

    There, c = (s − 2) / (s − 1) is the chance that a burst takes one more disk.
    """
    if mean == 2:
        return np.clip(sizes, 1, 2).astype(float)
    log_one_more = math.log1p(-1 / (mean - 1))
    return np.asarray(1 - (mean - 1) * np.expm1(np.maximum(sizes - 1, 0) * log_one_more))
