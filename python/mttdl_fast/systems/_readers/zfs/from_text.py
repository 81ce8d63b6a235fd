"""The tables of `zpool status` and `zpool list -v`."""

import itertools
import re
from collections.abc import Iterator, Sequence

from mttdl_fast._text.messages import quoted
from mttdl_fast.systems._readers.capture import Capture, Line
from mttdl_fast.systems._readers.fields import bytes_of
from mttdl_fast.systems._readers.zfs import resilvers
from mttdl_fast.systems._readers.zfs.tree import DEEPEST, Vdev, ZPool

STATUS_HEADING = re.compile(r"\s*NAME +STATE +READ +WRITE +CKSUM\b")
LIST_HEADING = re.compile(r"\s*NAME +SIZE +(?:ALLOC|USED)\b")
POOL_LINE = re.compile(r"\s*pool: +\S")

_CLASS = re.compile(r"(special|dedup|log|cache|spare)s?(?: +(?:-|[A-Z]+\b).*)?")
_CLASS_NAMES = {"log": "logs", "spare": "spares"}
_COUNT = r" +(?:\d[\d.,]*[KMGTPE]?|-)"
_STATUS_ROW = re.compile(rf"(\S+(?: \S+){{0,8}}?) +([A-Z][^\s\d]+)((?:{_COUNT}){{3}})( .*)?")
_SPARE_ROW = re.compile(r"(\S+) +([A-Z]{4,})\b.*")
_LIST_ROW = re.compile(r"(\S+)((?: +(?:\d[\d.,]*[BKMGTPE]?|-)){3})(?: .*)?")
_STATE = re.compile(
    r"\b(?:ONLINE|DEGRADED|FAULTED|OFFLINE|UNAVAIL|REMOVED|SUSPENDED|AVAIL|INUSE)\b"
)
_AFTER_THE_TREE = re.compile(r"\s*(?:errors|dedup): ")
_RESILVERING = re.compile(r"\(resilvering\)|\d[BKMGTP]? resilvered")
# ZFS tries to list the errors only if there are some.
_DATA_ERRORS = re.compile(
    r"\s*errors: (?:Permanent errors|\d+ data errors|List of errors unavailable)"
    r"|\s*status: One or more devices has experienced an error resulting in data"
)
_SUSPENDED = re.compile(r"\s*state: +SUSPENDED")

_Row = tuple[Line, Vdev]


def status_pools(capture: Capture) -> Iterator[ZPool]:
    # What comes before the first "pool:" may be a tree that was pasted without it.
    start = list(itertools.takewhile(lambda x: not POOL_LINE.match(x.text), capture.lines))
    for line in itertools.takewhile(lambda x: not STATUS_HEADING.match(x.text), start):
        if _STATUS_ROW.fullmatch(line.text.strip()):
            raise line.error("this row has no heading above it: the start is cut off")
    for section in (start, *capture.sections(POOL_LINE)):
        tables = list(Capture(capture.name, section).sections(STATUS_HEADING))
        if not tables and section is not start:
            raise section[0].error(
                "this pool has no table of NAME, STATE, READ, WRITE and CKSUM: it is cut off, or "
                "not from `zpool status`"
            )
        running, output = resilvers.in_text(section), Capture(capture.name, section)
        has_errors, is_suspended = output.has_line(_DATA_ERRORS), output.has_line(_SUSPENDED)
        for heading, *lines in tables:
            pool = _status_pool(heading, lines)
            pool.resilvers, pool.data_errors = running, has_errors
            if is_suspended:  # The row of the pool has the state of its vdevs.
                pool.state = "SUSPENDED"
            yield pool


def _status_pool(heading: Line, lines: Sequence[Line]) -> ZPool:
    end = next((x for x, line in enumerate(lines) if _AFTER_THE_TREE.match(line.text)), None)
    classes: dict[str, list[_Row]] = {"normal": []}
    rows = classes["normal"]
    for index, line in enumerate(tree := lines[:end]):
        text = line.text.strip()
        is_spare = rows is classes.get("spares")
        if kind := _class_of(line, classes["normal"]):
            rows = classes.setdefault(kind, [])
        elif is_spare and (row := _SPARE_ROW.fullmatch(text)):
            rows.append((line, Vdev(row[1], row[2])))
        elif row := _STATUS_ROW.fullmatch(text):
            rows.append((line, _vdev(*row.groups(""))))
        elif is_spare or _ends_the_tree(heading, tree[index:]):  # Spares come last.
            break
        else:
            raise line.error(
                f"{quoted(text)} is not a whole row of a name, a state and three counts: "
                "the tree is cut off or damaged"
            )
    pool = _pool(heading, classes)
    pool.ended = end is not None
    return pool


def _vdev(name: str, state: str, counts: str, remarks: str) -> Vdev:
    was = re.search(r"\bwas (\S+)", remarks)
    return Vdev(
        name,
        state,
        resilvering=_RESILVERING.search(remarks) is not None,
        awaits_resilver="(awaiting resilver)" in remarks,
        has_errors=bool(counts.strip("0 -")),
        was=was[1] if was else "",
    )


def _ends_the_tree(heading: Line, rest: Sequence[Line]) -> bool:
    """Whether the first of these lines is a prompt or a remark, with no rows after it."""
    rows_follow = any(_STATUS_ROW.fullmatch(line.text.strip()) for line in rest)
    return rest[0].depth <= heading.depth and not rows_follow


def _class_of(line: Line, normal: Sequence[_Row]) -> str | None:
    """The vdev class that the line heads, if any. A pool or an old "spare" vdev is no class."""
    found = _CLASS.fullmatch(line.text.strip())
    if not (found and normal):
        return None
    has_state = _STATE.search(line.text) is not None
    if has_state and line.depth > normal[0][0].depth:
        return None
    return _CLASS_NAMES.get(found[1], found[1])


def listed_pools(capture: Capture) -> Iterator[ZPool]:
    for heading, *lines in capture.sections(LIST_HEADING):
        pools: list[dict[str, list[_Row]]] = []
        rows: list[_Row] = []
        for line in lines:
            is_indented = line.depth > lines[0].depth
            row = _LIST_ROW.fullmatch(line.text.strip())
            is_pool = row is not None and row[2].split()[0] != "-" and not is_indented
            if pools and not is_pool and (kind := _class_of(line, pools[-1]["normal"])):
                rows = pools[-1].setdefault(kind, [])
                continue
            if row is None:
                if is_indented and not POOL_LINE.match(line.text):
                    raise line.error(f"{quoted(line.text.strip())} is not a whole row of sizes")
                break
            if not is_indented:
                pools.append({"normal": (rows := [])})
            size, allocated, _ = map(bytes_of, row[2].split())
            state = _STATE.search(line.text, line.depth + len(row[1]))
            rows.append(
                (line, Vdev(row[1], state[0] if state else "", size=size, allocated=allocated))
            )
        for classes in pools:
            yield _pool(heading, classes)


def _pool(heading: Line, classes: dict[str, list[_Row]]) -> ZPool:
    if not classes["normal"]:
        raise heading.error("no pool follows this heading: the output is cut off")
    (first, root), *normal = classes["normal"]
    for line, vdev in normal:
        if line.depth <= first.depth:
            raise line.error(
                f"{quoted(vdev.name)} is indented no further than its pool, so its place in the "
                "tree is unknown. Paste the output with its indentation, or use `zpool status -j`"
            )
    trees = {
        kind: [vdev for _, vdev in rows] if kind in ("spares", "cache") else _trees(rows)
        for kind, rows in (classes | {"normal": normal}).items()
    }
    return ZPool(root.name, root.state, trees)


def _trees(rows: Sequence[_Row]) -> list[Vdev]:
    """The top-level vdevs with their children. Pasting shifts depths, so they are relative."""
    top_level: list[Vdev] = []
    levels = [(rows[0][0].depth, top_level)] if rows else []
    for line, vdev in rows:
        depth, siblings = levels[-1]
        if line.depth > depth:
            levels.append((line.depth, siblings[-1].children))
        while len(levels) > 1 and line.depth < levels[-1][0]:
            levels.pop()
        if line.depth != levels[-1][0] or len(levels) > DEEPEST:
            raise line.error(
                f"the indentation of {quoted(vdev.name)} fits no level of the tree above it. "
                "Paste the output unchanged, or use `zpool status -j`"
            )
        levels[-1][1].append(vdev)
    return top_level
