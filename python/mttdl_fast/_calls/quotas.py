"""The memory and processors that Linux control groups allow this process.

Slurm, systemd and containers each set them at another level, and any level above ours binds too.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")


def memory_bytes(process: Path = _PROCESS) -> float:
    files = ("memory.max", "memory.limit_in_bytes")  # of versions 2 and 1
    limits = (_numbers(folder / name) for folder in _folders(process, "memory") for name in files)
    return min((limit[0] for limit in limits if limit), default=math.inf)


def processors(process: Path = _PROCESS) -> float:
    limits = [math.inf]
    for folder in _folders(process, "cpu"):
        times = _numbers(folder / "cpu.max") or [
            *_numbers(folder / "cpu.cfs_quota_us"),
            *_numbers(folder / "cpu.cfs_period_us"),
        ]
        if len(times) == 2 and min(times) > 0:
            limits.append(times[0] / times[1])
    return min(limits)


def _text(file: Path) -> str:
    try:
        return file.read_text(errors="surrogateescape")
    except OSError:
        return ""


def _numbers(file: Path) -> list[int]:
    """The integers in a file. The list is empty for no limit, which is written 'max' or -1."""
    words = _text(file).split()
    return list(map(int, words)) if all(map(str.isdecimal, words)) else []


def _folders(process: Path, controller: str) -> Iterator[Path]:
    """The mounted folders of this process's control group and of its ancestors."""
    groups = {}
    for names, path in re.findall(r"^\d+:([^:\n]*):(/.*)$", _text(process / "cgroup"), re.M):
        if not names or controller in names.split(","):
            groups["cgroup" if names else "cgroup2"] = PurePosixPath(path)
    mount = r"^(?:\S+ ){3}(\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$"
    for root, mount_point, kind, options in re.findall(mount, _text(process / "mountinfo"), re.M):
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            root, mount_point = (
                re.sub(r"\\(\d{3})", lambda x: chr(int(x[1], 8)), y) for y in (root, mount_point)
            )
            inside = groups[kind].is_relative_to(root) and ".." not in groups[kind].parts
            below = groups[kind].relative_to(root) if inside else PurePosixPath()
            yield from (Path(mount_point, level) for level in (below, *below.parents))
