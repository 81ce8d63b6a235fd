"""The CRUSH tree, from a report or `ceph osd tree`, and the failure domains that it shows."""

import collections
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mttdl_fast._text.messages import all_quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Line
from mttdl_fast.systems._readers.fields import numbers_of, value_of

TEXT_HEADING = re.compile(r"\s*ID +(?:CLASS +)?WEIGHT .*\bTYPE NAME\b")
_OSD_ROW = re.compile(r"\s*(\d{1,9}) +(?:([^\d\s]\S*) +)?\d.*? (osd\.\d+)\b(.*)")
_BUCKET_ROW = re.compile(r"\s*(-\d{1,9}) .* (\S+) (\S+)$")
_DEEPEST = 32


class Bucket(NamedTuple):
    type: str
    name: str
    children: list[int]
    """IDs, which are negative for buckets."""


@dataclass
class Tree:
    buckets: dict[int, Bucket] = field(default_factory=dict)
    classes: dict[int, str] = field(default_factory=dict)
    """The device class of every OSD in the tree."""
    down: set[int] = field(default_factory=set)

    def placement(self) -> set[tuple[str, int]]:
        return {(x.name, child) for x in self.buckets.values() for child in x.children}


def from_crush_map(document: object) -> Tree:
    tree = Tree()
    for entries in value_of(document, "devices", list):
        if value_of(entries, "name", str).startswith("osd."):
            tree.classes[value_of(entries, "id", int)] = value_of(entries, "class", str, "")
    for entries in value_of(document, "buckets", list):
        children = [value_of(item, "id", int) for item in value_of(entries, "items", list)]
        _add_bucket(tree, entries, value_of(entries, "type_name", str), children)
    return tree


def from_nodes(document: object) -> Tree:
    tree = Tree()
    for entries in value_of(document, "nodes", list) + value_of(document, "stray", list, []):
        if (number := value_of(entries, "id", int)) < 0:
            children = numbers_of(entries, "children", [])
            _add_bucket(tree, entries, value_of(entries, "type", str), children)
        else:
            tree.classes[number] = value_of(entries, "device_class", str, "")
            if entries.get("status") == "down":
                tree.down.add(number)
    return tree


def _add_bucket(tree: Tree, entries: object, kind: str, children: list[int]) -> None:
    # A name with ~ is a shadow bucket, Ceph's copy for one device class.
    if "~" not in (name := value_of(entries, "name", str)):
        tree.buckets[value_of(entries, "id", int)] = Bucket(kind, name, children)


def from_text(lines: Sequence[Line]) -> Tree:
    """The tree in `ceph osd tree`. A row's depth is the column of its type, or of an OSD's name."""
    tree = Tree()
    above: list[tuple[int, Bucket]] = []
    for line in lines[1:]:
        bucket = None
        if row := _OSD_ROW.match(line.text):
            number, column = int(row[1]), row.start(3)
            tree.classes[number] = row[2] or ""
            if "down" in row[4].split():
                tree.down.add(number)
        elif row := _BUCKET_ROW.match(line.text):
            number, column, bucket = int(row[1]), row.start(2), Bucket(row[2], row[3], [])
        else:
            break
        while above and above[-1][0] >= column:
            above.pop()
        if above:
            above[-1][1].children.append(number)
        if bucket:
            above.append((column, bucket))
            if "~" not in bucket.name:
                tree.buckets[number] = bucket
    _check_indentation(lines[0], tree)
    return tree


def _check_indentation(heading: Line, tree: Tree) -> None:
    """Refuses a tree whose runs of spaces were collapsed, since its columns then mislead."""
    if "  " not in heading.text.strip():
        raise heading.error(
            "this tree has lost its indentation; paste it unchanged, or use `ceph osd tree -f json`"
        )


def roots_of(tree: Tree) -> dict[int, str]:
    """The root bucket above each OSD that has one."""
    inner = {child for bucket in tree.buckets.values() for child in bucket.children}
    below = _Descendants(tree)
    roots = (number for number in tree.buckets if number not in inner)
    return {osd: tree.buckets[root].name for root in roots for osd in below.osds(root)}


def osds_by_bucket(tree: Tree) -> list[tuple[Bucket, list[int]]]:
    below = _Descendants(tree)
    return [(bucket, below.osds(number)) for number, bucket in tree.buckets.items()]


class _Descendants:
    def __init__(self, tree: Tree) -> None:
        self.buckets = tree.buckets
        self._found: dict[int, set[int]] = {}

    def all(self, number: int, depth: int = 0) -> set[int]:
        if depth > _DEEPEST or number not in self.buckets:
            raise InputError(f"bucket {number} of the CRUSH tree is missing, or part of itself")
        if number not in self._found:
            children = self.buckets[number].children
            deeper = (self.all(child, depth + 1) for child in children if child < 0)
            self._found[number] = set(children).union(*deeper)
        return self._found[number]

    def osds(self, number: int) -> list[int]:
        return [child for child in self.all(number) if child >= 0]


def domains_of(
    tree: Tree, osds: Collection[int], hostnames: Mapping[int, str], warnings: list[str]
) -> dict[int, dict[str, str]]:
    """The failure domains of each OSD, by type.

    Buckets of one type are one domain if they share an OSD or a machine.
    """
    below = _Descendants(tree)
    members: dict[str, list[tuple[str, list[int]]]] = collections.defaultdict(list)
    lower_types: dict[str, set[str]] = collections.defaultdict(set)
    for number, (kind, name, _) in tree.buckets.items():
        if kind != "root":
            members[kind].append((name, [osd for osd in below.osds(number) if osd in osds]))
            lower_types[kind] |= {tree.buckets[x].type for x in below.all(number) if x < 0}

    machines = _osds_by_name(hostnames, osds)
    hosts = [name for name, inside in members.get("host", []) if inside]
    in_one_machine = len(machines) == 1 and len(hosts) > 1 and len(hostnames) >= len(osds)
    if in_one_machine and "machine" not in members:  # as in a cluster for tests
        warnings.append(f"all its hosts are on the one machine {all_quoted(machines)}")
        members["machine"], machines = list(machines.items()), {}
    if machines:
        members.setdefault("host", [])

    domains: dict[int, dict[str, str]] = {osd: {} for osd in osds}
    for kind in sorted(members, key=lambda kind: len(lower_types[kind])):
        ties = list(machines.values()) if kind == "host" else []
        for lower in lower_types[kind] - {kind}:
            lower_names = {x: at[lower] for x, at in domains.items() if lower in at}
            ties += _osds_by_name(lower_names, osds).values()
        for names, inside in _joined(members[kind], ties):
            if kind == "host" and len(names) != 1:
                own_hostnames = sorted({hostnames[osd] for osd in inside if osd in hostnames})
                if names:
                    warnings.append(f"the buckets {all_quoted(names)} are taken as one host")
                names = own_hostnames if len(own_hostnames) == 1 else names
            for osd in inside if names else ():
                domains[osd][kind] = "+".join(names)
    return domains


def _osds_by_name(names: Mapping[int, str], osds: Collection[int]) -> dict[str, list[int]]:
    sets = collections.defaultdict(list)
    for osd, name in names.items():
        if osd in osds:
            sets[name].append(osd)
    return dict(sets)


def _joined(
    buckets: Sequence[tuple[str, list[int]]], ties: Iterable[list[int]]
) -> list[tuple[list[str], list[int]]]:
    """The names and the OSDs of each set of buckets that are tied together."""
    sets: dict[int, list[int]] = {}
    for tie in (*(inside for _, inside in buckets), *ties):
        for osd in tie:
            larger, smaller = sets.setdefault(tie[0], [tie[0]]), sets.setdefault(osd, [osd])
            if len(larger) < len(smaller):
                larger, smaller = smaller, larger
            if larger is not smaller:
                larger += smaller
                sets.update(dict.fromkeys(smaller, larger))
    joined: dict[int, tuple[list[str], list[int]]] = {x[0]: ([], x) for x in sets.values()}
    for name, inside in buckets:
        if inside:
            joined[sets[inside[0]][0]][0].append(name)
    return list(joined.values())
