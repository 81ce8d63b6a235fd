"""Linux md, from /proc/mdstat."""

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mttdl_fast._text.messages import InputError, all_quoted, counted, located, quoted
from mttdl_fast.systems._origin import Origin
from mttdl_fast.systems._readers.capture import Capture, Line
from mttdl_fast.systems._readers.devices import Disk, Machine, whole_disk
from mttdl_fast.systems._readers.reading import Reading, unless_waited

_ARRAY = re.compile(r"\s*(md\S*) ?:(?: |$)")
_SIGN = re.compile(r"\s*(?:Personalities ?:|md\S* ?: +(?:active|inactive|broken)\b)")
_START = re.compile(r"\s*Personalities")
_END = re.compile(r"\s*unused devices:")
_MEMBER = re.compile(r"([^\s\[]+)\[(\d{1,9})\]((?:\([A-Z]\))*)")
_SIZE = re.compile(r" (\d{1,18}) blocks\b")
_SLOTS = re.compile(r"\[(\d{1,4})/(\d{1,4})\] \[([U_]+)\]")
_COPIES = re.compile(r"\b([1-9]\d{0,2}) (near|far|offset)-copies")
_PARITY = {"raid0": 0, "linear": 0, "raid4": 1, "raid5": 1, "raid6": 2}
_MOST_CUTS = 100_000
_DEEPEST = 8


class _Slot(NamedTuple):
    device: str
    whole: bool


@dataclass
class _Array:
    layout: str
    slots: list[_Slot]
    groups: list[list[int]]
    """The slots of each."""
    parity: int
    member_bytes: float
    broken: bool


class _Group(NamedTuple):
    disks: list[Disk]
    parity: int
    shard_bytes: float


def claims(capture: Capture) -> bool:
    return capture.has_line(_SIGN)


def read(captures: Sequence[Capture]) -> Reading:
    origin = Origin(
        source="Linux md, from /proc/mdstat",
        rebuilding="md rebuilds every block of a member, used or not",
    )
    arrays: dict[str, _Array | None] = {}
    for capture in captures:
        for section in capture.sections(_ARRAY):
            name = section[0].text.partition(":")[0].strip()
            with located(f"{capture.name}: line {section[0].number}: {quoted(name)}"):
                if name in arrays:
                    raise InputError("shown twice: the outputs are of different machines or times")
                arrays[name] = _array(name, section, origin)
        if not (capture.has_line(_START) and capture.has_line(_END)):
            origin.warnings.append(
                'it does not run from "Personalities" to "unused devices"; check that it is whole'
            )
    active = {name: array for name, array in arrays.items() if array}
    if not active:
        inactive = f"; {all_quoted(arrays)} must be started first" * bool(arrays)
        raise InputError(f"{captures[0].name}: /proc/mdstat shows no active array{inactive}")

    builder, groups = _Builder(active), []
    members = {whole_disk(x.device) for array in active.values() for x in array.slots if x.whole}
    for name in (name for name in active if name not in members):
        origin.layouts[name] = builder.layout_of(name)
        groups += [{"pool": name, "name": name} | x._asdict() for x in builder.groups_of(name)]
    if unreached := active.keys() - builder.built.keys():
        raise InputError(f"{all_quoted(sorted(unreached))}: an array cannot be part of itself")
    return builder.machine.reading(groups, origin)


def _array(name: str, section: Sequence[Line], origin: Origin) -> _Array | None:
    """None if it is not active. Its lines are joined, since mail may have wrapped them."""
    lines = itertools.takewhile(lambda line: not _END.match(line.text), section)
    text = " ".join(word for line in lines for word in line.text.split()).partition(":")[2]
    state, *words = text.split() or [""]
    if state == "inactive":
        if not re.search(r"external:(?:imsm|ddf)", text):  # A container never is active.
            origin.warnings.append(f"{quoted(name)} is inactive, and left out")
        return None
    size = _SIZE.search(text)
    words = [x for x in text[: size.start() if size else 0].split()[1:] if "read-only" not in x]
    members = [member for word in words[1:] if (member := _MEMBER.fullmatch(word))]
    if state not in ("active", "broken") or not size or not 0 < len(members) == len(words) - 1:
        raise InputError("its state, level, members and blocks are cut off or damaged")

    level, details = words[0], text[size.end() :]
    if level not in (*_PARITY, "raid1", "raid10"):
        raise InputError(f"the level {quoted(level)} is unknown")
    if _PARITY.get(level) == 0:
        slots = [_Slot(x[1], "F" not in x[3]) for x in members if "S" not in x[3]]
    else:
        slots = _slots(name, members, _marks(name, level, details, origin))
    width = len(slots)
    groups, parity = [list(range(width))], _PARITY.get(level, width - 1)
    layout, data = f"{level}:{width}", float(width - parity)
    if level == "raid10":
        copies = {kind: int(count) for count, kind in _COPIES.findall(details)}
        groups, parity = _raid10_groups(width, copies), math.prod(copies.values()) - 1
        layout += "".join(f" {kind}-{count}" for kind, count in copies.items())
        data = width / (parity + 1)
        origin.assumptions.append(
            f"the disks of {quoted(name)} fill its slots by their numbers, as mdstat does not "
            "tell their order; `mdadm --detail` does"
        )
    if not 0 <= parity < width:
        raise InputError(f"{counted(width, 'slot')} cannot hold this {level}")
    if not all(x.whole for x in slots) and not re.search(r"recovery ?=|reshape ?=", details):
        origin.warnings.append(
            f"{quoted(name)} misses a disk, with no recovery under way; {unless_waited()}"
        )
    return _Array(layout, slots, groups, parity, 1024 * int(size[1]) / data, state == "broken")


def _marks(name: str, level: str, details: str, origin: Origin) -> str:
    """A U for each slot that is whole, and _ for each that is not."""
    if not (found := _SLOTS.search(details)):
        raise InputError("its slots, such as [4/3] [UU_U], are cut off or damaged")
    width, working, marks = int(found[1]), int(found[2]), found[3]
    if (len(marks), marks.count("U")) == (width, working):
        return marks
    problem = f"[{width}/{working}] disagrees with {quoted(marks)}"
    if "reshape" in details:
        raise InputError(f"{problem} while it is reshaped; ask again when that is done")
    if len(marks) != width and working == width and "_" not in marks:
        marks = "U" * width
    elif len(marks) != width or not working > marks.count("U") >= width - _PARITY.get(level, 1):
        raise InputError(f"{problem}, so its state is unknown")
    origin.doubts.append(f"{quoted(name)}: {problem}; it is taken as {quoted(marks)}")
    return marks


def _slots(name: str, members: Sequence[re.Match[str]], marks: str) -> list[_Slot]:
    """The first members' numbers are their slots, and later ones have higher numbers."""
    members = sorted(members, key=lambda member: int(member[2]))
    working = [x for x in members if not set(x[3]) & set("FSRJ")]
    if len(working) < marks.count("U"):
        raise InputError(
            f"it has {marks.count('U')} whole slots, but {len(working)} working members"
        )
    places = {int(x[2]): x for x in working if marks[int(x[2]) :].startswith("U")}
    settled = set(places.values())
    others = iter([x for x in working if x not in settled] + [x for x in members if "F" in x[3]])
    for mark in "U_":
        for place in range(len(marks)):
            if marks[place] == mark and place not in places and (member := next(others, None)):
                places[place] = member
    return [
        _Slot(places[place][1] if place in places else f"{name} slot {place}", mark == "U")
        for place, mark in enumerate(marks)
    ]


def _raid10_groups(width: int, copies: Mapping[str, int]) -> list[list[int]]:
    """The copies of a chunk are in consecutive slots, from a multiple of the near copies."""
    count = math.prod(copies.values())
    if not 2 <= count <= width:
        raise InputError(f"its copies, such as 2 near-copies, are missing or more than {width}")
    starts = range(0, width, math.gcd(copies.get("near", 1), width))
    groups = (tuple(sorted((start + step) % width for step in range(count))) for start in starts)
    return list(map(list, dict.fromkeys(groups)))


class _Builder:
    """Gives each array as groups of disks, through the arrays that it is made of."""

    def __init__(self, arrays: Mapping[str, _Array]) -> None:
        self.arrays, self.machine = arrays, Machine()
        self.built: dict[str, list[_Group]] = {}

    def layout_of(self, name: str) -> str:
        array = self.arrays[name]
        inner = (self.arrays.get(whole_disk(slot.device)) for slot in array.slots)
        return " of ".join([array.layout, *dict.fromkeys(x.layout for x in inner if x)])

    def groups_of(self, name: str, depth: int = 0) -> list[_Group]:
        if depth > _DEEPEST:
            raise InputError(f"{quoted(name)} is part of itself, or nested too deeply")
        if name not in self.built:
            self.built[name] = self._build(name, depth)
        return self.built[name]

    def _build(self, name: str, depth: int) -> list[_Group]:
        array = self.arrays[name]
        members = [self._member(name, slot, depth) for slot in array.slots]
        shard = array.member_bytes * len(members) / sum(map(len, array.groups))
        groups = []
        for places in array.groups:
            chosen = [members[place] for place in places]
            if len(disks := [x for x in chosen if isinstance(x, Disk)]) == len(chosen):
                groups.append(_Group(disks, array.parity, shard))
            else:
                parts = [[_Group([x], 0, shard)] if isinstance(x, Disk) else x for x in chosen]
                groups += _nested(name, parts, array.parity)
        if array.broken:
            lost = self.machine.disk_of(f"a member of the broken {name}", name, failed=True)
            groups.append(_Group([lost], 0, 0))
        return groups

    def _member(self, name: str, slot: _Slot, depth: int) -> Disk | list[_Group]:
        if slot.whole and (inner := whole_disk(slot.device)) in self.arrays:
            return self.groups_of(inner, depth + 1)
        if slot.whole and re.fullmatch(r"md(?:_d)?\d+", inner):
            raise InputError(f"{quoted(name)} uses {quoted(inner)}, which is cut off or inactive")
        disk = self.machine.disk_of(slot.device, name, failed=not slot.whole)
        for key in ("capacity_bytes", "used_bytes"):
            disk.add_bytes(key, self.arrays[name].member_bytes)
        return disk


def _nested(name: str, members: Sequence[list[_Group]], parity: int) -> list[_Group]:
    """With parity, a group for each set of disks that loses one member more than it survives."""
    if parity == 0:
        return [group for member in members for group in member]
    counts = [1] + [0] * (parity + 1)
    for member in members:
        own = sum(math.comb(len(group.disks), group.parity + 1) for group in member)
        counts = [x + own * fewer for x, fewer in zip(counts, [0, *counts], strict=False)]
    if counts[-1] > _MOST_CUTS:
        raise InputError(f"the arrays in {quoted(name)} fail in over {_MOST_CUTS:,} ways")
    cuts = [
        [
            (cut, x.shard_bytes)
            for x in member
            for cut in itertools.combinations(x.disks, x.parity + 1)
        ]
        for member in members
    ]
    groups = []
    for lost in itertools.combinations(cuts, parity + 1):
        for parts in itertools.product(*lost):
            disks = [disk for cut, _ in parts for disk in cut]
            groups.append(_Group(disks, len(disks) - 1, max(size for _, size in parts)))
    return groups
