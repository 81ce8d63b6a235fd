"""ZFS pools as groups of disks. A pool is lost with any of its vdevs that holds data."""

import collections
import re
from collections.abc import Sequence

from mttdl_fast._text.messages import all_quoted, counted, listed, located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Capture
from mttdl_fast.systems._readers.devices import Machine, State, whole_disk
from mttdl_fast.systems._readers.reading import (
    Entry,
    Reading,
    learn_rebuild_time,
    tell_time_left,
    unless_waited,
    with_all_sizes,
)
from mttdl_fast.systems._readers.zfs import from_json, from_text
from mttdl_fast.systems._readers.zfs.resilvers import WHOLE_POOL
from mttdl_fast.systems._readers.zfs.slots import (
    CUT_OFF,
    DISTRIBUTED_SPARE,
    DOWN,
    Group,
    Slot,
    groups_of,
)
from mttdl_fast.systems._readers.zfs.tree import Vdev, ZPool
from mttdl_fast.systems._structure.origin import Origin

_NO_TREE = re.compile(r"\s*(?:no pools available|all pools are healthy|pool '.*' is healthy)$")
_SIGNATURES = (from_text.STATUS_HEADING, from_text.LIST_HEADING, from_text.POOL_LINE, _NO_TREE)
# The share of its ideal speed-up that a distributed spare gives in OpenZFS's dRAID guide.
_DRAID_EFFICIENCY = 0.4

_Pools = dict[str, ZPool]


def claims(capture: Capture) -> bool:
    return any(map(from_json.is_zfs, capture.documents)) or any(map(capture.has_line, _SIGNATURES))


def read(captures: Sequence[Capture]) -> Reading:
    statuses, lists = _pools_in(captures)
    outputs = {"zpool status": statuses, "zpool list -v": lists}
    commands = [command for command, pools in outputs.items() if pools]
    origin = Origin(
        source=f"ZFS, from {' and '.join(commands)}",
        rebuilding="ZFS rebuilds only the used bytes, and a dRAID with a spare uses all its disks",
    )
    if statuses:
        _add_sizes(statuses, lists, origin)
    else:
        origin.warnings.append("`zpool list` shows no resilver; add the output of `zpool status`")

    machine, groups = Machine(), []
    for pool in (statuses or lists).values():
        with located(f"pool {quoted(pool.name)}"):
            groups += _groups(pool, machine, origin)
    return machine.reading(with_all_sizes(groups, origin, "zpool list -v"), origin)


def _pools_in(captures: Sequence[Capture]) -> tuple[_Pools, _Pools]:
    statuses: _Pools = {}
    lists: _Pools = {}
    for capture in captures:
        with located(capture.name):
            found = [(statuses, pool) for pool in from_text.status_pools(capture)]
            found += [(lists, pool) for pool in from_text.listed_pools(capture)]
            for document in filter(from_json.is_zfs, capture.documents):
                kind = lists if from_json.is_list(document) else statuses
                found += [(kind, pool) for pool in from_json.pools_in(document, capture.saved_at)]
            if not found:
                raise InputError("it shows no pool; use `zpool status`, without -x")
            for pools, pool in found:
                if pools.setdefault(pool.name, pool) != pool:
                    raise InputError(
                        f"the pool {quoted(pool.name)} is shown twice, and differently: the "
                        "outputs are of different machines or times"
                    )
    return statuses, lists


def _add_sizes(statuses: _Pools, lists: _Pools, origin: Origin) -> None:
    if lists and lists.keys().isdisjoint(statuses):
        raise InputError(
            f"`zpool status` shows {all_quoted(statuses)} and `zpool list` {all_quoted(lists)}: "
            "they are of different machines"
        )
    if others := [name for name in lists if name not in statuses]:
        origin.warnings.append(f"{all_quoted(others)}: left out, as only `zpool list` shows them")
    for name, pool in statuses.items():
        if name in lists and (sized := lists[name].data_vdevs()):
            if list(map(_shape, pool.data_vdevs())) != list(map(_shape, sized)):
                raise InputError(
                    f"pool {quoted(name)}: `zpool status` and `zpool list -v` show different "
                    "vdevs: one is cut off, or they are of different machines or times"
                )
            for (_, vdev), (_, other) in zip(pool.data_vdevs(), sized, strict=True):
                if vdev.allocated is None:
                    vdev.size, vdev.allocated = other.size, other.allocated


def _shape(entry: tuple[str, Vdev]) -> tuple[str, str, int]:
    """The class, type and width of a vdev, which both commands show alike.

    Disk names depend on the flags, and old lists lack the vdevs' numbers.
    """
    kind, vdev = entry
    is_one_slot = not vdev.children or vdev.name.startswith(("spare", "replacing"))
    return (kind, "", 1) if is_one_slot else (kind, vdev.name.split("-")[0], len(vdev.children))


def _groups(pool: ZPool, machine: Machine, origin: Origin) -> list[Entry]:
    vdevs = pool.data_vdevs()
    if not pool.classes.get("normal") or not vdevs:
        raise InputError(f"it shows no vdevs: {CUT_OFF}, or `zpool list` lacked -v")
    groups = groups_of(pool, origin)
    _check_complete(pool, groups)
    _tell_of_resilvers(pool, origin)
    origin.has_lost_data |= pool.data_errors
    origin.warnings += [f"{quoted(pool.name)} {text}" for text in _warnings(pool, groups)]
    layouts = collections.Counter(
        group.layout if kind == "normal" else f"{group.layout} ({kind})"
        for (kind, _), group in zip(vdevs, groups, strict=True)
    )
    origin.layouts[pool.name] = listed([f"{n} x {x}" if n > 1 else x for x, n in layouts.items()])
    return [_entry(pool, *each, group, machine) for each, group in zip(vdevs, groups, strict=True)]


def _tell_of_resilvers(pool: ZPool, origin: Origin) -> None:
    for name, resilver in pool.resilvers.items():
        what = f"the resilver of {quoted(name or pool.name)}"
        if resilver.hours_left is None:
            origin.assumptions.append(f"the output does not tell how long {what} has to go")
        else:
            tell_time_left(origin, what, resilver.hours_left)
            learn_rebuild_time(origin, resilver.hours_left, resilver.done)
        if resilver.uses_file_time:
            origin.assumptions.append(
                f"the pace of {what} goes by when its JSON was saved; `-T u` adds the true time"
            )


def _state(slot: Slot, pool: ZPool) -> State:
    if slot.healthy:
        return "healthy"
    is_scheduled = pool.resilvers or slot.leaf.resilvering or slot.leaf.awaits_resilver
    return "rebuilding" if slot.needs_resilver and is_scheduled else "waiting"


def _hours_left(pool: ZPool, vdev: Vdev, group: Group) -> float | None:
    resilvers = (pool.resilvers[x] for x in (WHOLE_POOL, vdev.name) if x in pool.resilvers)
    times = [each.hours_left for each in resilvers if each.hours_left]
    return max(times) if times and any(slot.needs_resilver for slot in group.slots) else None


def _entry(pool: ZPool, kind: str, vdev: Vdev, group: Group, machine: Machine) -> Entry:
    width = len(group.slots)
    divisor = 1 if group.layout.endswith("mirror") else width - group.spare_slots
    distributed = _usable_distributed_spares(vdev, group)
    speedup = _speedup(group) if distributed else 1
    spares = _free_distributed_spares(vdev, group) if group.stripe_width else _free_spares(pool)
    shards = []
    for slot in group.slots:
        name, disk_name = slot.leaf.name, ""
        if was := slot.leaf.was:  # Another disk may have that path now.
            name, disk_name = f"{name} (was {was})", f"what was {whole_disk(was)}"
        if DISTRIBUTED_SPARE.fullmatch(name):  # Every pool has the same names for them.
            name += f" of {pool.name}"
        shard = machine.shard_on(name, pool.name, _state(slot, pool), disk_name=disk_name)
        shards.append(shard)
        if vdev.size:
            shard.disk.add_bytes("capacity_bytes", vdev.size / divisor)
        if speedup > 1:
            shard.disk.attributes["rebuild_speedup"] = speedup
    return {
        "pool": pool.name,
        "name": vdev.name if kind == "normal" else f"{kind} {vdev.name}",
        "parity": group.parity,
        "disks": shards,
        "rebuild_left_hours": _hours_left(pool, vdev, group),
        "stripe_width": group.stripe_width,
        "volume": 0,  # Losing any vdev loses the pool.
        "restarts": distributed > 1,  # A rebuild starts again when another spare attaches.
        "spares": spares or None,
        "shard_bytes": None if vdev.allocated is None else vdev.allocated / divisor,
    }


def _free_spares(pool: ZPool) -> int:
    """The hot spares that any vdev can use. A distributed one serves only its own dRAID."""
    spares = pool.classes.get("spares", [])
    return sum(x.state == "AVAIL" and not DISTRIBUTED_SPARE.fullmatch(x.name) for x in spares)


def _free_distributed_spares(vdev: Vdev, group: Group) -> int:
    taken = sum(DISTRIBUTED_SPARE.fullmatch(leaf.name) is not None for leaf in vdev.leaves())
    return max(group.spare_slots - taken, 0)


def _usable_distributed_spares(vdev: Vdev, group: Group) -> int:
    """Those of a dRAID that are free, or are being filled."""
    filling = sum(
        slot.needs_resilver and DISTRIBUTED_SPARE.fullmatch(slot.leaf.name) is not None
        for slot in group.slots
    )
    return filling + _free_distributed_spares(vdev, group) if group.stripe_width else 0


def _speedup(group: Group) -> float:
    """Of a rebuild onto a distributed spare."""
    data = (group.stripe_width or 0) - group.parity
    return _DRAID_EFFICIENCY * (len(group.slots) - 1) / (data + 1)


def _check_complete(pool: ZPool, groups: Sequence[Group]) -> None:
    """Refuses output in which the disks shown do not explain the state of a vdev or the pool."""
    vdevs = [vdev for _, vdev in pool.data_vdevs()]
    for vdev, group in zip(vdevs, groups, strict=True):
        if vdev.state in DOWN and group.margin >= 0:
            raise InputError(
                f"{quoted(vdev.name)} is {vdev.state}, which the disks that are shown do not "
                "explain: it is damaged in another way, or the output is cut off"
            )
    logs = pool.classes.get("logs", [])
    lost = any(x.margin < 0 for x in groups) or any(x.state in DOWN for x in logs)
    if pool.state in DOWN and not lost:
        raise InputError(
            f"it is {pool.state}, which the disks that are shown do not explain: it is damaged "
            "in another way, or the output is cut off"
        )
    if pool.ended:
        return
    if pool.state == "DEGRADED" and all(
        leaf.state == "ONLINE" for vdev in (*vdevs, *logs) for leaf in vdev.leaves()
    ):
        raise InputError("it is DEGRADED, but ends before the disk that makes it so: it is cut off")
    normal = [x for (kind, _), x in zip(pool.data_vdevs(), groups, strict=True) if kind == "normal"]
    widths = [len(group.slots) for group in normal]
    if len(pool.classes) == 1 and 1 < widths[-1] < min(widths[:-1], default=0):
        raise InputError(
            'it is cut off: its last vdev is the narrowest, and no line "errors:" follows'
        )


def _warnings(pool: ZPool, groups: Sequence[Group]) -> list[str]:
    slots = [slot for group in groups for slot in group.slots]
    in_slots = {id(slot.leaf) for slot in slots}
    leaves = [leaf for _, vdev in pool.data_vdevs() for leaf in vdev.leaves()]
    replaced = [x.name for x in leaves if x.state in DOWN and id(x) not in in_slots]
    degraded = [x.name for x in leaves if x.state == "DEGRADED"]
    logs = [x.name for log in pool.classes.get("logs", []) for x in log.leaves() if x.state in DOWN]
    parts = (each for _, vdev in pool.data_vdevs() for each in vdev.tree())
    erring = [x.name for x in parts if x.has_errors and x.state not in DOWN]
    waiting = sum(_state(slot, pool) == "waiting" for slot in slots)
    lost = any(group.margin < 0 for group in groups)
    found = {
        "has data errors already; `zpool status -v` lists them": pool.data_errors,
        "is SUSPENDED, and serves no I/O": pool.state == "SUSPENDED",
        f"has {counted(waiting, 'disk')} down, with no resilver under way; {unless_waited()}": (
            waiting and not lost
        ),
        f"has dead disks that others stand in for: {all_quoted(replaced)}": replaced,
        f"has DEGRADED disks, which count as healthy: {all_quoted(degraded)}": degraded,
        f"has READ, WRITE or CKSUM errors, which the risk omits: {all_quoted(erring)}": erring,
        f"has a dead log, which can lose only the last writes: {all_quoted(logs)}": logs,
        "shows no healthy disk; if `zpool status -e` hid them, leave that out": all(
            leaf.has_errors or leaf.state in (*DOWN, "DEGRADED") for leaf in leaves
        ),
        'has no line "errors:" after its tree; check that the output is whole': not pool.ended,
    }
    return [text for text, holds in found.items() if holds]
