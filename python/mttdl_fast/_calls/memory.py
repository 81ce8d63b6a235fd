"""Refuses a result that cannot fit, before the operating system kills the process for it."""

import functools
import math
import os
import sys

import numpy as np

from mttdl_fast._calls import quotas
from mttdl_fast._calls.types import Floats

_WORKAROUND = "Compute it in parts, or lazily with mttdl_fast.cluster.sweep."
_SURELY_FITS = 2**24


@functools.cache
def _memory_limit() -> int:
    try:
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        return sys.maxsize  # Windows commits memory up front, so the allocation itself fails.
    return int(min(limit, quotas.memory_bytes()))


def _describe(shape: tuple[int, ...], copies: int) -> str:
    return f"a result of shape {shape} needs {8 * copies * math.prod(shape) / 1e9:,.1f} GB"


def check_fits(shape: tuple[int, ...], copies: int = 1) -> None:
    size = 8 * copies * math.prod(shape)
    if size > _SURELY_FITS and size > _memory_limit():
        raise MemoryError(
            f"{_describe(shape, copies)}, and the limit is the "
            f"{_memory_limit() / 1e9:,.1f} GB of memory that this process may use. {_WORKAROUND}"
        )


def allocate(shape: tuple[int, ...], copies: int = 1) -> list[Floats]:
    check_fits(shape, copies)
    try:
        return [np.empty(shape) for _ in range(copies)]
    except MemoryError:
        raise MemoryError(
            f"{_describe(shape, copies)}, over this process's memory limit. {_WORKAROUND}"
        ) from None
