"""Slots that have no member: a NAS's empty bays, and disks that were pulled from several arrays."""

import collections
from collections.abc import Mapping

from mttdl_fast._text.messages import counted, quoted
from mttdl_fast.systems._readers.md.mdstat import Array
from mttdl_fast.systems._structure.origin import Origin

_FEWEST_EMPTY_BAYS = 3


def drop_empty_bays(arrays: Mapping[str, Array], origin: Origin) -> None:
    """Removes the empty slots of a NAS's system mirror, which has a slot for every bay.

    Removing a slot never lowers the risk.
    """
    narrowest: dict[frozenset[str], int] = {}
    for array in arrays.values():
        width = len(array.slots)
        narrowest[array.disks] = min(narrowest.get(array.disks, width), width)
    for name, array in arrays.items():
        width, empty = len(array.slots), [slot for slot in array.slots if not slot.device]
        is_a_nas = len(empty) >= _FEWEST_EMPTY_BAYS or narrowest[array.disks] < width
        if array.level != "raid1" or not is_a_nas:
            continue
        used = [slot for slot in array.slots if slot.device]
        array.slots = used + empty[: max(2 - len(used), 0)]
        if bays := width - len(array.slots):
            origin.assumptions.append(
                f"{quoted(name)} has {counted(bays, 'slot')} with no disk, taken as empty bays"
            )


def absent_disks(arrays: Mapping[str, Array]) -> dict[tuple[str, int], str]:
    """The disk of each slot without a member, by its array and its index.

    An array is taken to lack the disks that another of its width has beside the same ones.
    """
    found: dict[tuple[str, int], str] = {}
    by_disk: dict[tuple[str, int], list[frozenset[str]]] = collections.defaultdict(list)
    for name, array in sorted(arrays.items(), key=lambda item: -len(item[1].disks)):
        disks, width = array.disks, len(array.slots)
        empty = [index for index, slot in enumerate(array.slots) if not slot.device]
        others = by_disk[min(disks, default=""), width] if empty else []
        alike = (x for x in others if disks <= x and len(x - disks) == len(empty))
        lacking = sorted(next(alike, disks) - disks) or [f"{name} slot {index}" for index in empty]
        found |= {(name, index): disk for index, disk in zip(empty, lacking, strict=True)}
        for disk in disks:
            by_disk[disk, width].append(disks.union(lacking))
    return found
