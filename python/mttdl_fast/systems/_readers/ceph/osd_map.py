"""The pools and the OSDs, from `ceph osd dump` or a report."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mttdl_fast._text.messages import counted, located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Line
from mttdl_fast.systems._readers.fields import value_of

TEXT_HEADING = re.compile(r"\s*fsid [0-9a-f-]{36}$")
_POOL = re.compile(r"pool (\d{1,9}) '(.*)' (replicated|erasure) (?:profile \S+ )?size (\d{1,4}) ")
_OSD = re.compile(r"osd\.(\d{1,9}) +(up|down) +(in|out) ")
_REPLICATED, _ERASURE = 1, 3
_MDS_PLUGINS = ("jerasure", "isa", "clay")
_WIDEST = 256


class CephPool(NamedTuple):
    name: str
    pg_count: int
    data: int
    parity: int
    """The global parities, without an LRC's local ones."""
    local_groups: int = 0
    is_erasure: bool = False

    @property
    def width(self) -> int:
        return self.data + self.parity + self.local_groups

    @property
    def layout(self) -> str:
        if self.local_groups:
            size = (self.data + self.parity) // self.local_groups
            return f"lrc k={self.data} m={self.parity} l={size}"
        if self.is_erasure:
            return f"{self.data}+{self.parity}"
        return counted(self.width, "replica")


class Osd(NamedTuple):
    is_up: bool
    is_in: bool


@dataclass
class OsdMap:
    fsid: str
    pools: dict[int, CephPool] = field(default_factory=dict)
    osds: dict[int, Osd] = field(default_factory=dict)
    flags: set[str] = field(default_factory=set)
    noout_names: set[str] = field(default_factory=set, compare=False)
    """The OSDs and buckets with their own noout flag. Text output shows only the OSDs."""
    noout_classes: set[str] = field(default_factory=set, compare=False)


def from_json(document: object) -> OsdMap:
    found = OsdMap(value_of(document, "fsid", str))
    found.flags = set(value_of(document, "flags", str, "").split(","))
    profiles = value_of(document, "erasure_code_profiles", dict, {})
    for entries in value_of(document, "pools", list):
        name = value_of(entries, "pool_name", str) or "(no name)"  # Old releases allowed that.
        with located(f"pool {quoted(name)}"):
            found.pools[value_of(entries, "pool", int)] = _pool(name, entries, profiles)
    for entries in value_of(document, "osds", list):
        states = (bool(value_of(entries, key, int)) for key in ("up", "in"))
        found.osds[number := value_of(entries, "osd", int)] = Osd(*states)
        if "noout" in value_of(entries, "state", list, []):
            found.noout_names.add(f"osd.{number}")
    found.noout_names |= _with_noout(document, "crush_node_flags")
    found.noout_classes = _with_noout(document, "device_class_flags")
    return found


def _with_noout(document: object, key: str) -> set[str]:
    flags = value_of(document, key, dict, {})
    return {name for name in flags if "noout" in value_of(flags, name, list)}


def _pool(name: str, entries: object, profiles: Mapping[str, Any]) -> CephPool:
    kind, size, pg_count = (value_of(entries, key, int) for key in ("type", "size", "pg_num"))
    if kind not in (_REPLICATED, _ERASURE) or not 1 <= size <= _WIDEST:
        raise InputError(f"a pool of type {kind} and size {size} is unknown")
    if kind == _REPLICATED:
        return CephPool(name, pg_count, 1, size - 1)

    profile_name = value_of(entries, "erasure_code_profile", str)
    if (profile := profiles.get(profile_name)) is None:
        raise InputError(f"its erasure code profile {quoted(profile_name)} is missing")
    plugin = value_of(profile, "plugin", str, "jerasure")
    if plugin not in (*_MDS_PLUGINS, "lrc") or (plugin == "lrc" and "l" not in profile):
        raise InputError(
            f"which losses its plugin {quoted(plugin)} survives is unknown here; known are "
            f"{', '.join(_MDS_PLUGINS)}, and lrc by k, m and l"
        )
    data, parity = value_of(profile, "k", int), value_of(profile, "m", int)
    local = (data + parity) / max(value_of(profile, "l", int), 1) if plugin == "lrc" else 0
    if data < 1 or parity < 1 or data + parity + local != size:
        raise InputError(f"its size {size} does not fit its profile {quoted(profile_name)}")
    return CephPool(name, pg_count, data, parity, int(local), is_erasure=True)


def from_text(lines: Sequence[Line]) -> OsdMap:
    found = OsdMap(lines[0].text.split()[1])
    for line in lines:
        text = line.text.strip()
        if pool := _POOL.match(text):
            if pool[3] == "erasure":
                raise line.error(
                    f"the text lacks k and m of the pool {quoted(pool[2])}; "
                    "use `ceph osd dump -f json`"
                )
            pg_count = re.search(r" pg_num (\d{1,9}) ", text[pool.end() :])
            if not (pg_count and 1 <= int(pool[4]) <= _WIDEST):
                raise line.error("this pool is cut off or damaged")
            found.pools[int(pool[1])] = CephPool(pool[2], int(pg_count[1]), 1, int(pool[4]) - 1)
        elif osd := _OSD.match(text):
            found.osds[int(osd[1])] = Osd(osd[2] == "up", osd[3] == "in")
            if re.search(r"\bnoout\b", text):
                found.noout_names.add(f"osd.{osd[1]}")
        elif text.startswith("flags "):
            found.flags = set(text.split()[1].split(","))
    return found
