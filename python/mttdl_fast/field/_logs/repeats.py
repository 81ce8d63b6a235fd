"""Rows of a log that tell of one failure again. Each would pass for a burst."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._text.messages import counted, note, option
from mttdl_fast._text.timestamps import DAY
from mttdl_fast.field._records.labels import Column

Repeats = Literal["keep", "drop"] | None


def without_repeats(
    seconds: Floats, groups: Sequence[Column], drives: Column, rest: Column, repeats: Repeats
) -> NDArray[np.bool_]:
    """Returns a mask of the rows to keep. `groups` are the columns of the unit and the model."""
    if repeats == "keep" or not len(seconds):
        return np.ones(len(seconds), dtype=bool)
    keys = [column.codes for column in groups]
    is_named = drives.is_filled()
    again = is_named & _follows(seconds, [*keys, drives.codes], DAY)
    if again.any():
        note(
            f"left out {counted(int(again.sum()), 'row')} of a drive that had failed within a day "
            f"before; {option('repeats', 'keep')} counts them"
        )
    copies = ~is_named & _follows(seconds, [*keys, rest.codes], 0)
    if not (count := int(copies.sum())):
        return ~again
    # Two drives that failed together would differ in a column that differs from row to row.
    has_row_ids = len(rest.texts) > max((len(seconds) - count) * 0.9, 1)
    if repeats == "drop" or has_row_ids:
        note(f"left out {counted(count, 'row')} that repeat another in every column")
        return ~(again | copies)
    note(
        f"{counted(count, 'row')} equal to another and without a drive's name: counted as drives "
        f"that failed together. If they are copies, give {option('repeats', 'drop')}"
    )
    return ~again


def _follows(seconds: Floats, keys: Sequence[NDArray[Any]], lag: float) -> NDArray[np.bool_]:
    """Returns a mask of the rows that follow one with the same keys within that lag."""
    order = np.lexsort((seconds, *keys))
    is_same = np.all([np.diff(key[order]) == 0 for key in keys], axis=0)
    found = np.zeros(len(seconds), dtype=bool)
    found[order[1:]] = is_same & (np.diff(seconds[order]) <= lag)
    return found
