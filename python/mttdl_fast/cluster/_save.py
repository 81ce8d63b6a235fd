"""Saves a lazy sweep to a store, or resumes that."""

from __future__ import annotations

import functools
import os
from pathlib import Path
from typing import TYPE_CHECKING

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.warnings import warn
from mttdl_fast._store.filling import chunks_to_do, fill
from mttdl_fast._store.schema import Schema, await_rival, create, is_vacant, open_group
from mttdl_fast._store.store import Store, zarr_store
from mttdl_fast._sweep.grid import Grid
from mttdl_fast._sweep.netcdf import allow_netcdf
from mttdl_fast.cluster import _tasks
from mttdl_fast.cluster._lazy import grid_behind
from mttdl_fast.cluster._record import FORMAT_KEY, FORMAT_VERSION, differences, new_record
from mttdl_fast.errors import InputError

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
    grid = grid_behind(lazy)
    folder = _folder(path)
    schema = Schema((grid.name,), grid.labels(), new_record(grid))
    store = None
    if is_vacant(folder):
        try:
            store = create(folder, schema, tuple(max(n, 1) for n in lazy.data.chunksize))
        except OSError as error:
            raise _explained(error, f"cannot create {folder}") from error
    store = store or _reopen(folder, schema, grid)

    try:
        messages = _finish(store, grid, progress)
    except OSError as error:
        raise _explained(error, f"cannot finish {folder}", _ADVICE) from error
    except BaseException as error:
        error.add_note(f"{folder} is unfinished. {_ADVICE}")
        raise
    for message in messages:
        warn(message)
    xarray = require("xarray", "cluster")
    saved: xr.DataArray = xarray.open_zarr(zarr_store(folder))[grid.name]
    allow_netcdf(saved, xarray)
    return saved


def _folder(path: str | os.PathLike[str]) -> Path:
    if isinstance(path, str) and ("://" in path or not path):
        raise InputError(f"path must name a folder on a local or shared file system; got {path!r}")
    # Absolute, since a worker has a working directory of its own.
    try:
        folder = Path(path).expanduser().resolve()
    except (ValueError, RuntimeError) as error:  # a null byte, or an unknown ~user
        raise InputError(f"path {str(path)!r} cannot be resolved: {error}") from None
    if folder == Path.cwd() and is_vacant(folder):
        raise InputError("the working directory cannot become a store; name a folder in it")
    return folder


def _reopen(path: Path, schema: Schema, grid: Grid) -> Store:
    """The store at `path`, if it is a store of `grid`."""

    def refusal(reason: str) -> FileExistsError:
        return FileExistsError(f"{path} {reason}. It is left as it is; choose another path")

    await_rival(path)
    try:
        group = open_group(path)
        version = group.attrs[FORMAT_KEY]
    except (FileNotFoundError, NotADirectoryError, KeyError, TypeError, ValueError) as error:
        raise refusal("is not a store that cluster.save wrote") from error
    if version != FORMAT_VERSION:
        raise refusal(
            f"has format version {version}, and this release of mttdl_fast knows only up to "
            f"{FORMAT_VERSION}"
        )
    try:
        found = list(differences(group.attrs, grid)) or list(schema.differing_axes(group))
        if not found and group.attrs.get("codes") != schema.attributes.get("codes"):
            found = ["its codes have the same names, but survive other failures"]
        if found:
            raise refusal(f"holds another sweep: {'; '.join(found)}")
        store = schema.store_in(path, group)
    except (KeyError, TypeError, ValueError) as error:
        raise refusal(f"is damaged ({error!r})") from error
    if store is None or "complete" not in group.attrs:
        raise refusal("was rewritten by another program")
    return store


def _explained(error: OSError, action: str, advice: str = "") -> OSError:
    message = f"{action}: {error.strerror or error}. {advice}".rstrip()
    return OSError(message) if error.errno is None else OSError(error.errno, message)


def _finish(store: Store, grid: Grid, progress: bool) -> set[str]:
    """Computes the missing chunks, and returns the warnings of the metric."""
    chunks = chunks_to_do(store)
    with require("tqdm.auto", "cluster").tqdm(
        desc=grid.name,
        total=store.chunk_count,
        initial=store.chunk_count - len(chunks),
        unit="chunk",
        disable=not (progress and chunks),
    ) as bar:
        messages = fill(store, grid, chunks, functools.partial(_tasks.run, "save"), bar.update)
    store.mark(True)
    return messages
