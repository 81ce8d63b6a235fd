"""MinIO's server pools, from its settings or its command line."""

import itertools
import math
import re
from collections.abc import Iterator, Sequence

from mttdl_fast._text.messages import InputError, located, quoted
from mttdl_fast.systems._origin import Origin
from mttdl_fast.systems._readers.capture import Capture
from mttdl_fast.systems._readers.devices import HOST
from mttdl_fast.systems._readers.reading import Entry, Reading
from mttdl_fast.systems._topology import check_limit

_RANGE = re.compile(r"\{([0-9a-z]{1,9})\.\.\.([0-9a-z]{1,9})\}")
_ANY_RANGE = r"\{\w{1,9}(?:\.{2,3}|…)\w{1,9}\}"
_WORD = re.compile(rf"{_ANY_RANGE}|^https?://|^EC:\d+$|^MINIO_\w+=")
_SIGN = re.compile(rf".*?(?:{_ANY_RANGE}|\bMINIO_[A-Z]|\bminio server\b)|\s*(?:https?://|EC:\d)")
_VOLUMES = re.compile(r"""\bMINIO_VOLUMES *[=:] *("[^"]*"|'[^']*'|.*)""")
_COMMAND = re.compile(r"""(?:\bminio\S{0,60}|\bcommand:) [ \["']{0,4}server\b(.*)""")
_PARITY = re.compile(r"""(?:STANDARD|\bstandard) *[=:] *["']?([^\s"']+)|(?<![^\s])(EC:\S*)""")
_SET_SIZE = re.compile(r"""\bMINIO_ERASURE_SET_DRIVE_COUNT *[=:] *["']?([^\s"']+)""")
_OTHER_CLASS = re.compile(r"""(?:_RRS|\brrs) *[=:] *["']?EC:\d+""")
_DRIVE = re.compile(r"https?://(?P<host>\[[^]]+\]|[^/:]+)(?::\d+)?/.+|(?:\.{0,2}/|~/|[A-Za-z]:).*")
_BARE_FLAGS = ("--quiet", "--anonymous", "--json")
_MOST_RANGES = 8
_SET_SIZES = range(2, 17)


def is_word(word: str) -> bool:
    return _WORD.search(word) is not None


def claims(capture: Capture) -> bool:
    return capture.has_line(_SIGN)


def read(captures: Sequence[Capture]) -> Reading:
    with located(", ".join(capture.name for capture in captures)):
        return _read([line.text.strip() for capture in captures for line in capture.lines])


def _read(lines: Sequence[str]) -> Reading:
    if any(re.fullmatch("pools: *", line) for line in lines):
        raise InputError("MinIO's YAML lists drives in another order; give its pools as arguments")
    live = (line.partition(" #")[0] for line in lines if not line.startswith("#"))
    text = _OTHER_CLASS.sub("", "\n".join(live).replace("\\\n", " "))
    # A line after # is a comment, unless it can only be the prompt of root.
    pools = _one("server pools", _statements(text)) or _one(
        "server pools", _statements(text := "\n".join(x.lstrip("# ") for x in lines), prompt=True)
    )
    if not pools:
        raise InputError("MinIO's pools are missing, such as http://host{1...4}/disk{1...8}")
    set_size = _number(_one("set sizes", _SET_SIZE.findall(text)), "", "a set size such as 16")
    classes = map("".join, _PARITY.findall(text))
    parity = _number(_one("parities", classes), "EC:", "a parity such as EC:4")

    origin = Origin(
        source="MinIO, from its server pools",
        rebuilding="MinIO heals a drive at its own speed, and it is taken as full",
        assumptions=["every drive is up, and every object has the standard parity"],
    )
    disks: list[Entry] = []
    groups: list[Entry] = []
    for number, (drives, hosts) in enumerate(_expanded(pools.split()), 1):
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
            {"pool": name, "name": f"set {place}", "parity": parity, "disks": drives[x : x + width]}
            for place, x in enumerate(range(0, len(drives), width), 1)
        )
    if len({disk["name"] for disk in disks}) < len(disks):
        raise InputError("a drive is named twice")
    return Reading(disks, groups, origin)


def _statements(text: str, *, prompt: bool = False) -> Iterator[str]:
    """Each list of pools in the text."""
    found = _COMMAND.findall(text) + ([] if prompt else _VOLUMES.findall(text))
    if not (found or prompt):
        found = [text] if re.search(rf"{_ANY_RANGE}|(?<![^\s])https?://", text) else []
    for statement in found:
        words, pools = iter(re.findall(r"""[^\s"',]+""", statement.rstrip("] "))), []
        for word in words:
            if word.startswith("-"):
                if "=" not in word and word not in _BARE_FLAGS:
                    next(words, None)
            elif word in ("&", "|", ">", ";", "&&"):
                break
            elif not re.fullmatch(r"\$\{?MINIO_\w+\}?|EC:\S*|MINIO_\w+=.*", word):
                pools.append(word)
        if pools:
            yield " ".join(pools)


def _one(what: str, texts: Iterator[str] | Sequence[str]) -> str | None:
    first, second, *_ = *dict.fromkeys(texts), None, None
    if first is not None and second is not None:
        raise InputError(f"it gives different {what}: {quoted(first)} and {quoted(second)}")
    return first


def _number(text: str | None, prefix: str, example: str) -> int | None:
    if text is not None and not re.fullmatch(rf"{prefix}[0-9]{{1,3}}", text):
        raise InputError(f"{quoted(text)} is not {example}")
    return None if text is None else int(text.removeprefix(prefix))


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
    total = 0
    for word in ranged:
        pieces = _RANGE.split(word)
        ranges = [_range(*ends) for ends in zip(pieces[1::3], pieces[2::3], strict=True)]
        check_limit("disks", total := total + math.prod(len(numbers) for numbers, _ in ranges))
        template = "{}".join(pieces[::3])
        # The first range varies fastest.
        labels = ([format(x, form) for x in numbers] for numbers, form in reversed(ranges))
        yield [template.format(*x[::-1]) for x in itertools.product(*labels)], len(ranges[0][0])


def _range(first: str, last: str) -> tuple[range, str]:
    """Its numbers, and how they are written."""
    try:
        ends = [int(end, 10 if end.isdecimal() else 16) for end in (first, last)]
    except ValueError:
        raise InputError(f"the range {{{first}...{last}}} must be of numbers") from None
    if ends[0] > ends[1]:
        raise InputError(f"the range {{{first}...{last}}} must not go down")
    padded = any(end.startswith("0") and len(end) > 1 for end in (first, last))
    form = f"0{len(last)}" * padded + ("d" if (first + last).isdecimal() else "x")
    return range(ends[0], ends[1] + 1), form


def _set_width(drives: int, hosts: int, given: int | None) -> int:
    if drives == 1:
        return 1
    sizes = [size for size in _SET_SIZES if drives % size == 0]
    if given is None:
        sizes = [size for size in sizes if max(size, hosts) % min(size, hosts) == 0]
    if not sizes or given not in (None, *sizes):
        size = "2 to 16, evenly over its hosts" if given is None else given
        raise InputError(f"MinIO cannot divide {drives:,} drives into sets of {size}")
    return given or sizes[-1]


def _host(drive: str) -> str:
    found = _DRIVE.fullmatch(drive)
    return (found and found["host"]) or HOST
