"""What a store holds besides its chunks: making that, and telling whether a store has it."""

import math
import os
import shutil
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._io.atomic import PARTIAL, partial_name, write_json
from mttdl_fast._store.store import DTYPE, ZARR_FORMAT, Store, consolidate, zarr_store

DIMENSIONS = "_ARRAY_DIMENSIONS"
_RACE_TIMEOUT_SECONDS = 5


@dataclass(frozen=True)
class Schema:
    variables: tuple[str, ...]
    axes: Mapping[str, NDArray[Any]]
    """Text is of a fixed length in the store, unless it comes as objects."""
    attributes: Mapping[str, Any]
    coordinates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Further coordinates along the first axis."""
    extra_files: Mapping[str, object] = field(default_factory=dict)
    """Files of JSON that Zarr does not read, by their path in the store."""

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())

    def differing_axes(self, group: Any) -> Iterator[str]:
        names = group[self.variables[0]].attrs[DIMENSIONS]
        if names != list(self.axes):
            yield f"its axes are ({', '.join(names)}), not ({', '.join(self.axes)})"
            return
        for name, axis in {**self.axes, **self.coordinates}.items():
            stored = group[name][...]
            stored = stored.astype(object) if axis.dtype == object else stored
            if not np.array_equal(stored, axis, equal_nan=axis.dtype.kind == "f"):
                yield f"its {name} axis has other values"

    def store_in(self, path: Path, group: Any) -> Store | None:
        """Returns the store with its own chunk shape, or None if its layout is not ours."""
        chunks = group[self.variables[0]].chunks
        for array in (group[name] for name in self.variables):
            coding = (array.dtype, array.compressors, array.filters, array.order)
            if (array.shape, array.chunks, *coding) != (self.shape, chunks, DTYPE, (), (), "C"):
                return None
        return Store(path, self.variables, self.shape, chunks)


def open_group(path: Path) -> Any:
    store = zarr_store(path).with_read_only(True)
    return require("zarr", "cluster").open_group(store, mode="r", use_consolidated=False)


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and all(x.match(PARTIAL) for x in path.iterdir()))


def create(path: Path, schema: Schema, chunks: tuple[int, ...]) -> Store | None:
    """Makes a store with no chunks, or returns None if another process just made one there.

    It is built apart and moved into place, so that none is ever seen half made. A folder that
    exists is kept: it may be a mount point, and has its own mode and group.
    """
    store = Store(path, schema.variables, schema.shape, chunks)
    store.check_room(store.chunk_count)
    draft = (path if path.exists() else path.parent) / partial_name()
    try:
        _write_metadata(draft, schema, chunks)
        if draft.parent != path:
            draft.rename(path)
        else:
            # No folder is renamed over a full one, so the first settles a race. It is named, and
            # not looked for, since a save that has finished removes other drafts. The last file
            # makes it a store.
            (draft / schema.variables[0]).rename(path / schema.variables[0])
            for entry in sorted(draft.iterdir(), key=lambda x: (x.is_file(), x.name == ".zgroup")):
                entry.rename(path / entry.name)
    except OSError:
        if is_vacant(path) or not _becomes_a_store(path):
            raise
        return None
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return store


def await_rival(path: Path) -> None:
    """Gives another process the time that it needs to move its new store into this folder."""
    if path.is_dir() and any(draft.is_dir() for draft in path.glob(PARTIAL)):
        _becomes_a_store(path)


def _becomes_a_store(path: Path) -> bool:
    deadline = time.monotonic() + _RACE_TIMEOUT_SECONDS
    while not (path / ".zgroup").exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return (path / ".zgroup").exists()


def _write_metadata(path: Path, schema: Schema, chunks: tuple[int, ...]) -> None:
    attributes = {**schema.attributes, "complete": False}
    group = require("zarr", "cluster").create_group(
        zarr_store(path), zarr_format=ZARR_FORMAT, attributes=attributes
    )
    for name, values in {**schema.axes, **schema.coordinates}.items():
        group.create_array(
            name,
            shape=values.shape,
            dtype=str if values.dtype == object else values.dtype,
            compressors=None,
            fill_value=None,  # xarray would read any other as missing data.
            attributes={DIMENSIONS: [name if name in schema.axes else next(iter(schema.axes))]},
            config={"write_empty_chunks": True},
        )[...] = values
    more = {"coordinates": " ".join(schema.coordinates)} if schema.coordinates else {}
    for name in schema.variables:
        group.create_array(
            name,
            shape=schema.shape,
            chunks=chunks,
            dtype=DTYPE,
            compressors=None,
            fill_value=math.nan,
            order="C",
            attributes={**more, DIMENSIONS: list(schema.axes)},
        )
    consolidate(path)
    for file in filter(Path.is_file, path.rglob("*")):
        with file.open("rb+") as stream:
            os.fsync(stream.fileno())
    for name, content in schema.extra_files.items():
        write_json(path / name, content)
