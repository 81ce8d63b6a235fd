"""Places equal groups on equal hosts."""

from typing import NamedTuple

import numpy as np

from mttdl_fast._calls.arguments import choice
from mttdl_fast._calls.engine import core
from mttdl_fast._model.units import FAILURE_DOMAINS
from mttdl_fast._text.messages import counted, option
from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.groups import Indices


class Hardware(NamedTuple):
    """Host h is in the rack h % racks, and has the disks from h * disks_per_host on."""

    racks: int
    hosts: int
    disks_per_host: int


def place(
    hardware: Hardware, groups: int, width: int, failure_domain: str | None, seed: int
) -> Indices:
    """The disk of every shard, one group after another."""
    racks, hosts, per_host = hardware
    disks, shards = hosts * per_host, groups * width
    if failure_domain is not None:
        count = (disks, hosts, racks)[choice("failure_domain", failure_domain, FAILURE_DOMAINS)]
        if count < width:
            raise InputError(
                f"{option('failure_domain', failure_domain)} needs one for each of a group's "
                f"{width:,} shards, and there {'is' if count == 1 else 'are'} only "
                f"{counted(count, failure_domain)}"
            )
    is_clustered = shards <= disks or groups == 1
    if failure_domain == "disk":
        sizes = (1, shards) if is_clustered else (groups, width)
        return core.decluster(1, 1, disks, *sizes, seed).astype(np.int64)
    if not is_clustered:
        racks = 1 if failure_domain == "host" else racks
        return core.decluster(racks, hosts, per_host, groups, width, seed).astype(np.int64)

    turns = np.arange(shards) % disks
    if failure_domain == "rack":
        in_racks = np.sort((turns % hosts % racks).reshape(groups, width))
        if (np.diff(in_racks) == 0).any():
            raise InputError(
                f"{hosts:,} hosts do not divide evenly into {racks:,} racks, so some group with "
                f"disks of its own has two in one rack; change {option('hosts')}"
            )
    return turns % hosts * per_host + turns // hosts
