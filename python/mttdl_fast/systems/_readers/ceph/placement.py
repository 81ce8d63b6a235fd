"""The placement groups, from any form of `ceph pg dump` or `ceph pg ls`."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from mttdl_fast._text.messages import InputError, quoted
from mttdl_fast.systems._readers.capture import Line
from mttdl_fast.systems._readers.fields import bytes_of, numbers_of, value_of

TEXT_HEADING = re.compile(r"\s*(?:PG_STAT|PG|pg_stat) .*\b(?:ACTING|acting)\b")
NO_OSD = 2147483647
_PGID = re.compile(r"(\d{1,9})\.([0-9a-f]{1,8})")
_OSDS = re.compile(r"\[((?:\d{1,10}|NONE)(?:, ?(?:\d{1,10}|NONE))*|)\]")


class Pg(NamedTuple):
    acting: list[int]
    state: str
    size: float | None


Pgs = dict[tuple[int, int], Pg]
"""By the numbers of the pool and of the group within it."""


def from_json(document: Any) -> Pgs:
    entries = document  # as old releases print it
    if isinstance(document, dict):
        entries = value_of(document.get("pg_map", document), "pg_stats", list)
    pgs: Pgs = {}
    for each in entries:
        acting = numbers_of(each, "acting")
        size = stored_bytes(value_of(each, "stat_sum", dict, {}))
        _add(pgs, value_of(each, "pgid", str), Pg(acting, value_of(each, "state", str, ""), size))
    return pgs


def stored_bytes(sums: dict[str, Any]) -> float | None:
    size = bytes_of(sums.get("num_bytes"))
    return None if size is None else size + (bytes_of(sums.get("num_omap_bytes")) or 0)


def from_text(lines: Sequence[Line]) -> Pgs:
    """Columns after the state may hold spaces, so the OSDs are found by their brackets."""
    columns = lines[0].text.upper().split()
    sizes = [columns.index(x) for x in ("BYTES", "OMAP_BYTES*") if x in columns]
    if "STATE" not in columns or max(sizes, default=0) > (state := columns.index("STATE")):
        raise lines[0].error("these are not the columns of `ceph pg dump`")
    pgs: Pgs = {}
    for line in lines[1:]:
        cells = line.text.split(maxsplit=state + 1)
        if not _PGID.fullmatch(cells[0]):
            continue  # Other tables follow, and a gap shows in the count of a pool's groups.
        lists = _OSDS.findall(cells[-1])
        if len(cells) < state + 2 or len(lists) < 2:
            raise line.error(
                f"the row of PG {cells[0]} lacks its UP and ACTING sets: it is cut off"
            )
        acting = list(map(int, lists[1].replace("NONE", str(NO_OSD)).replace(",", " ").split()))
        size = sum(bytes_of(cells[place]) or 0 for place in sizes) if sizes else None
        _add(pgs, cells[0], Pg(acting, cells[state], size))
    return pgs


def _add(pgs: Pgs, pgid: str, pg: Pg) -> None:
    if not (found := _PGID.fullmatch(pgid)):
        raise InputError(f"{quoted(pgid)} is not the name of a PG")
    if pgs.setdefault((int(found[1]), int(found[2], 16)), pg).acting != pg.acting:
        raise InputError(f"PG {pgid} is shown twice, on different OSDs")
