"""What every reader gives."""

from typing import Any, NamedTuple

from mttdl_fast._text.messages import option
from mttdl_fast.systems._structure.origin import Origin

Entry = dict[str, Any]
LONGEST_HOURS = 1e9
_MOST_TELLING_SHARE = 0.99  # Nearer the end, the figures are mostly rounding.


def unless_waited() -> str:
    """For a warning that no repair is under way."""
    return (
        f"the risk is too low unless you give the wait as {option('replace_time', flag='replace')}"
    )


def tell_time_left(origin: Origin, what: str, hours: float) -> None:
    origin.assumptions.append(
        f"by the output, {what} has {_time_text(hours)} to go; it takes at least that long"
    )


def learn_rebuild_time(origin: Origin, hours_left: float, done: float, queued: float = 0) -> None:
    """From a rebuild that has done a share of its work, and the hours of those queued behind it."""
    whole = hours_left / (1 - min(done, _MOST_TELLING_SHARE)) + queued
    origin.rebuild_hours = max(origin.rebuild_hours, min(whole, LONGEST_HOURS))


def _time_text(hours: float) -> str:
    return f"{hours:,.0f} h" if hours >= 10 else f"{60 * hours:.0f} min"


def with_all_sizes(groups: list[Entry], origin: Origin, command: str) -> list[Entry]:
    """Or with none, if one lacks it. `command` would print them."""
    if all(group["shard_bytes"] is not None for group in groups):
        return groups
    origin.sizes_command = command
    return [group | {"shard_bytes": None} for group in groups]


class Reading(NamedTuple):
    """The disks and the groups are as in a system file."""

    disks: list[Entry]
    groups: list[Entry]
    origin: Origin
