"""The Zarr store of one grid. Its layout is a stored format: see docs/cluster.md."""

import contextlib
import errno
import json
import math
import shutil
import uuid
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._extras import require
from mttdl_fast.cluster._chunks import pieces
from mttdl_fast.cluster._grid import Grid
from mttdl_fast.cluster._record import FORMAT_KEY, FORMAT_VERSION, differences, new_record

# Zarr's format 3 has yet to specify text coordinates and consolidated metadata.
_ZARR_FORMAT = 2
_DIMENSIONS = "_ARRAY_DIMENSIONS"
# Doubles whatever the metric gives, since only NaN can stand for "not computed".
_DTYPE = np.dtype("<f8")
# By default Zarr leaves out a chunk of NaN, which would then pass for one still to compute.
_KEEP_EMPTY_CHUNKS = {"write_empty_chunks": True}

Index = tuple[int, ...]


@dataclass(frozen=True)
class Store:
    path: Path
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def chunk_count(self) -> int:
        return math.prod(map(pieces, self.shape, self.chunks))

    def region(self, index: Index) -> tuple[slice, ...]:
        return tuple(slice(i * n, (i + 1) * n) for i, n in zip(index, self.chunks, strict=True))

    def missing(self) -> list[Index]:
        """Chunks are not compressed, so the size of a file shows whether it is all there."""
        indices = np.ndindex(*map(pieces, self.shape, self.chunks))
        return [index for index in indices if _size(self._file(index)) != self._chunk_bytes]

    def check_room(self, chunk_count: int) -> None:
        needed = chunk_count * self._chunk_bytes
        disk = shutil.disk_usage(next(p for p in (self.path, *self.path.parents) if p.exists()))
        if disk.total and needed > disk.free:  # Some network file systems report no size.
            raise OSError(
                errno.ENOSPC,
                f"the chunks need {needed / 1e9:,.1f} GB and {disk.free / 1e9:,.1f} GB is free",
            )

    def write(self, index: Index, values: NDArray[Any]) -> None:
        zarr = require("zarr", "cluster")
        try:
            array = zarr.open_array(self.path / self.name, mode="r+", zarr_format=_ZARR_FORMAT)
        except FileNotFoundError:
            raise FileNotFoundError(
                errno.ENOENT, "a worker cannot see the store, which must be on a shared file system"
            ) from None
        if _size(self._file(index)) not in (None, self._chunk_bytes):
            self._file(index).unlink(missing_ok=True)  # Zarr may read a chunk before it writes.
        array.with_config(_KEEP_EMPTY_CHUNKS)[self.region(index)] = values

    def mark(self, *, complete: bool) -> None:
        """Writes only what differs, so that a finished store may be read-only."""
        if _group(self.path, "r").attrs["complete"] != complete:
            _group(self.path, "r+").attrs["complete"] = complete
        if self._consolidated_mark() != complete:
            require("zarr", "cluster").consolidate_metadata(self.path, zarr_format=_ZARR_FORMAT)

    def _consolidated_mark(self) -> object:
        """Some readers take the attributes from this copy, which a kill can leave behind them."""
        try:
            copy = json.loads((self.path / ".zmetadata").read_bytes())
            return copy["metadata"][".zattrs"]["complete"]
        except (FileNotFoundError, KeyError, ValueError):
            return None

    def remove_partial_files(self) -> None:
        """Zarr writes a file under such a name and then renames it, unless it is killed."""
        for folder in (self.path, self.path / self.name):
            for leftover in folder.glob(f"*.{'[0-9a-f]' * 32}.partial"):
                leftover.unlink(missing_ok=True)

    @property
    def _chunk_bytes(self) -> int:
        return _DTYPE.itemsize * math.prod(self.chunks)

    def _file(self, index: Index) -> Path:
        return self.path / self.name / (".".join(map(str, index)) or "0")


def _size(file: Path) -> int | None:
    try:
        return file.stat().st_size
    except FileNotFoundError:
        return None


def _group(path: Path, mode: str) -> Any:
    return require("zarr", "cluster").open_group(path, mode=mode, use_consolidated=False)


def is_vacant(path: Path) -> bool:
    return not path.exists() or (path.is_dir() and not any(path.iterdir()))


def create(path: Path, grid: Grid, chunks: tuple[int, ...]) -> Store:
    """Builds the store beside `path` and renames it, so that none is ever seen half made."""
    record = new_record(grid)
    store = Store(path, grid.name, grid.shape, chunks)
    store.check_room(store.chunk_count)
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        _lay_out(draft, record, grid, chunks)
        with contextlib.suppress(FileNotFoundError):
            path.rmdir()  # Windows renames over no folder, however empty.
        draft.rename(path)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    return store


def _lay_out(path: Path, record: dict[str, Any], grid: Grid, chunks: tuple[int, ...]) -> None:
    zarr = require("zarr", "cluster")
    group = zarr.create_group(path, zarr_format=_ZARR_FORMAT, attributes=record)
    for name, axis in grid.axes.items():
        group.create_array(
            name,
            shape=axis.shape,
            dtype=axis.dtype,
            compressors=None,
            fill_value=None,  # xarray would read any other as missing data.
            attributes={_DIMENSIONS: [name]},
            config=_KEEP_EMPTY_CHUNKS,
        )[...] = axis
    group.create_array(
        grid.name,
        shape=grid.shape,
        chunks=chunks,
        dtype=_DTYPE,
        compressors=None,
        fill_value=math.nan,
        order="C",
        attributes={_DIMENSIONS: list(grid.axes)},
    )
    zarr.consolidate_metadata(path, zarr_format=_ZARR_FORMAT)


def reopen(path: Path, grid: Grid) -> Store:
    """The store at `path`, with the chunks that it was begun with, if it is a store of `grid`."""
    try:
        group = _group(path, "r")
        version = group.attrs[FORMAT_KEY]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError) as error:
        raise _refusal(path, "is not a store that cluster.save wrote") from error
    if version != FORMAT_VERSION:
        raise _refusal(
            path,
            f"has format version {version}, and this release of mttdl_fast knows only up to "
            f"{FORMAT_VERSION}",
        )
    new_record(grid)  # Its errors are about the grid, and must not be blamed on the store.
    try:
        found = list(differences(group.attrs, grid)) or list(_axis_differences(group, grid))
        if found:
            raise _refusal(path, f"holds another sweep: {'; '.join(found)}")
        array = group[grid.name]
        layout = (array.shape, array.dtype, array.compressors, array.filters, array.order)
        if layout != (grid.shape, _DTYPE, (), (), "C") or "complete" not in group.attrs:
            raise _refusal(path, "was rewritten by another program")
    except (KeyError, TypeError, ValueError) as error:
        raise _refusal(path, f"is damaged ({error!r})") from error
    return Store(path, grid.name, grid.shape, array.chunks)


def _axis_differences(group: Any, grid: Grid) -> Iterator[str]:
    names = group[grid.name].attrs[_DIMENSIONS]
    if names != list(grid.axes):
        yield f"its axes are ({', '.join(names)}), not ({', '.join(grid.axes)})"
        return
    for name, axis in grid.axes.items():
        if not np.array_equal(group[name][...], axis, equal_nan=axis.dtype.kind == "f"):
            yield f"its {name} axis has other values"


def _refusal(path: Path, reason: str) -> FileExistsError:
    return FileExistsError(f"{path} {reason}. It is left as it is; choose another path")
