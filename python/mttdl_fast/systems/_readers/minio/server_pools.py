"""MinIO's server pools as erasure sets of drives."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from mttdl_fast._codes.minio import set_sizes
from mttdl_fast._text.messages import located, quoted
from mttdl_fast.errors import InputError
from mttdl_fast.systems._readers.capture import Capture
from mttdl_fast.systems._readers.devices import HOST
from mttdl_fast.systems._readers.minio.settings import ANY_RANGE, settings_in
from mttdl_fast.systems._readers.reading import Entry, Reading
from mttdl_fast.systems._structure.origin import Origin
from mttdl_fast.systems._structure.topology import check_limit

_RANGE = re.compile(r"\{([0-9a-z]{1,9})\.\.\.([0-9a-z]{1,9})\}")
_WORD = re.compile(rf"{ANY_RANGE}|^https?://|^EC:\d+$|^MINIO_\w+=")
_SIGNATURE = re.compile(
    rf".*?(?:{ANY_RANGE}|\bMINIO_[A-Z]|\bminio server\b)|\s*(?:https?://|EC:\d)"
)
_DRIVE = re.compile(r"https?://(?P<host>\[[^]]+\]|[^/:]+)(?::\d+)?/.+|(?:\.{0,2}/|~/|[A-Za-z]:).*")
_MOST_RANGES = 8
_MOST_CHARACTERS = 50_000_000  # in the names of all drives


def is_word(word: str) -> bool:
    return _WORD.search(word) is not None


def claims(capture: Capture) -> bool:
    return capture.has_line(_SIGNATURE)


def read(captures: Sequence[Capture]) -> Reading:
    with located(", ".join(capture.name for capture in captures)):
        return _read([line.text.strip() for capture in captures for line in capture.lines])


def _read(lines: Sequence[str]) -> Reading:
    pools, set_size, parity = settings_in(lines)
    origin = Origin(
        source="MinIO, from its server pools",
        rebuilding="MinIO heals a drive at its own speed, and it is taken as full",
        assumptions=["every drive is up, and every object has the standard parity"],
    )
    if any("MINIO_CONFIG_ENV_FILE" in line and not line.startswith("#") for line in lines):
        origin.warnings.append("the file in MINIO_CONFIG_ENV_FILE overrides these; give it too")
    disks: list[Entry] = []
    groups: list[Entry] = []
    for number, (drives, hosts) in enumerate(_expanded(pools), 1):
        width = _set_width(len(drives), hosts, set_size)
        if parity is None:  # The first pool sets it for all.
            parity = min(width // 2, 4)
            origin.assumptions.append(f"the parity is MinIO's default; add such as EC:{parity}")
        if parity > width // 2:
            raise InputError(f"MinIO allows sets of {width} drives at most EC:{width // 2}")
        name = f"pool {number}"
        origin.layouts[name] = f"{len(drives) // width} x {width - parity}+{parity}"
        disks += ({"name": drive, "in": {"host": _host(drive)}} for drive in drives)
        groups += (
            {"pool": name, "name": f"set {k}", "parity": parity, "disks": drives[x : x + width]}
            for k, x in enumerate(range(0, len(drives), width), 1)
        )
    if len({disk["name"] for disk in disks}) < len(disks):
        raise InputError("a drive is named twice")
    return Reading(disks, groups, origin)


def _expanded(words: Sequence[str]) -> Iterator[tuple[list[str], int]]:
    """The drives of each pool in MinIO's order, and the length of its first range."""
    for word in words:
        if set(bare := _RANGE.sub("1", word)) & set("{}$") or not _DRIVE.fullmatch(bare):
            raise InputError(
                f"{quoted(word)} is not a MinIO pool such as http://host{{1...4}}/disk{{1...8}}, "
                "with three dots in each range"
            )
    if any(word.count("{") > _MOST_RANGES for word in words):
        raise InputError(f"a pool may have {_MOST_RANGES} ranges")
    ranged = [word for word in words if _RANGE.search(word)]
    if not ranged:
        yield list(words), 1
    elif len(ranged) < len(words):
        raise InputError("MinIO takes ranges in every pool, or in none")
    total = characters = 0
    for word in ranged:
        pieces = _RANGE.split(word)
        ranges = [_range(*ends) for ends in zip(pieces[1::3], pieces[2::3], strict=True)]
        count = math.prod(len(numbers) for numbers, _ in ranges)
        check_limit("disks", total := total + count)
        if (characters := characters + count * len(word)) > _MOST_CHARACTERS:
            raise InputError(
                f"the names of MinIO's drives may have {_MOST_CHARACTERS:,} characters in all"
            )
        template = "{}".join(pieces[::3])
        # The first range varies fastest.
        labels = ([format(x, spec) for x in numbers] for numbers, spec in reversed(ranges))
        yield [template.format(*x[::-1]) for x in itertools.product(*labels)], len(ranges[0][0])


def _range(first: str, last: str) -> tuple[range, str]:
    """The numbers of a range such as {01...16}, and their format specification."""
    try:
        ends = [int(end, 10 if end.isdecimal() else 16) for end in (first, last)]
    except ValueError:
        raise InputError(f"the range {{{first}...{last}}} must be of numbers") from None
    if ends[0] > ends[1]:
        raise InputError(f"the range {{{first}...{last}}} must not go down")
    padded = any(end.startswith("0") and len(end) > 1 for end in (first, last))
    width = f"0{len(last)}" if padded else ""
    spec = width + ("d" if (first + last).isdecimal() else "x")
    return range(ends[0], ends[1] + 1), spec


def _set_width(drives: int, hosts: int, given: int | None) -> int:
    if drives == 1:
        return 1
    sizes = set_sizes(drives, hosts if given is None else 1)
    if not sizes or given not in (None, *sizes):
        size = "2 to 16, evenly over its hosts" if given is None else given
        raise InputError(f"MinIO cannot divide {drives:,} drives into sets of {size}")
    return given or sizes[-1]


def _host(drive: str) -> str:
    found = _DRIVE.fullmatch(drive)
    return (found and found["host"]) or HOST
