"""Cuts a grid into chunks."""

import math
import numbers
from collections.abc import Mapping

from mttdl_fast.errors import InputError

# A large chunk outweighs the scheduler's cost for a task, and this one is still below the 32 MiB
# from which glibc maps fresh pages for every allocation.
_MOST_POINTS = 4_000_000
# A point can take microseconds, so even a grid that fits in one chunk is shared among the cores.
_FEWEST_CHUNKS = 64
_FEWEST_POINTS = 16_384
# The kernels slow down on rows much shorter than this.
_ROW_POINTS = 1000
_MOST_PADDING = 0.06


def chunk_shape(lengths: Mapping[str, int], chosen: Mapping[str, int] | None) -> tuple[int, ...]:
    """The extents in `chosen`, with the other axes cut into about as many pieces as each other.

    A reduction may hold every chunk in a line along its axis, as xarray's idxmax does, so no such
    line should be long.
    """
    given = _checked(lengths, {} if chosen is None else chosen)
    points = min(max(math.prod(lengths.values()) // _FEWEST_CHUNKS, _FEWEST_POINTS), _MOST_POINTS)
    extents = {name: max(length, 1) for name, length in lengths.items()} | given
    free = [name for name in lengths if name not in given and lengths[name] > 1]
    last = next(reversed(extents), None)

    def shrunk(name: str) -> int:
        return _fitted_extent(lengths[name], extents[name] * 15 // 16)

    def cost_of_cutting(name: str) -> tuple[bool, int]:
        extent = shrunk(name)
        return name == last and extent < _ROW_POINTS, pieces(lengths[name], extent)

    while math.prod(extents.values()) > points and any(extents[name] > 1 for name in free):
        name = min((name for name in free if extents[name] > 1), key=cost_of_cutting)
        extents[name] = shrunk(name)
    # The last cut may have gone much further than it had to.
    for name in sorted(free, key=cost_of_cutting, reverse=True):
        most = points * extents[name] // math.prod(extents.values())
        extents[name] = _fitted_extent(lengths[name], most)
    return tuple(extents.values())


def _fitted_extent(length: int, most: int) -> int:
    """The longest extent up to `most` that wastes little where a store pads the last chunk."""
    count = pieces(length, max(most, 1))
    while pieces(length, extent := pieces(length, count)) * extent > length * (1 + _MOST_PADDING):
        count += 1
    return extent


def pieces(length: int, extent: int) -> int:
    return -(-length // extent)


def _checked(lengths: Mapping[str, int], chosen: Mapping[str, int]) -> dict[str, int]:
    if not isinstance(chosen, Mapping):
        raise TypeError(f"chunks must map axes to lengths, as in {{'growth': 100}}; got {chosen!r}")
    extents = {}
    for name, extent in chosen.items():
        if name not in lengths:
            raise InputError(f"chunks names {name!r}, and the axes are {', '.join(lengths)}")
        is_integer = isinstance(extent, numbers.Integral) and not isinstance(extent, bool)
        if not is_integer or (extent < 1 and extent != -1):
            raise InputError(
                f"chunks[{name!r}] must be a whole number of at least 1, or -1 for the whole "
                f"axis; got {extent!r}"
            )
        length = max(lengths[name], 1)
        extents[name] = length if extent == -1 else min(int(extent), length)
    return extents
