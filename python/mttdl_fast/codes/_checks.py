"""Checks of the arguments that describe a code."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._arguments import as_numbers, at_index
from mttdl_fast._types import Floats

# Every count of failure patterns is below 2^disks, so up to here each share fits in a double.
MAX_COUNTED_DISKS = 1024


def whole_number(name: str, value: object, least: int, most: int = 2**53) -> int:
    """Return `value` as an int, or raise unless it is one whole number from `least` to `most`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a single whole number; got {type(value).__name__}")
    number: Any = value
    if number > most:
        raise ValueError(f"{name} must be at most {most:,}; got {value}")
    if not number >= least or number != math.floor(number):
        raise ValueError(f"{name} must be a whole number of at least {least}; got {value}")
    return int(number)


def real_array(name: str, value: object) -> Floats:
    """Return `value` as doubles."""
    return as_numbers(name, value).astype(np.float64, copy=False)


def reject(bad: NDArray[np.bool_], name: str, values: Floats, rule: str) -> None:
    """Raise for the first element of `values` that `bad` marks."""
    if np.any(bad):
        index = [int(i) for i in np.unravel_index(np.argmax(bad), np.shape(bad))]
        value = np.broadcast_to(values, np.shape(bad))[tuple(index)]
        raise ValueError(f"{name} must {rule}; got {value}{at_index(index)}")


def require_countable(disks: int) -> None:
    """Raise if a code has too many disks to have its failure patterns counted."""
    if disks > MAX_COUNTED_DISKS:
        raise ValueError(
            f"this code has {disks:,} disks, and failure patterns are counted for at most "
            f"{MAX_COUNTED_DISKS:,}; for a larger one, give its recoverability table to Code"
        )
