"""Which slots of a raid10 hold the copies of each chunk."""

import re
from typing import NamedTuple

from mttdl_fast._text.messages import quoted
from mttdl_fast.errors import InputError

_SETTING = re.compile(r"\b([1-9]\d{0,3}) (?:(near|far|offset)-copies|devices per (set))")
_IRRELEVANT = re.compile(r"super \S+|\d+[Kk] chunks")


class Geometry(NamedTuple):
    text: str
    copies: int
    groups: list[list[int]]


def geometry(width: int, details: str) -> Geometry:
    """The layout of a raid10, from the words between the array's blocks and its slots."""
    settings = {kind or sets: int(count) for count, kind, sets in _SETTING.findall(details)}
    if unknown := _IRRELEVANT.sub("", _SETTING.sub("", details)).strip():
        raise InputError(f"its layout has {quoted(unknown)}, which is unknown")
    near, far = settings.get("near", 1), settings.get("far", settings.get("offset", 1))
    if not 2 <= near * far <= width:
        raise InputError(f"its copies, such as 2 near-copies, are missing or more than {width}")
    if (set_size := settings.get("set", width)) > width:
        raise InputError(f"its sets of {set_size} devices are wider than it is")

    groups: dict[tuple[int, ...], None] = {}
    for chunk in range(width):
        slots = [(chunk * near + copy) % width for copy in range(near)]
        for _ in range(far - 1):
            slots += [_next_far(slot, near, set_size, width) for slot in slots[-near:]]
        groups[tuple(sorted(slots))] = None
    text = " ".join(f"{kind}-{count}" for kind, count in settings.items())
    return Geometry(text, near * far, list(map(list, groups)))


def _next_far(slot: int, near: int, set_size: int, width: int) -> int:
    """The slot of the next far copy, `near` slots on around its set."""
    last_start = (width // set_size - 1) * set_size  # The last set takes the slots left over.
    if width % set_size and slot + near > last_start:
        return last_start + (slot + near - last_start) % (width - last_start)
    return slot - slot % set_size + (slot + near) % set_size
