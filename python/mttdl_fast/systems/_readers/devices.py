"""The disks of one machine, from the names of the devices that its arrays use."""

import collections
import re
from dataclasses import dataclass, field

from mttdl_fast._text.messages import all_quoted
from mttdl_fast.systems._origin import Origin
from mttdl_fast.systems._readers.reading import Entry, Reading

HOST = "localhost"
_FOLDER = re.compile(r"^/dev/(?:disk/by-(?:id|path|vdev)/|dsk/)?")
_PARTITION = re.compile(
    r"(.+)-part\d+"
    r"|((?:sd|vd|hd|xvd|dasd)[a-z]+)\d+"
    r"|(nvme\d+n\d+|mmcblk\d+|loop\d+|nbd\d+|md(?:_d)?\d+|cciss/c\d+d\d+)p\d+"
    r"|((?:ada|da|nda|nvd|vtbd|mfid|disk)\d+|diskid/.+)[ps]\d+[a-h]?(?:\.eli)?"
    r"|(c\d+(?:t\w+)?d\d+)[ps]\d+"
)


def whole_disk(device: str) -> str:
    name = _FOLDER.sub("", device)
    found = _PARTITION.fullmatch(name) if len(name) < 256 else None
    return next(filter(None, found.groups())) if found else name


@dataclass(eq=False)
class Disk:
    whole: str
    pool: str
    failed: bool
    devices: list[str] = field(default_factory=list)
    figures: dict[str, float] = field(default_factory=dict)

    def add_bytes(self, key: str, size: float) -> None:
        self.figures[key] = self.figures.get(key, 0) + size


class Machine:
    """Partitions of one disk fail together. One that is down is apart from those that work."""

    def __init__(self) -> None:
        self._disks: list[Disk] = []
        self._first: dict[tuple[str, bool], Disk] = {}
        self._repeated: dict[str, None] = {}

    def disk_of(self, device: str, pool: str, *, failed: bool) -> Disk:
        whole = whole_disk(device)
        disk = self._first.get((whole, failed))
        if disk is None or _overlaps(device, disk):
            if disk is not None and not failed:
                self._repeated[device] = None
            self._disks.append(disk := Disk(whole, pool, failed))
            self._first.setdefault((whole, failed), disk)
        disk.devices.append(device)
        return disk

    def reading(self, groups: list[Entry], origin: Origin) -> Reading:
        """From groups that hold `Disk`s in place of names."""
        if self._repeated:
            origin.doubts.append(
                f"one device cannot be in two places, so each use of {all_quoted(self._repeated)} "
                "is taken as another disk"
            )
        origin.assumptions.append(
            "each device is a disk of its own, unless its name shows a partition of another"
        )
        names = self._names()
        disks = [
            {"name": name, "in": {"host": HOST}, "failed": disk.failed}
            | {key: x for key, x in disk.figures.items() if x >= 1}
            for disk, name in names.items()
        ]
        named = [group | {"disks": [names[disk] for disk in group["disks"]]} for group in groups]
        return Reading(disks, named, origin)

    def _names(self) -> dict[Disk, str]:
        names: dict[Disk, str] = {}
        taken: set[str] = set()
        uses: collections.Counter[str] = collections.Counter()
        for disk in self._disks:
            name = short = disk.whole if len(disk.devices) > 1 else disk.devices[0]
            while name in taken:
                uses[short] += 1
                name = f"{short} (in {disk.pool}{f', {uses[short]}' * (uses[short] > 1)})"
            taken.add(name)
            names[disk] = name
        return names


def _overlaps(device: str, disk: Disk) -> bool:
    known = {_FOLDER.sub("", each) for each in disk.devices}
    return disk.whole in known or _FOLDER.sub("", device) in {disk.whole, *known}
