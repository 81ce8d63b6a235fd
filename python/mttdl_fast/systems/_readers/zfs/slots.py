"""A top-level vdev as a group: its parity, and which of its slots hold a full copy."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from mttdl_fast._text.messages import InputError, counted, quoted
from mttdl_fast.systems._readers.zfs.tree import Vdev

DEAD = ("FAULTED", "UNAVAIL", "REMOVED", "OFFLINE")
_ALIVE = ("ONLINE", "DEGRADED", "")
_MIRROR = re.compile(r"mirror(?:-\d+)?")
_RAIDZ = re.compile(r"raidz([123]?)(?:-\d+)?")
_DRAID = re.compile(r"draid([123]):(\d{1,3})d:(\d{1,3})c:(\d{1,3})s(?:-\d+)?")
_ONE_SLOT = re.compile(r"(spare|replacing)(?:-\d+)?")
_NO_DISK = re.compile(r"(?:mirror|raidz\d*|spare|replacing|missing)(?:-\d*)?|draid\d*(?::.*)?")
DISTRIBUTED_SPARE = re.compile(r"draid[123]-\d+-\d+")
CUT_OFF = "the output is cut off, or `zpool status -e` hid its healthy disks"


class Slot(NamedTuple):
    leaf: Vdev
    """One that holds its copy, or else the one that is getting it, or else the dead one."""
    whole: bool

    @property
    def filling(self) -> bool:
        return not self.whole and self.leaf.state not in DEAD


@dataclass
class Group:
    layout: str
    parity: int
    slots: list[Slot]
    stripe_width: int | None = None
    spare_slots: int = 0

    @property
    def missing(self) -> int:
        return sum(not slot.whole for slot in self.slots)


def group_of(vdev: Vdev, *, resilver_runs: bool, doubts: list[str]) -> Group:
    name, width = vdev.name, len(vdev.children)
    draid = _DRAID.fullmatch(name)
    judge = _Judge(resilver_runs, draid is not None, doubts)
    if draid:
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
        slot = judge.slot(vdev)
        # A disk that stands alone has no other to be resilvered from.
        whole = slot.whole or (slot.filling and not vdev.children)
        return Group("lone disk", 0, [slot._replace(whole=whole)])
    if width < least:
        raise InputError(
            f"{quoted(name)} shows {counted(width, 'disk')} and needs {least}: {CUT_OFF}"
        )
    group.slots = [judge.slot(child) for child in vdev.children]
    _limit_the_marks(name, group, doubts)
    return group


def _limit_the_marks(name: str, group: Group, doubts: list[str]) -> None:
    """ZFS also marks a disk that was away for a moment, and in a dRAID a spare that is full."""
    filling = [place for place, slot in enumerate(group.slots) if slot.filling]
    dead, excess = group.missing - len(filling), group.missing - group.parity
    if excess > 0 and (dead < group.parity or (group.stripe_width and dead == group.parity)):
        for place in filling[:excess]:
            group.slots[place] = group.slots[place]._replace(whole=True)
        doubts.append(
            f"more disks of {quoted(name)} are marked as resilvering than it could do without, so "
            "some hold most of their data; it is taken as having no parity left"
        )


@dataclass(frozen=True)
class _Judge:
    resilver_runs: bool
    in_draid: bool
    doubts: list[str]

    def slot(self, vdev: Vdev, *, is_new: bool = False, is_filling: bool = False) -> Slot:
        if not vdev.children:
            if _NO_DISK.fullmatch(vdev.name):
                raise InputError(f"{quoted(vdev.name)} shows no disks: {CUT_OFF}")
            if vdev.state not in DEAD + _ALIVE:
                raise InputError(
                    f"the state {quoted(vdev.state)} of {quoted(vdev.name)} is unknown"
                )
            # While a dRAID rebuilds, every one of its disks is marked.
            marked = vdev.resilvering and (is_new or not self.in_draid)
            return Slot(vdev, vdev.state in _ALIVE and not (marked or is_filling))

        if not (kind := _ONE_SLOT.fullmatch(vdev.name)):
            hint = "; leave out `zpool status -g`" if vdev.name.isdecimal() else ""
            raise InputError(f"the vdev {quoted(vdev.name)} is of an unknown type here{hint}")
        old, *new = vdev.children
        if not new:
            raise InputError(f"{quoted(vdev.name)} shows 1 disk and needs 2: {CUT_OFF}")
        # A replacement that is done is no longer shown as one.
        is_filling |= kind[1] == "replacing" and self.resilver_runs
        slots = [self.slot(old, is_new=is_new)]
        slots += [self.slot(child, is_new=True, is_filling=is_filling) for child in new]
        last = slots[-1]
        if old.children and last.filling and DISTRIBUTED_SPARE.fullmatch(last.leaf.name):
            self.doubts.append(
                f"{quoted(last.leaf.name)} is marked as resilvering, but is taken as full: its "
                "data is being copied back to a new disk"
            )
            return last._replace(whole=True)
        return max(slots, key=lambda slot: (slot.whole, slot.filling))
