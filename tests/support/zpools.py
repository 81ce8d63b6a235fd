"""Random states of a ZFS pool, each written as `zpool status` and as `zpool status -j` would."""

import json
import random
from dataclasses import dataclass, field

NOW = 1_790_000_000
TIB = 2**40
IN_JSON = {"UNAVAIL": "CANT_OPEN"}


@dataclass
class Node:
    name: str
    state: str = "ONLINE"
    children: list = field(default_factory=list)
    errors: int = 0
    is_filling: bool = False
    is_marked: bool = False
    is_deferred: bool = False

    def walk(self, depth=0):
        yield depth, self
        for child in self.children:
            yield from child.walk(depth + 1)


@dataclass
class Pool:
    vdevs: list
    missing: list
    """The slots of each vdev that truly lack their data."""
    scan: str | None
    """None, "healing", or "sequential" for a rebuild of the first vdev."""
    seconds: int
    rate: int
    total: int
    data_errors: int
    is_suspended: bool

    @property
    def state(self):
        return "DEGRADED" if any(self.missing) else "ONLINE"


def random_pool(seed):
    rng = random.Random(seed)
    scan = rng.choice([None, "healing", "healing", "sequential"])
    has_written, vdevs, missing = rng.random() < 0.6, [], []
    for place in range(rng.randint(1, 3)):
        kinds = ["mirror", "draid"] + ["raidz"] * (scan != "sequential" or place > 0)
        kind, parity = rng.choice(kinds), rng.randint(1, 3)
        width = parity + {"mirror": 1, "raidz": 3, "draid": 6}[kind]
        name = {"mirror": kind, "raidz": f"raidz{parity}", "draid": f"draid{parity}:3d:{width}c:1s"}
        slots = [Node(f"v{place}d{k}") for k in range(width)]
        troubles = []
        if scan and place == 0:
            troubles = [rng.choice(["spare", "replacing"] + ["attach"] * (kind == "mirror"))]
            # With sequential rebuilds, JSON cannot tell which of two new disks is done.
            if scan == "healing" and parity > 1 and rng.random() < 0.3:
                troubles.append("deferred")
        others = ["dead", "errors"] + ["covered"] * (scan != "sequential" or place > 0)
        troubles += rng.choices(others, k=rng.randint(0, parity - len(troubles)))
        for trouble, k in zip(troubles, reversed(range(width)), strict=False):
            spare = f"draid{parity}-{place}-0" if kind == "draid" and k == width - 1 else None
            slots[k] = _troubled(trouble, slots[k], k, spare or f"n{place}d{k}", rng)
        vdev = Node(f"{name[kind]}-{place}", children=slots)
        leaves = [x for _, x in vdev.walk() if not x.children and x.state == "ONLINE"]
        spreads = any(x.is_filling and x.name.startswith("draid") for x in leaves)
        for leaf in leaves:
            leaf.is_marked = has_written and (leaf.is_filling or spreads) and not leaf.is_deferred
        vdevs.append(vdev)
        missing.append(sum(x not in ("errors", "covered") for x in troubles))
    rate = rng.choice([2, 50, 800]) * 2**20
    seconds = rng.choice([60, 8000, 90_000])
    damage = rng.choice([0, 0, 0, 3, 1500])
    return Pool(vdevs, missing, scan, seconds, rate, 80 * TIB, damage, rng.random() < 0.1)


def _troubled(trouble, disk, slot, new_name, rng):
    if trouble == "errors":
        disk.errors = rng.choice([2, 4000])
    elif trouble == "attach":
        disk.is_filling = True
    elif trouble == "deferred":
        disk.is_deferred = True
    else:
        disk.state = rng.choice(["FAULTED", "UNAVAIL", "REMOVED", "OFFLINE"])
    if trouble not in ("spare", "replacing", "covered"):
        return disk
    kind = "replacing" if trouble == "replacing" else "spare"
    new = Node(
        f"r{disk.name}" if kind == "replacing" else new_name, is_filling=trouble != "covered"
    )
    return Node(f"{kind}-{slot}", "DEGRADED", [disk, new])


def nice(number, unit=""):
    """As ZFS writes a count, or with the unit B a size."""
    power = min((int(number).bit_length() - 1) // 10, 6) if number else 0
    value = number / 1024**power
    digits = 0 if value == int(value) or value >= 100 else 1 if value >= 10 else 2
    return f"{value:.{digits}f}{' KMGTPE'[power].strip() or unit}"


def as_text(pool):
    lines = ["  pool: tank", f" state: {'SUSPENDED' if pool.is_suspended else pool.state}"]
    if pool.scan:
        done, left = pool.rate * pool.seconds, pool.total // pool.rate - pool.seconds
        which = f"({pool.vdevs[0].name}) " if pool.scan == "sequential" else ""
        pace = f"{nice(done, 'B')} / {nice(pool.total, 'B')} %s at {nice(pool.rate, 'B')}/s"
        days = f"{left // 86400} days " if left >= 86400 else ""
        time = f"{days}{left // 3600 % 24:02}:{left // 60 % 60:02}:{left % 60:02} to go"
        lines += [
            f"  scan: resilver {which}in progress since Mon Jun  1 06:12:40 2026",
            f"\t{pace % 'scanned'}, {pace % 'issued'}",
            f"\t1G resilvered, {100 * done / pool.total:.2f}% done, "
            + (time if pool.rate >= 10 * 2**20 else "no estimated completion time"),
        ]
    lines += ["config:", "", f"\t{'NAME':<30} STATE     READ WRITE CKSUM"]
    for depth, node in Node("tank", pool.state, pool.vdevs).walk():
        mark = "  (resilvering)" if node.is_marked else "  (awaiting resilver)" * node.is_deferred
        name = "  " * depth + node.name
        lines.append(f"\t{name:<30} {node.state:<8}     0     0 {nice(node.errors):>5}{mark}")
    errors = f"{pool.data_errors} data errors" if pool.data_errors else "No known data errors"
    return "\n".join([*lines, "", f"errors: {errors}", ""])


def as_json(pool, *, integers, now=NOW, with_time=True):
    def number(value, unit=""):
        return value if integers else nice(value, unit)

    def entry(node):
        entries = {"name": node.name, "state": IN_JSON.get(node.state, node.state)}
        entries |= {"read_errors": number(0), "checksum_errors": number(node.errors)}
        if node.is_marked and pool.scan == "healing":
            entries["scan_processed"] = number(2**30, "B")
        if node.is_deferred:
            entries["resilver_deferred"] = number(1)
        children = {child.name: entry(child) for child in node.children}
        return entries | ({"vdevs": children} if children else {})

    done, total = number(pool.rate * pool.seconds, "B"), number(pool.total, "B")
    scan = {}
    if pool.scan == "healing":
        start = now - pool.seconds
        scan = {"function": "RESILVER", "state": "SCANNING", "to_examine": total, "issued": done}
        scan |= {"issued_bytes_per_scan": done, "pass_start": start if integers else str(start)}
    elif pool.scan:
        time = f"{pool.seconds}s" if pool.seconds < 1000 else f"{pool.seconds // 1000}?"
        rebuild = {"state": "ACTIVE", "scanned": done, "to_scan": total, "pass_scanned": done}
        rebuild["pass_time"] = pool.seconds * 10**9 if integers else time
        scan = {"rebuild_stats": {pool.vdevs[0].name: rebuild}}
    tank = {
        "state": "SUSPENDED" if pool.is_suspended else pool.state,
        "scan_stats": scan,
        "vdevs": {"tank": entry(Node("tank", pool.state, pool.vdevs)) | {"vdev_type": "root"}},
        "error_count": number(pool.data_errors),
    }
    document = {"output_version": {"command": "zpool status"}, "pools": {"tank": tank}}
    return json.dumps(document | ({"time": now if integers else str(now)} if with_time else {}))
