"""Results as named columns: the one shape behind `--json` and every file written."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mttdl_fast._cli.conditions import SETTINGS_BY_KEY, Conditions, completed
from mttdl_fast._cli.layouts import Layout

# Each value is one entry a row, or a scalar that holds for every row. NaN is written as null.
Columns = Mapping[str, Any]


def layout_columns(layouts: Sequence[Layout]) -> dict[str, Any]:
    return {
        "layout": np.array([layout.name for layout in layouts], dtype=object),
        "data": np.array([layout.data for layout in layouts]),
        "parity": np.array([layout.parity for layout in layouts]),
    }


def condition_columns(conditions: Conditions) -> dict[str, Any]:
    """Every setting, given or not, so that the keys of a record never depend on the options."""
    return dict.fromkeys(SETTINGS_BY_KEY, math.nan) | completed(conditions)


def full_length(columns: Columns) -> dict[str, Any]:
    arrays = np.broadcast_arrays(*map(np.atleast_1d, columns.values()))
    return dict(zip(columns, arrays, strict=True))


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    lists = [values.tolist() for values in full_length(columns).values()]
    for row in zip(*lists, strict=True):
        yield {
            key: None if isinstance(value, float) and math.isnan(value) else value
            for key, value in zip(columns, row, strict=True)
        }
