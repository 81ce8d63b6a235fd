"""Reduces groups to plain ones, which are lost exactly when they miss over `parity` shards."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast.systems._solve.parts import Model, Parts
from mttdl_fast.systems._structure.groups import Groups, Indices, Mask
from mttdl_fast.systems._structure.topology import Topology


class PlainGroups(NamedTuple):
    groups: Groups
    owners: Indices
    """The group of the system that each stands for."""
    read_hazards: Floats
    """The hazard of the read errors that a group would meet now, which its parity omits."""

    def select(self, chosen: Indices) -> Self:
        return type(self)(
            self.groups.select(chosen), self.owners[chosen], self.read_hazards[chosen]
        )


def plain_groups(topology: Topology, model: Model) -> PlainGroups:
    has_waiting = topology.is_unattended and topology.waiting.any()
    if not (has_waiting or topology.stale.any()):
        groups, owners = topology.plain(model.groups)
        return PlainGroups(groups, owners, np.zeros(len(groups)))

    # These groups hold shard indices in place of disks, so that they can index the masks.
    shards, owners = topology.plain(replace(model.groups, disks=np.arange(len(topology.missing))))
    read_hazards = np.zeros(len(shards))
    if has_waiting:
        shards, read_hazards = _without_waiting(shards, topology, model.groups.disks, model.parts)
    groups = replace(shards, disks=model.groups.disks[shards.disks])
    plain = PlainGroups(groups, owners, read_hazards)
    return _with_recoveries(plain, topology.stale[shards.disks], model.recoveries)


def _without_waiting(
    shards: Groups, topology: Topology, disks: Indices, parts: Parts
) -> tuple[Groups, Floats]:
    """The groups without the shards that never return, and their read hazards.

    Each such shard leaves its group one narrower, with one parity less.
    """
    missing = topology.missing[shards.disks]
    is_readable = shards.count(missing) <= shards.parity
    gone = topology.waiting[shards.disks] & shards.each_shard(is_readable)
    counts = shards.count(gone)
    has_no_parity_left = (counts > 0) & (counts == shards.parity)
    read = shards.read * shards.sum(parts.read_hazard[disks[shards.disks]] * ~missing)
    narrower = Groups(
        shards.disks[~gone], shards.widths - counts, shards.parity - counts, shards.read
    )
    return narrower, has_no_parity_left * read


def _with_recoveries(plain: PlainGroups, stale: Mask, recoveries: Indices) -> PlainGroups:
    """Adds a twin of each group with stale shards, which has those on the group's recovery.

    The twin has one more shard there, and one more parity. So it has the group's margin during
    the recovery, and after it is never the first of the two to be lost or to read without parity.
    """
    groups, owners, read_hazards = plain
    chosen = np.flatnonzero(groups.count(stale))
    if not len(chosen):
        return plain
    recovery = recoveries[owners]
    disks = np.where(stale, groups.each_shard(recovery), groups.disks)
    twins = replace(groups, disks=disks).select(chosen)
    both = Groups(
        np.append(groups.disks, np.insert(twins.disks, twins.starts[1:], recovery[chosen])),
        np.append(groups.widths, twins.widths + 1),
        np.append(groups.parity, twins.parity + 1),
        np.append(groups.read, twins.read),
    )
    return PlainGroups(
        both, np.append(owners, owners[chosen]), np.append(read_hazards, np.zeros(len(chosen)))
    )
