"""`zpool status -j` and `zpool list -v -j`."""

from collections.abc import Iterator
from typing import Any

from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.fields import bytes_of, has, value_of
from mttdl_fast.systems._readers.zfs import resilvers
from mttdl_fast.systems._readers.zfs.resilvers import WHOLE_POOL, Resilver
from mttdl_fast.systems._readers.zfs.tree import DEEPEST, Vdev, ZPool

_CLASSES = {x: x for x in ("normal", "special", "dedup", "logs", "cache", "spares")}
_CLASSES |= {"log": "logs", "l2cache": "cache", "spare": "spares"}
_COUNTERS = ("read_errors", "write_errors", "checksum_errors")
_AS_IN_TEXT = {"HEALTHY": "ONLINE", "CANT_OPEN": "UNAVAIL", "CLOSED": "OFFLINE"}


def is_zfs(document: object) -> bool:
    return has(document, "output_version", "pools")


def is_list(document: object) -> bool:
    return value_of(document, "output_version", dict).get("command") == "zpool list"


def pools_in(document: dict[str, Any], saved_at: float) -> Iterator[ZPool]:
    """The pools of a document. `saved_at` stands in for its timestamp, which needs `-T u`."""
    timestamp = bytes_of(document.get("time"))
    for name, entries in value_of(document, "pools", dict).items():
        name = value_of(entries, "name", str, name) or name
        with located(f"pool {quoted(name)}"):
            now = timestamp or saved_at
            running = resilvers.in_json(entries, now, uses_file_time=not timestamp)
            yield _pool(name, entries, running)


def _pool(name: str, entries: dict[str, Any], running: dict[str, Resilver]) -> ZPool:
    top_level = value_of(entries, "vdevs", dict, {})
    if any(has(each, "parent") for each in top_level.values()):
        raise InputError("its vdevs are not nested; leave out --json-flat-vdevs")
    sections = [(kind, value_of(entries, key, dict, {})) for key, kind in _CLASSES.items()]
    normal: dict[str, Any] = {}
    for key, each in top_level.items():
        is_root = value_of(each, "vdev_type", str, "root") == "root"
        if key in _CLASSES and not has(each, "name"):  # as `zpool list` has them
            sections.append((_CLASSES[key], each))
        elif is_root and has(each, "vdevs"):
            normal |= value_of(each, "vdevs", dict)
        else:
            normal[key] = each

    resilver_runs = WHOLE_POOL in running
    classes: dict[str, list[Vdev]] = {}
    for kind, vdevs in [("normal", normal), *sections]:
        for key, each in vdevs.items():
            vdev_class = value_of(each, "class", str, kind) if kind == "normal" else kind
            if vdev_class not in _CLASSES:
                raise InputError(f"the class {quoted(vdev_class)} of {quoted(key)} is unknown")
            classes.setdefault(_CLASSES[vdev_class], []).append(_vdev(key, each, resilver_runs))
    pool = ZPool(name, _state(entries), classes, running)
    pool.data_errors = _count(entries, "error_count") > 0
    return pool


def _count(entries: dict[str, Any], key: str) -> float:
    """An error count, which from 1,024 on is written like a size, as in 1.2K."""
    if (count := bytes_of(entries.get(key, 0))) is None:
        raise InputError(f"{quoted(key)} must be a count in its JSON")
    return count


def _vdev(key: str, entries: dict[str, Any], resilver_runs: bool, depth: int = 1) -> Vdev:
    if depth > DEEPEST:
        raise InputError("its vdevs nest too deeply")
    name, children = value_of(entries, "name", str, key), value_of(entries, "vdevs", dict, {})
    properties = value_of(entries, "properties", dict, {})

    def size(of_status: str, of_list: str) -> float | None:
        return bytes_of(
            entries.get(of_status, value_of(properties, of_list, dict, {}).get("value"))
        )

    if "state" not in entries and not children:
        raise InputError(
            f"{quoted(name)} has no state, as with `zpool status -j -L`; leave out -L or -j"
        )
    allocated = size("alloc_space", "allocated")
    if allocated is None and "total_space" in entries:  # ZFS leaves out a 0.
        allocated = 0
    path = value_of(entries, "was", str, value_of(entries, "path", str, ""))
    return Vdev(
        name or key or "?",
        _state(entries),
        [_vdev(*child, resilver_runs, depth + 1) for child in children.items()],
        resilvering=resilver_runs and bool(bytes_of(entries.get("scan_processed"))),
        awaits_resilver=entries.get("resilver_deferred", 0) not in (0, "0", "false"),
        has_errors=any(_count(entries, counter) for counter in _COUNTERS),
        was=path if name.isdecimal() else "",
        size=size("total_space", "size"),
        allocated=allocated,
    )


def _state(entries: dict[str, Any]) -> str:
    state = value_of(entries, "state", str)
    return _AS_IN_TEXT.get(state, state)
