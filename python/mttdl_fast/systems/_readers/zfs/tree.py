"""A pool as ZFS describes it, before any judgement."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from mttdl_fast.systems._readers.zfs.resilvers import Resilver

DEEPEST = 8
DATA_CLASSES = ("normal", "special", "dedup")


@dataclass
class Vdev:
    name: str
    state: str = ""
    """Such as ONLINE, or '' if the output has none."""
    children: list["Vdev"] = field(default_factory=list)
    resilvering: bool = False
    awaits_resilver: bool = False
    has_errors: bool = False
    was: str = ""
    """The last path of a disk that now goes by its GUID."""
    size: float | None = None
    allocated: float | None = None

    def tree(self) -> Iterator["Vdev"]:
        """This vdev and all its descendants."""
        yield self
        for child in self.children:
            yield from child.tree()

    def leaves(self) -> Iterator["Vdev"]:
        return (each for each in self.tree() if not each.children)


@dataclass
class ZPool:
    name: str
    state: str
    classes: dict[str, list[Vdev]]
    """The top-level vdevs of "normal", "special", "dedup", "logs", "cache" and "spares"."""
    resilvers: dict[str, Resilver] = field(default_factory=dict, compare=False)
    """The resilvers under way, by vdev name. They differ between two outputs of one state."""
    data_errors: bool = False
    ended: bool = True
    """Whether the output shows that the tree is complete."""

    def data_vdevs(self) -> list[tuple[str, Vdev]]:
        """The class and the vdev of each top-level vdev with data. An indirect one holds none."""
        return [
            (kind, vdev)
            for kind in DATA_CLASSES
            for vdev in self.classes.get(kind, [])
            if not (vdev.name.startswith("indirect-") and not vdev.children)
        ]
