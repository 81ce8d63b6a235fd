"""The chunks of a store. Their layout is a stored format: see docs/cluster.md."""

import errno
import math
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._io.atomic import PARTIAL, read_json, write_atomically, write_json
from mttdl_fast._sweep.chunks import pieces
from mttdl_fast._sweep.grid import Region

# Zarr's format 3 has yet to specify text coordinates and consolidated metadata.
ZARR_FORMAT = 2
# Doubles whatever the metric gives, since only NaN can stand for "not computed".
DTYPE = np.dtype("<f8")
_PAGE_BYTES = 4096

Index = tuple[int, ...]


def zarr_store(path: Path) -> Any:
    """Zarr would take a bare path with '::' in it for a chain of URLs."""
    return require("zarr.storage", "cluster").LocalStore(path)


@dataclass(frozen=True)
class Store:
    """Arrays of one shape. The values of several come stacked on a first axis."""

    path: Path
    variables: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def chunk_count(self) -> int:
        return math.prod(map(pieces, self.shape, self.chunks))

    def indices(self) -> Iterator[Index]:
        return iter(np.ndindex(*map(pieces, self.shape, self.chunks)))

    def region(self, index: Index) -> Region:
        return tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True))

    def is_missing(self, index: Index) -> bool:
        """Chunks are not compressed, so the size of a file shows whether it is all there."""
        return not all(self._has_full_size(self._file(name, index)) for name in self.variables)

    def may_be_unflushed(self, index: Index) -> bool:
        """Zeros may be results, or what a power cut left of a file that was never flushed."""
        for name in self.variables:
            with self._file(name, index).open("rb") as file:
                start = file.read(_PAGE_BYTES)
                file.seek(-len(start), os.SEEK_END)
                if bytes(len(start)) in (start, file.read()):
                    return True
        return False

    def check_room(self, chunk_count: int) -> None:
        check_room(self.path, chunk_count * self._chunk_bytes * len(self.variables), "the chunks")

    def write(self, index: Index, values: NDArray[Any]) -> None:
        """Leaves a file alone that is right already, so that a finished store may be read-only."""
        stack = values if len(self.variables) > 1 else [values]
        for name, layer in zip(self.variables, stack, strict=True):
            file = self._file(name, index)
            if not file.parent.is_dir():
                raise FileNotFoundError(
                    errno.ENOENT,
                    "a worker cannot see the store, which must be on a shared file system",
                )
            content = self._padded(layer)
            if not self._has_full_size(file) or file.read_bytes() != content:
                write_atomically(file, content)  # Zarr would rename a file without flushing it.

    def _has_full_size(self, file: Path) -> bool:
        try:
            return file.stat().st_size == self._chunk_bytes
        except FileNotFoundError:
            return False

    def _padded(self, values: NDArray[Any]) -> memoryview:
        chunk = np.asarray(values, DTYPE, order="C")
        if chunk.shape != self.chunks:
            chunk = np.full(self.chunks, np.nan, DTYPE)
            chunk[tuple(map(slice, values.shape))] = values
        return chunk.reshape(-1).data.cast("B")

    def mark(self, complete: bool | None) -> None:
        """Sets the attribute `complete`, or removes it for None. It writes only what differs."""
        stored = read_json(self.path / ".zattrs")
        wanted = {name: value for name, value in stored.items() if name != "complete"}
        if complete is not None:
            wanted = stored | {"complete": complete}
        if stored != wanted:
            write_json(self.path / ".zattrs", wanted)
        # Some readers take the attributes from this copy, which a kill can leave behind them.
        try:
            copy = read_json(self.path / ".zmetadata")
            if copy["metadata"][".zattrs"] != wanted:
                copy["metadata"][".zattrs"] = wanted
                write_json(self.path / ".zmetadata", copy)
        except (FileNotFoundError, KeyError, TypeError, ValueError, RecursionError):
            consolidate(self.path)

    def remove_partial_files(self) -> None:
        for folder in (self.path, *(self.path / name for name in self.variables)):
            for leftover in folder.glob(PARTIAL):
                if leftover.is_dir():
                    shutil.rmtree(leftover, ignore_errors=True)
                else:
                    leftover.unlink(missing_ok=True)

    @property
    def _chunk_bytes(self) -> int:
        return DTYPE.itemsize * math.prod(self.chunks)

    def _file(self, name: str, index: Index) -> Path:
        return self.path / name / (".".join(map(str, index)) or "0")


def consolidate(path: Path) -> None:
    require("zarr", "cluster").consolidate_metadata(zarr_store(path), zarr_format=ZARR_FORMAT)


def check_room(path: Path, needed: int, what: str) -> None:
    disk = shutil.disk_usage(next(p for p in (path, *path.parents) if p.exists()))
    if disk.total and needed > disk.free:  # Some network file systems report no size.
        raise OSError(
            errno.ENOSPC,
            f"{what} need {needed / 1e9:,.1f} GB and {disk.free / 1e9:,.1f} GB is free",
        )
