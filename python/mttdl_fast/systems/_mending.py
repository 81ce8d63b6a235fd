"""Where missing shards come back."""

import itertools
import math
from dataclasses import replace

import numpy as np

from mttdl_fast.systems._bytes import used_bytes
from mttdl_fast.systems._groups import NOWHERE, Groups, Places
from mttdl_fast.systems._topology import Topology


def with_new_disks(groups: Groups, disks: int) -> tuple[Groups, Places]:
    """A shard on no disk is rebuilt onto one of its own, like the first disk of its group.

    Returns the groups with those, and the disk that each new one is like.
    """
    homeless = groups.disks == NOWHERE
    if not homeless.any():
        return groups, np.zeros(0, np.int64)
    housed = np.append(np.flatnonzero(~homeless), 0)
    # A group without any disk is lost, so it does not matter which it gets.
    first_disks = np.maximum(
        groups.disks[housed[np.searchsorted(housed[:-1], groups.starts[:-1])]], 0
    )
    places = np.where(homeless, disks + np.cumsum(homeless) - 1, groups.disks)
    return replace(groups, disks=places), groups.each_shard(first_disks)[homeless]


def mended(topology: Topology) -> Topology:
    count = len(topology.disk_names)
    groups, models = with_new_disks(topology.groups, count)
    taken = set(topology.disk_names)
    free_names = (name for k in itertools.count(1) if (name := f"new disk {k}") not in taken)
    own = dict(topology.own)
    if len(models):  # Its one shard would make a new disk quicker to rebuild than its model.
        own["used_bytes"] = used_bytes(topology)
    own = {key: np.append(values, values[models]) for key, values in own.items()}
    is_new = np.append(topology.failed, np.ones(len(models), bool))
    own["age_hours"][is_new] = 0
    return replace(
        topology,
        disk_names=[*topology.disk_names, *itertools.islice(free_names, len(models))],
        failed=np.zeros_like(is_new),
        own=own,
        within={
            x: np.append(at, np.full(len(models), NOWHERE)) for x, at in topology.within.items()
        },
        groups=groups,
        forms={**topology.forms, "rebuild_left_hours": np.full(len(groups), math.nan)},
        marked_shards={},
    )
