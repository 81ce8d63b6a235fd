"""Writes what ZFS and md print, and opens what a real Ceph printed."""

import gzip
import io
import json
from pathlib import Path

from mttdl_fast import systems

ROOT = Path(__file__).parents[2]
FAULTS = ROOT / "tests/fixtures/faults"
ZPOOL_STATUS = (ROOT / "examples/zpool_status.txt").read_text()
ZPOOL_LIST = (ROOT / "examples/zpool_list.txt").read_text()
MINIO = """# MINIO_VOLUMES="/mnt/data{1...4}"
MINIO_VOLUMES="https://n{1...4}.example:9000/d{1...8} https://n{5...6}.example:9000/d{1...6}"
MINIO_OPTS="--console-address :9001"
MINIO_STORAGE_CLASS_STANDARD=EC:3
MINIO_STORAGE_CLASS_RRS=EC:1
"""


def read(*texts):
    return systems.read(*map(io.StringIO, texts))


def groups_of(system):
    """The width, the parity and the missing shards of each."""
    document = system.to_dict()
    down = {None, *(disk["name"] for disk in document["disks"] if disk.get("failed"))}
    return [
        (
            len(group["disks"]),
            group["parity"],
            sum(disk in down for disk in group["disks"]) + len(group.get("stale", [])),
        )
        for group in document["groups"]
    ]


def waiting_of(system):
    """The shards of each group that no repair is bringing back."""
    return [len(group.get("waiting", [])) for group in system.to_dict()["groups"]]


def zpool_status(*rows, name="tank", state="ONLINE", scan="none requested", ended=True):
    """A row is a name after a dot for each level below the top, then perhaps a state and more."""
    lines = [f"  pool: {name}", f" state: {state}", f"  scan: {scan}", "config:", ""]
    lines += [f"\t{'NAME':<30}STATE     READ WRITE CKSUM", f"\t{name:<30}{state} 0 0 0"]
    for row in rows:
        vdev, own, remark = [*row.split(" ", 2), "", ""][:3]
        depth = len(vdev) - len(vdev.lstrip("."))
        cells = f"{own or 'ONLINE':<9}" + "    0     0     0" * (own not in ("AVAIL", "INUSE"))
        line = f"\t{'  ' * (depth + 1) + vdev[depth:]:<29} {cells}  {remark}"
        lines.append(f"\t{vdev[:-1]}" if vdev.endswith(":") else line.rstrip())
    return "\n".join(lines + ["", "errors: No known data errors", ""] * ended)


def _vdevs(*nodes):
    return {node["name"]: {"state": "ONLINE", "vdev_type": "disk"} | node for node in nodes}


_DISKS = _vdevs(
    {"name": "a", "state": "HEALTHY"},
    {"name": "b", "state": "FAULTED"},
    {"name": "c", "scan_processed": "5G"},
)
_RAIDZ = _vdevs({"name": "raidz2-0", "vdev_type": "raidz", "alloc_space": "3T", "vdevs": _DISKS})
_POOL = {
    "state": "DEGRADED",
    "scan_stats": {"function": "RESILVER", "state": "SCANNING"},
    "vdevs": _vdevs({"name": "tank", "vdev_type": "root", "vdevs": _RAIDZ}),
    "special": _vdevs({"name": "lone", "alloc_space": 0}),
    "logs": _vdevs({"name": "log"}),
}
ZPOOL_JSON = json.dumps({"output_version": {"command": "zpool status"}, "pools": {"tank": _POOL}})
DRAID = zpool_status(
    *("draid1:2d:4c:1s-0", ".spare-0", "..a UNAVAIL", "..draid1-0-0 ONLINE (resilvering)"),
    *(".b", ".c", ".d", "logs:", "log", "spares:", "draid1-0-0 INUSE"),
    scan="resilver (draid1:2d:4c:1s-0) in progress\n\t1T / 9T scanned at 9M/s, 5% done, 9h1m to go",
)


def mdstat(*arrays):
    """An array is its name, its level and members, and what follows its blocks."""
    sections = [f"{name} : active {top}\n      1000000 blocks {x}\n" for name, top, x in arrays]
    return "\n".join(["Personalities : [raid1] [raid6]", *sections, "unused devices: <none>\n"])


MDSTAT = mdstat(
    ("md0", "raid1 sdb1[1] sda1[0]", "[2/2] [UU]"),
    ("md1", "raid6 sde2[4](F) sdd2[3] sdc2[2] sdb2[1] sda2[0]", "level 6 [5/4] [UUUU_]"),
    ("md2", "raid10 sdh[2] sdg[1] sdf[0]", "512K chunks 2 far-copies [3/3] [UUU]"),
    ("md3", "raid1 md2[0] sdi[1](W)", "[2/2] [UU]"),
)


def ceph(stage, *names):
    folder = ROOT / "tests/fixtures/ceph" / stage
    return [gzip.decompress((folder / f"{name}.gz").read_bytes()).decode() for name in names]


def origin_of(system):
    return system._topology.origin
