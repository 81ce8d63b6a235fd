"""What every reader gives."""

from typing import Any, NamedTuple

from mttdl_fast._text.messages import option
from mttdl_fast.systems._origin import Origin

Entry = dict[str, Any]


def unless_waited() -> str:
    """For a warning that no repair is under way."""
    return (
        f"the risk is too low unless you give the wait as {option('replace_time', flag='replace')}"
    )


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
