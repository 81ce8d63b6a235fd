"""Erasure-code layouts in the notations of papers, Ceph, HDFS, RAID and ZFS."""

import re
from dataclasses import dataclass

from mttdl_fast._text.errors import InputError, ambiguous, located, option, quoted
from mttdl_fast._text.numerals import plain
from mttdl_fast.codes._code import Code, mds, with_name
from mttdl_fast.codes._lrc import lrc

EXAMPLES = "17+3, k=8,m=3, 3-of-10, RS-6-3-1024k, raid5:8, raid6:12, raidz2:8, mirror:3, lrc:12,2,2"

_COUNT = r"(\d{1,9})"
_CODE_NAME = r"(?:rs|ec|reed-?solomon)?:?"
_RAID_PARITY = {"0": 0, "4": 1, "5": 1, "6": 2, "z": 1, "z1": 1, "z2": 2, "z3": 3}
_KEY_NAMES = {"k": "data", "m": "parity", "n": "total"}


@dataclass(frozen=True)
class Layout:
    """One group of drives. `parity` counts every parity drive, an LRC's local ones included."""

    data: int
    parity: int
    local_groups: int = 0

    def __post_init__(self) -> None:
        if self.data < 1:
            raise InputError("it leaves no drive for data")
        if self.parity < 0:
            raise InputError("it needs more drives than it has")

    @property
    def width(self) -> int:
        return self.data + self.parity

    @property
    def global_parity(self) -> int:
        return self.parity - self.local_groups

    @property
    def overhead_percent(self) -> float:
        return 100 * self.parity / self.data

    @property
    def name(self) -> str:
        if self.local_groups:
            return f"lrc:{self.data},{self.local_groups},{self.global_parity}"
        return f"{self.data}+{self.parity}"

    def code(self) -> Code:
        if self.local_groups:
            return with_name(lrc(self.data, self.local_groups, 1, self.global_parity), self.name)
        return with_name(mds(self.data, self.parity), self.name)


def parse(text: str) -> Code:
    """Return the code of a layout, named in the form "17+3" or "lrc:12,2,2".

    It reads what the `mttdl` command does, such as "17+3", "k=8,m=3", "3-of-10", "RS-6-3-1024k",
    "raid6:12", "raidz2:8", "mirror:3" and "lrc:12,2,2". A text with two meanings, such as
    "RS(10,4)", raises a ValueError that gives both.
    """
    if not isinstance(text, str):
        raise TypeError(f"a layout must be a text such as '17+3'; got {text!r}")
    return parse_layout(text).code()


def parse_layout(text: str) -> Layout:
    # A space between digits separates two numbers; any other is decoration.
    compact = re.sub(r"(?<=\d) (?=\d)", ",", plain(text).lower()).replace(" ", "")
    pair = re.fullmatch(rf"{_CODE_NAME}[(\[]?{_COUNT}[,;/:-]{_COUNT}[)\]]?", compact)
    if pair:
        raise ambiguous(text, _pair_readings(int(pair[1]), int(pair[2])))
    with located(f"layout {quoted(text)}"):
        return _parse_compact(compact)


def _pair_readings(first: int, second: int) -> list[str]:
    readings = [f"{first}+{second} if it is (data, parity)"]
    if first >= second > 0:
        readings.append(f"{second}+{first - second} if it is (total, data)")
    elif second > first:
        readings.append(f"{first}+{second - first} if it is (data, total)")
    return readings


def _parse_compact(text: str) -> Layout:
    if match := re.fullmatch(rf"{_CODE_NAME}\(?{_COUNT}d?\+{_COUNT}p?\)?", text):
        return Layout(int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"(?:rs|rs-legacy|xor)-{_COUNT}-{_COUNT}(?:-\d+k)?", text):
        return Layout(int(match[1]), int(match[2]))
    if match := re.fullmatch(rf"{_COUNT}-?(?:out-?)?of-?{_COUNT}", text):
        return Layout(int(match[1]), int(match[2]) - int(match[1]))
    if match := re.fullmatch(rf"(?:mirror|replicas?|raid-?1):{_COUNT}", text):
        return Layout(1, int(match[1]) - 1)
    if match := re.fullmatch(rf"lrc[:(]{_COUNT},{_COUNT},{_COUNT}\)?", text):
        return _lrc(*map(int, match.groups()))
    if match := re.fullmatch(rf"raid-?(z?\d*)(?::{_COUNT})?", text):
        return _raid(match[1], match[2])
    key = rf"(k|m|n|data|parity|total)={_COUNT}"
    if match := re.fullmatch(rf"{_CODE_NAME}\(?{key}[,;]?{key}\)?", text):
        return _keyed({_KEY_NAMES.get(match[i], match[i]): int(match[i + 1]) for i in (1, 3)})
    raise InputError(f"not a known notation. Write it like one of {EXAMPLES}")


def _lrc(data: int, local_groups: int, global_parity: int) -> Layout:
    if not 1 <= local_groups <= data:
        raise InputError(
            f"{data} data drives do not split into {local_groups} local groups. "
            "The order is lrc:DATA,LOCAL_GROUPS,GLOBAL_PARITY"
        )
    return Layout(data, local_groups + global_parity, local_groups)


def _raid(level: str, width: str | None) -> Layout:
    if level in ("10", "50", "60"):
        span = "mirror:2" if level == "10" else f"raid{level[0]}:DRIVES"
        raise InputError(f"give one span, {span}, and the number of spans as {option('groups')}")
    if level not in _RAID_PARITY and level != "1":
        raise InputError("the known levels are raid0, 1, 4, 5 and 6, and raidz1, 2 and 3")
    if width is None:
        raise InputError(f"add the number of drives, as in raid{level}:{2 if level == '1' else 8}")
    return Layout(int(width) - _RAID_PARITY[level], _RAID_PARITY[level])


def _keyed(counts: dict[str, int]) -> Layout:
    if counts.keys() == {"data", "parity"}:
        return Layout(counts["data"], counts["parity"])
    if counts.keys() == {"data", "total"}:
        return Layout(counts["data"], counts["total"] - counts["data"])
    # Authors use n and m for data, parity and total alike; only k is always the data.
    raise InputError("give the data drives as k, with the parity as m or the total as n")
