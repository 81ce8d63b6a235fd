"""Top-level vdevs as groups: their parity, and which of their slots hold a full copy."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from mttdl_fast._text.messages import all_quoted, counted, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.zfs.resilvers import WHOLE_POOL
from mttdl_fast.systems._readers.zfs.tree import Vdev, ZPool
from mttdl_fast.systems._structure.origin import Origin

DOWN = ("FAULTED", "UNAVAIL", "REMOVED", "OFFLINE")
_UP = ("ONLINE", "DEGRADED", "")
_MIRROR = re.compile(r"mirror(?:-\d+)?")
_RAIDZ = re.compile(r"raidz([123]?)(?:-\d+)?")
_DRAID = re.compile(r"draid([123]):(\d{1,3})d:(\d{1,3})c:(\d{1,3})s(?:-\d+)?")
_ONE_SLOT = re.compile(r"(spare|replacing)(?:-\d+)?")
_NO_DISK = re.compile(r"(?:mirror|raidz\d*|spare|replacing|missing)(?:-\d*)?|draid\d*(?::.*)?")
DISTRIBUTED_SPARE = re.compile(r"draid[123]-\d+-\d+")
CUT_OFF = "the output is cut off, or `zpool status -e` hid its healthy disks"


class Slot(NamedTuple):
    leaf: Vdev
    """The disk with the slot's data, or else one that is resilvering, or else one that is down."""
    healthy: bool

    @property
    def needs_resilver(self) -> bool:
        return not self.healthy and self.leaf.state not in DOWN


@dataclass
class Group:
    layout: str
    parity: int
    slots: list[Slot]
    stripe_width: int | None = None
    spare_slots: int = 0

    @property
    def margin(self) -> int:
        return self.parity - sum(not slot.healthy for slot in self.slots)


def groups_of(pool: ZPool, origin: Origin) -> list[Group]:
    """A group for each data vdev. ZFS flags a disk "(resilvering)" only after a write to it."""
    vdevs = [vdev for _, vdev in pool.data_vdevs()]
    with_logs = [*vdevs, *pool.classes.get("logs", [])]
    flagged = [_flagged(vdev, pool) for vdev in with_logs]
    healing_unflagged = WHOLE_POOL in pool.resilvers and not any(flagged)
    groups = []
    for vdev, leaves in zip(vdevs, flagged, strict=False):
        sequential_unflagged = vdev.name in pool.resilvers and not leaves
        is_unflagged = healing_unflagged or sequential_unflagged
        reader = _SlotReader(set(map(id, leaves)), is_unflagged, origin.doubts)
        groups.append(group := _group(vdev, reader))
        is_sure = not reader.targets_new_disks and bool(pool.resilvers or leaves)
        _limit_resilvering(vdev.name, group, origin.doubts, is_sure=is_sure)
        if reader.targets_new_disks and (new := [x.name for x in _new_disks(vdev)]):
            origin.assumptions.append(
                f"a resilver runs and marks no disk, so it is taken to fill {all_quoted(new)}"
            )
        elif sequential_unflagged:
            _assume_worst_target(pool, [group], origin)
    is_awaited = any(leaf.awaits_resilver for vdev in with_logs for leaf in vdev.leaves())
    if healing_unflagged and not (is_awaited or any(map(_new_disks, with_logs))):
        _assume_worst_target(pool, groups, origin)
    return groups


def _new_disks(vdev: Vdev) -> list[Vdev]:
    """The disks that came as a spare or a replacement, and are up."""
    pairs = (each for each in vdev.tree() if _ONE_SLOT.fullmatch(each.name))
    new = (leaf for pair in pairs for child in pair.children[1:] for leaf in child.leaves())
    return [leaf for leaf in new if leaf.state not in DOWN]


def _flagged(vdev: Vdev, pool: ZPool) -> list[Vdev]:
    """The disks whose "(resilvering)" flag shows that they lack data."""
    up = [leaf for leaf in vdev.leaves() if leaf.state not in DOWN]
    flagged = [leaf for leaf in up if leaf.resilvering]
    if not (draid := _DRAID.fullmatch(vdev.name)):
        return flagged
    # A distributed spare lies on all the disks, so resilvering it flags them all.
    new = set(map(id, _new_disks(vdev)))
    old = sum(id(leaf) not in new for leaf in flagged)
    if vdev.name in pool.resilvers or old > int(draid[1]) or len(flagged) == len(up):
        return [leaf for leaf in flagged if id(leaf) in new]
    return flagged


def _assume_worst_target(pool: ZPool, groups: list[Group], origin: Origin) -> None:
    """Takes one disk of the weakest group to be resilvering: a DEGRADED one, or else the last."""
    if not (redundant := [group for group in groups if group.margin > 0]):
        return
    slots = min(redundant, key=lambda group: (group.margin, -len(group.slots))).slots
    healthy = (index for index, slot in enumerate(slots) if slot.healthy)
    index = max(healthy, key=lambda index: (slots[index].leaf.state == "DEGRADED", index))
    slots[index] = slots[index]._replace(healthy=False)
    origin.assumptions.append(
        f"a resilver of {quoted(pool.name)} runs and marks no disk, so it is taken to fill "
        f"{quoted(slots[index].leaf.name)}, the worst case"
    )


def _group(vdev: Vdev, reader: "_SlotReader") -> Group:
    name, width = vdev.name, len(vdev.children)
    if draid := _DRAID.fullmatch(name):
        parity, data, least, spares = map(int, draid.groups())
        if width > least or not 0 < data <= least - parity - spares:
            raise InputError(f"the name of {quoted(name)} does not fit its {width} children")
        group = Group(name.partition("-")[0], parity, [], data + parity, spares)
    elif raidz := _RAIDZ.fullmatch(name):
        parity = int(raidz[1] or 1)
        group, least = Group(f"raidz{parity}:{width}", parity, []), parity + 1
    elif _MIRROR.fullmatch(name):
        group, least = Group(f"{width}-way mirror", width - 1, []), 2
    else:
        slot = reader.slot(vdev)
        # A disk that stands alone has no other to be resilvered from.
        healthy = slot.healthy or (slot.needs_resilver and not vdev.children)
        return Group("lone disk", 0, [slot._replace(healthy=healthy)])
    if width < least:
        raise InputError(
            f"{quoted(name)} shows {counted(width, 'disk')} and needs {least}: {CUT_OFF}"
        )
    group.slots = [reader.slot(child) for child in vdev.children]
    return group


def _limit_resilvering(name: str, group: Group, doubts: list[str], *, is_sure: bool) -> None:
    """Takes resilvering disks as healthy where the group would otherwise be lost.

    ZFS also flags a disk that was away briefly, and in a dRAID a spare that is complete.
    """
    resilvering = [index for index, slot in enumerate(group.slots) if slot.needs_resilver]
    margin_once_resilvered = group.margin + len(resilvering)
    least_margin = 1 if is_sure and not group.stripe_width else 0
    if group.margin < 0 and margin_once_resilvered >= least_margin:
        for index in resilvering[: -group.margin]:
            group.slots[index] = group.slots[index]._replace(healthy=True)
        doubts.append(
            f"more disks of {quoted(name)} seem to be resilvering than it could do without, so "
            "some hold most of their data; it is taken as having no parity left"
        )


@dataclass(frozen=True)
class _SlotReader:
    flagged: set[int]
    """The `id` of each disk whose "(resilvering)" flag counts."""
    targets_new_disks: bool
    doubts: list[str]

    def slot(self, vdev: Vdev, *, is_resilvering: bool = False) -> Slot:
        if not vdev.children:
            if _NO_DISK.fullmatch(vdev.name):
                raise InputError(f"{quoted(vdev.name)} shows no disks: {CUT_OFF}")
            if vdev.state not in DOWN + _UP:
                raise InputError(
                    f"the state {quoted(vdev.state)} of {quoted(vdev.name)} is unknown"
                )
            is_resilvering |= id(vdev) in self.flagged or vdev.awaits_resilver
            return Slot(vdev, vdev.state in _UP and not is_resilvering)

        if not (kind := _ONE_SLOT.fullmatch(vdev.name)):
            hint = "; leave out `zpool status -g`" if vdev.name.isdecimal() else ""
            raise InputError(f"the vdev {quoted(vdev.name)} is of an unknown type here{hint}")
        old, *new = vdev.children
        if not new:
            raise InputError(f"{quoted(vdev.name)} shows 1 disk and needs 2: {CUT_OFF}")
        # A replacement that is done is no longer shown as one.
        is_target = is_resilvering or kind[1] == "replacing" or self.targets_new_disks
        slots = [self.slot(old), *(self.slot(child, is_resilvering=is_target) for child in new)]
        last = slots[-1]
        if old.children and last.needs_resilver and DISTRIBUTED_SPARE.fullmatch(last.leaf.name):
            self.doubts.append(
                f"{quoted(last.leaf.name)} seems to be resilvering, but is taken as full: its "
                "data is being copied back to a new disk"
            )
            return last._replace(healthy=True)
        return max(slots, key=lambda slot: (slot.healthy, slot.needs_resilver))
