"""Systems that are made from a layout."""

import math
from typing import Unpack

import numpy as np

from mttdl_fast._calls.arguments import whole_number
from mttdl_fast._calls.engine import core
from mttdl_fast._calls.signatures import spelled_out
from mttdl_fast._codes.layout import Layout
from mttdl_fast._codes.notation.reader import parse_layout
from mttdl_fast._parameters import Placement
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError
from mttdl_fast.systems._solve.inputs import LARGEST_SEED
from mttdl_fast.systems._structure.document import DEFAULT_POOL, DISK_ATTRIBUTES, GROUP_ATTRIBUTES
from mttdl_fast.systems._structure.groups import Groups
from mttdl_fast.systems._structure.topology import Domain, Topology, check_limit
from mttdl_fast.systems._system import System, system_of


@spelled_out()
def spread(layout: str, **placement: Unpack[Placement]) -> System:
    """A system in which each group is dealt out as evenly as it can be over racks, hosts and disks.

    If the disks are enough, each group has its own, which is a clustered layout. Otherwise each
    takes its disks at random, which is a declustered one. A group that is wider than the system
    has several shards on a disk.

    Parameters
    ----------
    layout
        Such as "10+4" or "raidz2:8". It must be one that survives any `parity` failures.
    """
    hosts, racks = whole_number("hosts", placement["hosts"], 1), placement["racks"]
    groups, disks_per_host = placement["groups"], placement["disks_per_host"]
    shape = _mds_layout(layout, hosts)
    rack_count = 1 if racks is None else whole_number("racks", racks, 1)
    if rack_count > hosts:
        raise InputError(f"{option('racks', racks)} needs {option('hosts')} of at least as many")
    count = shape.copies * (1 if groups is None else whole_number("groups", groups, 1))
    if disks_per_host is None:
        disks_per_host = -(-count * shape.width // hosts)
    elif groups is None and shape.copies == 1:
        count = max(hosts * whole_number("disks_per_host", disks_per_host, 1) // shape.width, 1)
    per_host = whole_number("disks_per_host", disks_per_host, 1)
    seed = whole_number("seed", placement["seed"], 0, LARGEST_SEED)
    disks, shards = hosts * per_host, count * shape.width
    for what, size in (("disks", disks), ("groups", count), ("shards", shards)):
        check_limit(what, size)

    if shards <= disks or count == 1:
        turns = np.arange(shards) % disks
        indices = turns % hosts * per_host + turns // hosts
    else:
        indices = core.decluster(rack_count, hosts, per_host, count, shape.width, seed)
    first_disks = list(dict.fromkeys(indices[: shape.width].tolist()))
    if (failed := whole_number("failed", placement["failed"], 0)) > len(first_disks):
        raise InputError(f"{option('failed', failed)}: a group has only {len(first_disks)} disks")

    domains = [Domain("host", f"host{host}") for host in range(hosts)]
    within = {"host": np.arange(disks) // per_host}
    if racks is not None:
        domains += [Domain("rack", f"rack{rack}") for rack in range(rack_count)]
        within["rack"] = hosts + within["host"] % rack_count
    ones = np.ones(count, np.int64)
    inputs = {
        "layout": layout,
        "hosts": hosts,
        "disks_per_host": per_host,
        "racks": None if racks is None else rack_count,
        "groups": count // shape.copies,
        "failed": failed,
        "seed": seed,
    }
    return system_of(
        Topology(
            disk_names=[f"host{h}-disk{d}" for h in range(hosts) for d in range(per_host)],
            failed=np.isin(np.arange(disks), first_disks[:failed]),
            overrides={key: np.full(disks, math.nan) for key in DISK_ATTRIBUTES},
            domains=domains,
            within=within,
            groups=Groups(
                indices.astype(np.int64), shape.width * ones, shape.parity * ones, np.ones(count)
            ),
            pool_names=[DEFAULT_POOL],
            pools=0 * ones,
            group_attributes={key: np.full(count, math.nan) for key in GROUP_ATTRIBUTES},
        ),
        inputs,
    )


def _mds_layout(text: str, hosts: int) -> Layout:
    if not isinstance(text, str):
        raise TypeError(f"layout must be a text such as '10+4'; got {text!r}")
    layout = parse_layout(text, hosts)
    if layout.local_groups:
        raise InputError(
            f"{layout.name} has local groups, and a group of a system must survive any of its "
            "parity's failures; `mttdl estimate` and the metrics take such a code"
        )
    return layout
