"""The codes that are not MDS, as the core takes them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._codes.layered_lrc import layered_lrc
from mttdl_fast.systems._structure.groups import Indices
from mttdl_fast.systems._structure.layers import cut_set_bits
from mttdl_fast.systems._structure.topology import Topology

WIDEST_LRC = 64
_NO_SETS = np.zeros(0, np.uint64)


class Codes(NamedTuple):
    indices: Indices
    """The code of each group of the system, or NOWHERE."""
    tables: Sequence[Sequence[float]]
    fatal_sets: Sequence[NDArray[np.uint64]]

    def table(self, owners: Indices) -> dict[str, Any]:
        return {
            "code": self.indices[owners],
            "codes": np.array([share for table in self.tables for share in table]),
            "code_starts": np.cumsum([0, *map(len, self.tables)]),
            "fatal_sets": np.concatenate([_NO_SETS, *self.fatal_sets]),
            "fatal_set_starts": np.cumsum([0, *map(len, self.fatal_sets)]),
        }


def tabled_codes(topology: Topology) -> Codes:
    """For plain groups, in which a layered LRC has been replaced by its cut sets."""
    return Codes(topology.code_indices, topology.codes, [_NO_SETS] * len(topology.codes))


def all_codes(topology: Topology) -> Codes:
    """With each layered LRC too, for a queue, which has one job for each real shard."""
    groups, codes = topology.groups, tabled_codes(topology)
    indices, tables, sets = codes.indices.copy(), list(codes.tables), list(codes.fatal_sets)
    local_groups = np.nan_to_num(topology.group_attributes["local_groups"]).astype(np.int64)
    shapes = np.column_stack([groups.widths, groups.parity, local_groups])
    for width, parity, local in sorted(set(map(tuple, shapes[local_groups > 0].tolist()))):
        indices[(shapes == (width, parity, local)).all(axis=1)] = len(tables)
        tables.append(layered_lrc(width - parity - local, local, parity).recoverability.tolist())
        sets.append(cut_set_bits(width, parity, local))
    return Codes(indices, tables, sets)
