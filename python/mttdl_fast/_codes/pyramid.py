"""The (18, 12) pyramid codes, with the values that Arslan (2018) tabulates from Huang et al."""

from fractions import Fraction

from mttdl_fast._codes.code import Code
from mttdl_fast._codes.overhead import uniform_overhead


def _from_table(name: str, percentages: str, read_overhead: list[float]) -> Code:
    # The overheads are known to two decimals, and the paper's MTTDL values follow only if the
    # MDS overhead that they are compared with is rounded likewise.
    rounded_baseline = uniform_overhead(reads=12, disks=18, states=7).round(2)
    shares = [Fraction(percent) / 100 for percent in percentages.split()]
    return Code(12, 6, shares, read_overhead, mds_read_overhead=rounded_baseline, name=name)


PYRAMID_BASIC = _from_table(
    "Basic pyramid",
    "100 100 100 100 100 94.12 59.32",
    [1.0, 1.28, 1.56, 1.99, 2.59, 3.29, 3.83],
)
PYRAMID_GENERALIZED = _from_table(
    "Generalized pyramid",
    "100 100 100 100 100 94.19 76.44",
    [1.0, 1.28, 1.56, 1.99, 2.59, 3.29, 4.12],
)
PYRAMID_NO_GLOBAL = _from_table(
    "Generalized pyramid, no global symbols",
    "100 100 100 100 97.94 88.57 65.63",
    [1.0, 1.28, 1.56, 1.87, 2.32, 2.93, 3.85],
)
