"""The disks of one machine, from the names of the devices that its arrays use."""

import collections
import re
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from mttdl_fast._text.messages import all_quoted
from mttdl_fast.systems._readers.reading import Entry, Reading
from mttdl_fast.systems._structure.origin import Origin

HOST = "localhost"
_FOLDER = re.compile(r"^/dev/(?:disk/by-(?:id|path|vdev)/|dsk/|mapper/)?")
_NUMBERED = r"nvme\d+(?:c\d+)?n|mmcblk|loop|nbd|rbd|pmem|bcache|zd|sata|sas|usb|md|md_d|cciss/c\d+d"
_BSD = "ada?|da|nda|nvd|vtbd|xbd|mfid|mfisyspd|mmcsd|disk"
_PARTITION = re.compile(
    r"(.+)-part\d+"
    r"|((?:sd|vd|hd|xvd|dasd|mpath)[a-z]+)\d+"
    rf"|((?:{_NUMBERED})\d+)p\d+"
    rf"|((?:{_BSD})\d+|diskid/.+)[ps]\d+[a-h]?(?:\.eli)?"
    r"|(c\d+(?:t\w+)?d\d+)[ps]\d+"
)
# A name is that of a few disks at most, such as a dead one and its successor.
_MOST_DISKS_OF_A_NAME = 4

State = Literal["healthy", "rebuilding", "waiting"]


def whole_disk(device: str) -> str:
    name = _FOLDER.sub("", device)
    found = _PARTITION.fullmatch(name) if len(name) < 256 else None
    return next(filter(None, found.groups())) if found else name


@dataclass(eq=False)
class Disk:
    name: str
    pool: str
    devices: dict[str, str] = field(default_factory=dict)
    """The device names, by the partition or other part of the disk that each is."""
    is_up: bool = False
    attributes: dict[str, float] = field(default_factory=dict)
    alias: str = ""
    """Its name while it is down, if the output leaves open which device it is."""

    def add_bytes(self, key: str, size: float) -> None:
        self.attributes[key] = self.attributes.get(key, 0) + size

    def overlaps(self, device: str) -> bool:
        return self.name in self.devices or device == self.name or device in self.devices


class Shard(NamedTuple):
    disk: Disk
    state: State


class Machine:
    """The disks of one machine. Partitions fail together; a disk is down only if they all are."""

    def __init__(self) -> None:
        self._disks: list[Disk] = []
        self._by_name: dict[str, list[Disk]] = collections.defaultdict(list)
        self._repeated: dict[str, None] = {}

    def shard_on(
        self, device: str, pool: str, state: State, *, disk_name: str = "", part: str = ""
    ) -> Shard:
        """A shard on this device. Give `disk_name` and `part` if its name does not show them."""
        disk_name, bare = disk_name or whole_disk(device), part or _FOLDER.sub("", device)
        same_name = self._by_name[disk_name][:_MOST_DISKS_OF_A_NAME]
        disk = next((each for each in same_name if not each.overlaps(bare)), None)
        if disk is None:
            if state == "healthy" and any(each.is_up for each in same_name):
                self._repeated[device] = None
            disk = Disk(disk_name, pool)
            self._disks.append(disk)
            self._by_name[disk_name].append(disk)
        disk.devices[bare] = device
        disk.is_up |= state == "healthy"
        return Shard(disk, state)

    def reading(self, groups: list[Entry], origin: Origin) -> Reading:
        """The result for these groups, which have `Shard`s as their "disks"."""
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
            {"name": name, "in": {"host": HOST}, "failed": not disk.is_up}
            | {key: x for key, x in disk.attributes.items() if x >= 1}
            for disk, name in names.items()
        ]
        return Reading(disks, [group | _shard_lists(group, names) for group in groups], origin)

    def _names(self) -> dict[Disk, str]:
        names: dict[Disk, str] = {}
        taken: set[str] = set()
        uses: collections.Counter[str] = collections.Counter()
        for disk in self._disks:
            short, *others = disk.devices.values()
            if disk.alias and not disk.is_up:
                short = disk.alias
            elif others:
                short = disk.name
            name = short
            while name in taken:
                uses[short] += 1
                number = f", {uses[short]}" if uses[short] > 1 else ""
                name = f"{short} (in {disk.pool}{number})"
            taken.add(name)
            names[disk] = name
        return names


def _shard_lists(group: Entry, names: dict[Disk, str]) -> Entry:
    shards: list[Shard] = group["disks"]
    return {
        "disks": [names[shard.disk] for shard in shards],
        "stale": [k for k, x in enumerate(shards) if x.state != "healthy" and x.disk.is_up],
        "waiting": [k for k, x in enumerate(shards) if x.state == "waiting"],
    }
