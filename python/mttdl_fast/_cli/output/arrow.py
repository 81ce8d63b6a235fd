"""Streams of result columns as Arrow tables.

They are built from buffers, since pyarrow.array imports pandas, which takes longer than a million
rows do.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._cli.output.records import Columns, shape_of

_ROW_GROUP_ROWS = 2**17


def arrow_tables(parts: Iterable[Columns]) -> Iterator[Any]:
    """Each is long enough for a row group of Parquet, with its texts as dictionaries."""
    arrow = require("pyarrow", "cli")
    batches: list[Any] = []
    earlier: dict[str, tuple[object, Any]] = {}
    for part in parts:
        shape = shape_of(part)
        for key, values in zip(part, map(np.asarray, part.values()), strict=True):
            # Most columns of a sweep are the same from one part to the next.
            source = object() if values.shape == shape else (shape, _identity(values))
            if key not in earlier or earlier[key][0] != source:
                build = _texts if values.dtype.kind in "OU" else _numbers
                earlier[key] = source, build(arrow, values, shape)
        batches.append(arrow.RecordBatch.from_arrays([earlier[x][1] for x in part], list(part)))
        if sum(map(len, batches)) >= _ROW_GROUP_ROWS:
            yield arrow.Table.from_batches(batches)
            batches = []
    if batches:
        yield arrow.Table.from_batches(batches)


def _identity(values: NDArray[Any]) -> object:
    return values.shape, values.tolist() if values.dtype == object else values.tobytes()


def _flat(values: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.ascontiguousarray(np.broadcast_to(values, shape)).reshape(-1)


def _numbers(arrow: Any, values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    flat, present = _flat(values, shape), None
    if np.isnan(values).any():
        present = arrow.py_buffer(np.packbits(~np.isnan(flat), bitorder="little"))
    kind = arrow.type_for_alias(flat.dtype.name)
    return arrow.Array.from_buffers(kind, flat.size, [present, arrow.py_buffer(flat)])


def _texts(arrow: Any, values: NDArray[Any], shape: tuple[int, ...]) -> Any:
    texts = [text.encode() for text in values.ravel().tolist()]
    ends = np.cumsum([0, *map(len, texts)], dtype=np.int32)
    buffers = map(arrow.py_buffer, (ends, b"".join(texts)))
    which = _numbers(arrow, np.arange(len(texts), dtype=np.int32).reshape(values.shape), shape)
    return arrow.DictionaryArray.from_arrays(
        which, arrow.StringArray.from_buffers(len(texts), *buffers)
    )
