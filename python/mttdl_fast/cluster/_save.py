"""Computes the chunks that a store lacks."""

from __future__ import annotations

import errno
import functools
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import NDArray

from mttdl_fast._extras import require
from mttdl_fast._warnings import held_back, warn
from mttdl_fast.cluster import _store, _tasks
from mttdl_fast.cluster._grid import Evaluator, Grid
from mttdl_fast.cluster._lazy import grid_of
from mttdl_fast.cluster._store import Index, Store

if TYPE_CHECKING:
    import xarray as xr

_ADVICE = "The chunks written so far are kept: call save again to resume."


def save(
    lazy: xr.DataArray, path: str | os.PathLike[str], *, progress: bool = True
) -> xr.DataArray:
    """Writes the result of `sweep` to a Zarr store, and returns it as read lazily from there.

    Called again after an interruption, it computes only the missing chunks. Until then they read
    as NaN, and the store's attribute ``complete`` is false. If `path` holds anything but a store
    of this same sweep, it raises FileExistsError and changes nothing.

    On a cluster, every worker must see `path`. `progress` shows a bar on standard error.
    """
    for module in ("zarr", "tqdm"):
        require(module, "cluster")
    grid = grid_of(lazy)
    folder = _folder(path)
    if _store.is_vacant(folder):
        try:
            store = _store.create(folder, grid, tuple(max(n, 1) for n in lazy.data.chunksize))
        except OSError as error:
            raise _explained(error, f"cannot create {folder}") from error
    else:
        store = _store.reopen(folder, grid)

    try:
        messages = _finish(store, grid, progress)
    except OSError as error:
        raise _explained(error, f"cannot finish {folder}", _ADVICE) from error
    except BaseException as error:
        error.add_note(f"{folder} is unfinished. {_ADVICE}")
        raise
    for message in messages:
        warn(message)
    saved: xr.DataArray = require("xarray", "cluster").open_zarr(folder)[grid.name]
    return saved


def _folder(path: str | os.PathLike[str]) -> Path:
    if isinstance(path, str) and ("://" in path or not path):
        raise ValueError(f"path must name a folder on a local or shared file system; got {path!r}")
    # Absolute, since a worker has a working directory of its own.
    folder = Path(path).expanduser().resolve()
    if folder == Path.cwd() and _store.is_vacant(folder):
        raise ValueError("a new store cannot replace the working directory; name a folder in it")
    return folder


def _explained(error: OSError, action: str, advice: str = "") -> OSError:
    message = f"{action}: {error.strerror or error}. {advice}".rstrip()
    return OSError(message) if error.errno is None else OSError(error.errno, message)


def _finish(store: Store, grid: Grid, progress: bool) -> set[str]:
    """Returns the warnings of the metric."""
    messages: set[str] = set()
    if missing := store.missing():
        store.mark(complete=False)
        store.check_room(len(missing))
        messages = _compute(store, grid, missing, progress)
        if unseen := store.missing():
            raise OSError(
                errno.EIO, f"{len(unseen):,} chunks that were written cannot be seen from here"
            )
    store.remove_partial_files()
    store.mark(complete=True)
    return messages


def _compute(store: Store, grid: Grid, missing: list[Index], progress: bool) -> set[str]:
    def task(index: Index) -> Callable[[], list[str]]:
        parts = zip(grid.axes.values(), store.region(index), strict=True)
        slices = [axis[part] for axis, part in parts]
        return functools.partial(_write_chunk, store, index, grid.evaluator, slices)

    messages: set[str] = set()
    with require("tqdm.auto", "cluster").tqdm(
        desc=grid.name,
        total=store.chunk_count,
        initial=store.chunk_count - len(missing),
        unit="chunk",
        disable=not progress,
    ) as bar:

        def on_result(warnings: list[str]) -> None:
            messages.update(warnings)
            bar.update()

        _tasks.run("save", map(task, missing), on_result)
    return messages


def _write_chunk(
    store: Store, index: Index, evaluator: Evaluator, slices: list[NDArray[Any]]
) -> list[str]:
    """One task computes a chunk and writes it, so that no values travel between workers."""
    with held_back() as messages:
        values = evaluator(*slices)
    store.write(index, values)
    return list(messages)
