"""Erasure codes that need not be MDS, and the Markov chains that they lead to."""

from mttdl_fast._codes.code import Code, mds
from mttdl_fast._codes.lrc import lrc
from mttdl_fast._codes.notation.reader import parse
from mttdl_fast._codes.overhead import average_read_overhead
from mttdl_fast._codes.product import product
from mttdl_fast._codes.pyramid import PYRAMID_BASIC, PYRAMID_GENERALIZED, PYRAMID_NO_GLOBAL

__all__ = [
    "PYRAMID_BASIC",
    "PYRAMID_GENERALIZED",
    "PYRAMID_NO_GLOBAL",
    "Code",
    "average_read_overhead",
    "lrc",
    "mds",
    "parse",
    "product",
]

# A sweep's store knows a function by its module, and only this one is here to stay.
for _public in (average_read_overhead, lrc, mds, parse, product):
    _public.__module__ = __name__
