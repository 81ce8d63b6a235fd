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
    """Empty where the output has none."""
    children: list["Vdev"] = field(default_factory=list)
    resilvering: bool = False
    awaits_resilver: bool = False
    has_errors: bool = False
    was: str = ""
    """The last path of a disk that now goes by its number."""
    size: float | None = None
    allocated: float | None = None

    def tree(self) -> Iterator["Vdev"]:
        """Itself, and all that is below it."""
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
    """Those under way, by the name of their vdev. Two outputs of one state differ in them."""
    data_errors: bool = False
    ended: bool = True
    """Whether the output shows that the tree is complete."""

    def data_vdevs(self) -> list[tuple[str, Vdev]]:
        """With their classes. What is left of a removed vdev holds nothing."""
        return [
            (kind, vdev)
            for kind in DATA_CLASSES
            for vdev in self.classes.get(kind, [])
            if not (vdev.name.startswith("indirect-") and not vdev.children)
        ]
