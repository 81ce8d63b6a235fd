"""Erasure codes that need not be MDS, and the Markov chains that they lead to."""

from mttdl_fast.codes._code import Code, mds
from mttdl_fast.codes._lrc import lrc
from mttdl_fast.codes._notation.reader import parse
from mttdl_fast.codes._overhead import average_read_overhead
from mttdl_fast.codes._product import product
from mttdl_fast.codes._pyramid import PYRAMID_BASIC, PYRAMID_GENERALIZED, PYRAMID_NO_GLOBAL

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
