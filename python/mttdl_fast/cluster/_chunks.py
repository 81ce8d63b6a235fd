"""Cuts a grid into chunks."""

import math
import numbers
from collections.abc import Mapping

# A large chunk outweighs the scheduler's cost for a task, and this one is still below the 32 MiB
# from which glibc maps fresh pages for every allocation.
_MOST_POINTS = 4_000_000
# A point can take microseconds, so even a grid that fits in one chunk is shared among the cores.
_FEWEST_CHUNKS = 64
_FEWEST_POINTS = 16_384
# The kernels slow down on rows much shorter than this.
_ROW_POINTS = 1024


def chunk_shape(lengths: Mapping[str, int], chosen: Mapping[str, int] | None) -> tuple[int, ...]:
    """The extents in `chosen`, and about equal ones for the other axes.

    A reduction along an axis on which chunks are thin would have to hold many of them whole.
    """
    extents = _checked(lengths, {} if chosen is None else chosen)
    points = min(max(math.prod(lengths.values()) // _FEWEST_CHUNKS, _FEWEST_POINTS), _MOST_POINTS)

    def room() -> int:
        return points // math.prod(extents.values())

    def cut(name: str, most: int) -> None:
        length = max(lengths[name], 1)
        extents[name] = pieces(length, pieces(length, max(most, 1)))

    if free := [name for name in lengths if name not in extents]:
        last = free.pop()
        cut(last, min(_ROW_POINTS, room()))
        # Shortest first, so that what one cannot use of its share goes to the rest.
        for done, name in enumerate(sorted(free, key=lengths.__getitem__)):
            cut(name, int(room() ** (1 / (len(free) - done))))
        del extents[last]
        cut(last, room())
    return tuple(extents[name] for name in lengths)


def pieces(length: int, extent: int) -> int:
    return -(-length // extent)


def _checked(lengths: Mapping[str, int], chosen: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(chosen, Mapping):
        raise TypeError(f"chunks must map axes to lengths, as in {{'growth': 100}}; got {chosen!r}")
    extents = {}
    for name, extent in chosen.items():
        if name not in lengths:
            raise ValueError(f"chunks names {name!r}, and the axes are {', '.join(lengths)}")
        whole = isinstance(extent, numbers.Integral) and not isinstance(extent, bool)
        if not whole or (extent < 1 and extent != -1):
            raise ValueError(
                f"chunks[{name!r}] must be a whole number of at least 1, or -1 for the whole "
                f"axis; got {extent!r}"
            )
        length = max(lengths[name], 1)
        extents[name] = length if extent == -1 else min(int(extent), length)
    return extents
