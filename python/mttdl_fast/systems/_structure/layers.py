"""Ceph's locally repairable code, as its minimal cut sets: the losses that it cannot decode.

Each such set is a plain group that is lost only with all its shards, which is what the rest of an
assessment understands. `_codes/layered_lrc.py` describes the code.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast.errors import InputError
from mttdl_fast.systems._structure.groups import Groups, Indices

MOST_LOCAL_GROUPS = 8
MOST_GLOBAL_PARITY = 12
_MOST_SETS = 2_000_000


class CutSets(NamedTuple):
    """Plain groups, over the shards of the groups that they stand for."""

    shards: Indices
    widths: Indices
    parity: Indices
    owners: Indices

    def of(self, groups: Groups) -> Groups:
        return Groups(groups.disks[self.shards], self.widths, self.parity, groups.read[self.owners])


def cut_sets(groups: Groups, local_groups: Indices) -> CutSets:
    indices = Groups(np.arange(len(groups.disks)), groups.widths, groups.parity, groups.read)
    plain = np.flatnonzero(local_groups == 0)
    pieces = [(indices.select(plain).disks, groups.widths[plain], groups.parity[plain], plain)]
    shapes = np.column_stack([groups.widths, groups.parity, local_groups])
    sets = 0
    for shape in sorted(set(map(tuple, shapes[local_groups > 0].tolist()))):
        owners = np.flatnonzero((shapes == shape).all(axis=1))
        if (sets := sets + len(owners) * _count(*shape)) > _MOST_SETS:
            raise InputError(
                f"groups with local parity may have {_MOST_SETS:,} smallest fatal sets of shards "
                f"in all, and these {len(owners):,} have {_count(*shape):,} each"
            )
        shards, sizes = _cut_sets_of_shape(*shape)
        widths = np.tile(sizes, len(owners))
        every = (groups.starts[owners, None] + shards).ravel()
        pieces.append((every, widths, widths - 1, np.repeat(owners, len(sizes))))
    return CutSets(*map(np.concatenate, zip(*pieces, strict=True)))


def _losses(size: int, parity: int, local_groups: int) -> Iterator[list[int]]:
    """How many shards each local group leaves to the global layer, for each kind of cut set.

    A pair counts for two or for nothing, so pairs alone may overshoot by one.
    """
    for total in (parity + 1, parity + 2):
        for indices in itertools.combinations_with_replacement(range(local_groups), total):
            counts = [indices.count(index) for index in range(local_groups)]
            if max(counts) <= size and (total == parity + 1 or set(counts) <= {0, 2}):
                yield counts


@functools.cache
def _count(width: int, parity: int, local_groups: int) -> int:
    size = width // local_groups - 1
    return sum(
        math.prod(math.comb(size, count) for count in counts)
        for counts in _losses(size, parity, local_groups)
    )


def cut_set_bits(width: int, parity: int, local_groups: int) -> NDArray[np.uint64]:
    """One group's minimal cut sets, with a bit for each of its up to 64 shards."""
    shards, sizes = _cut_sets_of_shape(width, parity, local_groups)
    return np.add.reduceat(np.uint64(1) << shards.astype(np.uint64), np.cumsum(sizes) - sizes)


def _cut_sets_of_shape(width: int, parity: int, local_groups: int) -> tuple[Indices, Indices]:
    """The shards of one group's minimal cut sets, one set after another, and the sets' sizes."""
    size = width // local_groups - 1

    def ways(index: int, count: int) -> list[tuple[int, ...]]:
        first = index * (size + 1)
        local_parity = (first + size,) if count == 1 else ()  # It would repair a lone shard.
        return [x + local_parity for x in itertools.combinations(range(first, first + size), count)]

    sets = [
        sum(parts, ())
        for counts in _losses(size, parity, local_groups)
        for parts in itertools.product(*itertools.starmap(ways, enumerate(counts)))
    ]
    return np.fromiter(itertools.chain(*sets), np.int64), np.fromiter(map(len, sets), np.int64)
