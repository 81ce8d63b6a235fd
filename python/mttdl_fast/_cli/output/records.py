"""Results as named columns: the one shape behind `--json` and every file written."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import usable_bytes
from mttdl_fast._model.conditions import BY_KEY, FIXED_COLUMNS, Conditions, completed
from mttdl_fast._model.description import describe_usable
from mttdl_fast._text import formats

# The values broadcast together, and each element is then a row. NaN is written as null.
Columns = Mapping[str, Any]


def layout_columns(layouts: Sequence[Layout]) -> dict[str, Any]:
    return {
        "layout": np.array([layout.name for layout in layouts], dtype=object),
        "data": np.array([layout.data for layout in layouts]),
        "parity": np.array([layout.parity for layout in layouts]),
    }


def condition_columns(conditions: Conditions) -> dict[str, Any]:
    """An option that was not given is null, or else absent, so that no column moves for it."""
    values = completed(conditions)
    keys = (key for key in BY_KEY if key in FIXED_COLUMNS or key in values)
    return {key: values.get(key, math.nan) for key in keys}


def usable_column(drives: Any, conditions: Conditions) -> dict[str, Any]:
    has_size = "capacity_bytes" in conditions
    return {"usable_bytes": usable_bytes(drives, conditions)} if has_size else {}


def result_texts(results: Columns) -> dict[str, list[str]]:
    sizes = list(map(describe_usable, results.get("usable_bytes", ())))
    return ({"Usable": sizes} if sizes else {}) | {
        "MTTDL (years)": list(map(formats.years, results["log10_mttdl_hours"])),
        "Loss probability": list(map(formats.loss, results["nines"])),
        "Nines": list(map(formats.nines, results["nines"])),
    }


def shape_of(columns: Columns) -> tuple[int, ...]:
    return np.broadcast_shapes(*map(np.shape, columns.values()))


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    shape = shape_of(columns)
    lists = [np.broadcast_to(values, shape).ravel().tolist() for values in columns.values()]
    for row in zip(*lists, strict=True):
        yield {
            key: None if isinstance(value, float) and math.isnan(value) else value
            for key, value in zip(columns, row, strict=True)
        }
