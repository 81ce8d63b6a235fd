"""Locally repairable codes, counted exactly.

A tally is a polynomial in two variables with integer coefficients. Entry [a, e] sums over the
failure patterns in which local parities absorb a failures and e are left to the global parities.
Groups fail independently, so their tallies multiply, and terms with too large an e are dropped.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.arguments import whole_number
from mttdl_fast._codes.code import Code
from mttdl_fast._codes.counting_limit import require_countable
from mttdl_fast.errors import InputError

_Tally = NDArray[Any]


def lrc(data: int, local_groups: int, local_parity: int, global_parity: int) -> Code:
    """Return a maximally recoverable locally repairable code of at most 1,024 disks.

    The data disks are split as evenly as possible into `local_groups` groups, each with
    `local_parity` parities of its own. The `global_parity` others cover all the data and belong
    to no group. A pattern is recoverable if the failures that exceed the parities of their group,
    together with the failed global parities, number at most `global_parity`.

    In the read overhead, which is the mean over recoverable patterns, a failed data block costs
    the data disks of its group if the group can repair itself, and otherwise `data` reads.
    """
    data = whole_number("data", data, 1)
    local_groups = whole_number("local_groups", local_groups, 1)
    local_parity = whole_number("local_parity", local_parity, 0)
    global_parity = whole_number("global_parity", global_parity, 0)
    if local_groups > data:
        raise InputError(f"local_groups must not exceed data ({data}); got {local_groups}")
    parity = local_groups * local_parity + global_parity
    require_countable(data + parity)

    patterns, extra_reads = _count(data, local_groups, local_parity, global_parity)
    return Code(
        data,
        parity,
        [Fraction(count, math.comb(data + parity, k)) for k, count in enumerate(patterns)],
        [1 + extra / (data * count) for count, extra in zip(patterns, extra_reads, strict=True)],
        name=f"LRC({data}, {local_groups}, {local_parity}, {global_parity})",
    )


def _count(
    data: int, local_groups: int, local_parity: int, global_parity: int
) -> tuple[list[int], list[int]]:
    """Return, by failures, the recoverable patterns and their reads beyond one a data block."""

    def with_group(tally: _Tally, by_failures: list[int]) -> _Tally:
        return _multiply(tally, by_failures, local_parity, global_parity)

    small, large_groups = divmod(data, local_groups)
    groups_by_size = {small: local_groups - large_groups}
    if large_groups:
        groups_by_size[small + 1] = large_groups

    # Groups of one size cost the same reads, so those are followed through just one of each.
    patterns = np.ones((1, 1), dtype=object)
    for size, groups in groups_by_size.items():
        for _ in range(groups - 1):
            patterns = with_group(patterns, _binomials(size + local_parity))
    extra_reads = np.zeros_like(patterns)
    for size, groups in groups_by_size.items():
        ways = _binomials(size + local_parity)
        reads = [groups * extra for extra in _extra_reads(size, local_parity, data)]
        extra_reads = with_group(extra_reads, ways) + with_group(patterns, reads)
        patterns = with_group(patterns, ways)
    return _by_failures(patterns, global_parity), _by_failures(extra_reads, global_parity)


def _binomials(disks: int) -> list[int]:
    return [math.comb(disks, failures) for failures in range(disks + 1)]


def _extra_reads(size: int, local_parity: int, data: int) -> list[int]:
    """Return the extra reads of one group, summed over its patterns of 0, 1, ... failures."""
    return [0] + [
        size * ways * ((size if other_failures < local_parity else data) - 1)
        for other_failures, ways in enumerate(_binomials(size + local_parity - 1))
    ]


def _multiply(tally: _Tally, group: list[int], local_parity: int, global_parity: int) -> _Tally:
    """Multiply `tally` by that of a group, given by its number of failures."""
    rows, columns = tally.shape
    new_columns = min(columns + len(group) - 1 - local_parity, global_parity + 1)
    result = np.zeros((rows + local_parity, new_columns), dtype=object)
    for failures, weight in enumerate(group[: local_parity + new_columns]):
        absorbed = min(failures, local_parity)
        excess = failures - absorbed
        kept = tally[:, : new_columns - excess]
        result[absorbed : absorbed + rows, excess : excess + kept.shape[1]] += weight * kept
    return result


def _by_failures(tally: _Tally, global_parity: int) -> list[int]:
    """Let the global parities fail too, and sum by the total number of failures."""
    tally = _multiply(tally, _binomials(global_parity), 0, global_parity)
    rows, columns = tally.shape
    return [np.flipud(tally).trace(offset) for offset in range(1 - rows, columns)]
