"""Top-level vdevs as groups: their parity, and which of their slots hold a full copy."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from mttdl_fast._text.messages import all_quoted, counted, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.zfs.resilvers import WHOLE_POOL
from mttdl_fast.systems._readers.zfs.tree import Vdev, ZPool
from mttdl_fast.systems._structure.origin import Origin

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
    def margin(self) -> int:
        return self.parity - sum(not slot.whole for slot in self.slots)


def groups_of(pool: ZPool, origin: Origin) -> list[Group]:
    """Of its data vdevs. ZFS marks a disk as resilvering only after the first write to it."""
    vdevs = [vdev for _, vdev in pool.data_vdevs()]
    every = [*vdevs, *pool.classes.get("logs", [])]
    marked = [_marked(vdev, pool) for vdev in every]
    heals_unseen = WHOLE_POOL in pool.resilvers and not any(marked)
    groups = []
    for vdev, marks in zip(vdevs, marked, strict=False):
        rebuilds_unseen = vdev.name in pool.resilvers and not marks
        judge = _Judge(set(map(id, marks)), heals_unseen or rebuilds_unseen, origin.doubts)
        groups.append(group := _group(vdev, judge))
        is_sure = not judge.fills_spares and bool(pool.resilvers or marks)
        _limit_the_marks(vdev.name, group, origin.doubts, is_sure=is_sure)
        if judge.fills_spares and (new := [x.name for x in _new_disks(vdev)]):
            origin.assumptions.append(
                f"a resilver runs and marks no disk, so it is taken to fill {all_quoted(new)}"
            )
        elif rebuilds_unseen:
            _take_the_worst(pool, [group], origin)
    is_awaited = any(leaf.awaits_resilver for vdev in every for leaf in vdev.leaves())
    if heals_unseen and not (is_awaited or any(map(_new_disks, every))):
        _take_the_worst(pool, groups, origin)
    return groups


def _new_disks(vdev: Vdev) -> list[Vdev]:
    """The living ones that came as a spare or a replacement."""
    pairs = (each for each in vdev.tree() if _ONE_SLOT.fullmatch(each.name))
    new = (leaf for pair in pairs for child in pair.children[1:] for leaf in child.leaves())
    return [leaf for leaf in new if leaf.state not in DEAD]


def _marked(vdev: Vdev, pool: ZPool) -> list[Vdev]:
    """The disks whose mark tells that they are being filled."""
    living = [leaf for leaf in vdev.leaves() if leaf.state not in DEAD]
    marked = [leaf for leaf in living if leaf.resilvering]
    if not (draid := _DRAID.fullmatch(vdev.name)):
        return marked
    # A distributed spare lies on all the disks, so filling it marks them all.
    new = set(map(id, _new_disks(vdev)))
    old = sum(id(leaf) not in new for leaf in marked)
    if vdev.name in pool.resilvers or old > int(draid[1]) or len(marked) == len(living):
        return [leaf for leaf in marked if id(leaf) in new]
    return marked


def _take_the_worst(pool: ZPool, groups: list[Group], origin: Origin) -> None:
    """Takes one disk as being filled, where that leaves the least. An attached one comes last."""
    if not (able := [group for group in groups if group.margin > 0]):
        return
    slots = min(able, key=lambda group: (group.margin, -len(group.slots))).slots
    whole = (place for place, slot in enumerate(slots) if slot.whole)
    place = max(whole, key=lambda place: (slots[place].leaf.state == "DEGRADED", place))
    slots[place] = slots[place]._replace(whole=False)
    origin.assumptions.append(
        f"a resilver of {quoted(pool.name)} runs and marks no disk, so it is taken to fill "
        f"{quoted(slots[place].leaf.name)}, the worst case"
    )


def _group(vdev: Vdev, judge: "_Judge") -> Group:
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
        slot = judge.slot(vdev)
        # A disk that stands alone has no other to be resilvered from.
        whole = slot.whole or (slot.filling and not vdev.children)
        return Group("lone disk", 0, [slot._replace(whole=whole)])
    if width < least:
        raise InputError(
            f"{quoted(name)} shows {counted(width, 'disk')} and needs {least}: {CUT_OFF}"
        )
    group.slots = [judge.slot(child) for child in vdev.children]
    return group


def _limit_the_marks(name: str, group: Group, doubts: list[str], *, is_sure: bool) -> None:
    """ZFS also marks a disk that was away for a moment, and in a dRAID a spare that is full."""
    filling = [place for place, slot in enumerate(group.slots) if slot.filling]
    margin_of_the_dead = group.margin + len(filling)
    least_margin = 1 if is_sure and not group.stripe_width else 0
    if group.margin < 0 and margin_of_the_dead >= least_margin:
        for place in filling[: -group.margin]:
            group.slots[place] = group.slots[place]._replace(whole=True)
        doubts.append(
            f"more disks of {quoted(name)} seem to be resilvering than it could do without, so "
            "some hold most of their data; it is taken as having no parity left"
        )


@dataclass(frozen=True)
class _Judge:
    marked: set[int]
    """The identities of the disks whose mark counts."""
    fills_spares: bool
    doubts: list[str]

    def slot(self, vdev: Vdev, *, is_filling: bool = False) -> Slot:
        if not vdev.children:
            if _NO_DISK.fullmatch(vdev.name):
                raise InputError(f"{quoted(vdev.name)} shows no disks: {CUT_OFF}")
            if vdev.state not in DEAD + _ALIVE:
                raise InputError(
                    f"the state {quoted(vdev.state)} of {quoted(vdev.name)} is unknown"
                )
            is_filling |= id(vdev) in self.marked or vdev.awaits_resilver
            return Slot(vdev, vdev.state in _ALIVE and not is_filling)

        if not (kind := _ONE_SLOT.fullmatch(vdev.name)):
            hint = "; leave out `zpool status -g`" if vdev.name.isdecimal() else ""
            raise InputError(f"the vdev {quoted(vdev.name)} is of an unknown type here{hint}")
        old, *new = vdev.children
        if not new:
            raise InputError(f"{quoted(vdev.name)} shows 1 disk and needs 2: {CUT_OFF}")
        # A replacement that is done is no longer shown as one.
        fills_new = is_filling or kind[1] == "replacing" or self.fills_spares
        slots = [self.slot(old), *(self.slot(child, is_filling=fills_new) for child in new)]
        last = slots[-1]
        if old.children and last.filling and DISTRIBUTED_SPARE.fullmatch(last.leaf.name):
            self.doubts.append(
                f"{quoted(last.leaf.name)} seems to be resilvering, but is taken as full: its "
                "data is being copied back to a new disk"
            )
            return last._replace(whole=True)
        return max(slots, key=lambda slot: (slot.whole, slot.filling))
