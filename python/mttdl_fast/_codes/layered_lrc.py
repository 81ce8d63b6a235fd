"""Ceph's locally repairable code, which is decoded one layer at a time.

The data and the global parities are shared evenly among local groups with one parity each. A group
that has lost one chunk repairs it, and the global layer then repairs up to as many chunks as it has
parities. No local parity helps it, so the code survives less than a maximally recoverable one.
"""

from collections import Counter
from fractions import Fraction
from math import comb

from mttdl_fast._codes.code import Code
from mttdl_fast._codes.counting_limit import require_countable


def layered_lrc(data: int, local_groups: int, global_parity: int) -> Code:
    parity = global_parity + local_groups
    require_countable(data + parity)
    size = (data + global_parity) // local_groups
    # A group's patterns, keyed by (failures that cost the global layer nothing, those left to it).
    group = Counter({(0, 0): 1, (1, 0): size + 1})
    for left in range(1, min(size, global_parity) + 1):
        group[1, left] = comb(size, left)  # with the local parity
        group[0, left] = comb(size, left) if left > 1 else 0

    patterns = Counter({(0, 0): 1})
    for _ in range(local_groups):
        joined: Counter[tuple[int, int]] = Counter()
        for (free, left), ways in patterns.items():
            for (more_free, more_left), more_ways in group.items():
                if more_ways and left + more_left <= global_parity:
                    joined[free + more_free, left + more_left] += ways * more_ways
        patterns = joined
    counts = [0] * (parity + 1)
    for (free, left), ways in patterns.items():
        counts[free + left] += ways
    return Code(data, parity, [Fraction(n, comb(data + parity, k)) for k, n in enumerate(counts)])
