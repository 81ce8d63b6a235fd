"""A grid as a lazy array, and the way back from the array to its grid."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from numpy.typing import NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._sweep.axes import checked_for_later, grid_of
from mttdl_fast._sweep.chunks import chunk_shape
from mttdl_fast._sweep.grid import Grid
from mttdl_fast._sweep.result import labelled_grid
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_ORIGIN = "mttdl_fast_origin"


class _Origin(NamedTuple):
    grid: Grid
    # Dask gives the result of every operation a new name, whereas attributes outlive most.
    dask_name: str


def sweep(
    metric: Callable[..., Any], /, *, chunks: Mapping[str, int] | None = None, **parameters: Any
) -> xr.DataArray:
    """The grid of `mttdl_fast.sweep` as a lazy array, with the same values.

    The parameters are checked now. A chunk is computed when Dask needs it, on one thread unless
    `threads` is given, so a reduction needs memory for only a few chunks at a time.

    `chunks` sets the length of a chunk along some axes, with -1 for a whole axis. The other axes
    are cut to give chunks of up to 4 million points.
    """
    dask_array = require("dask.array", "cluster")
    require("xarray", "cluster")
    grid = grid_of(metric, parameters)
    threads = inspect.signature(metric).parameters.get("threads")
    if threads is not None and threads.default is None and "threads" not in grid.axes:
        grid.fixed.setdefault("threads", 1)  # Dask already runs a task on each core.
    grid = checked_for_later(replace(grid, in_tasks=threads is None))
    extents = chunk_shape(dict(zip(grid.axes, grid.shape, strict=True)), chunks)
    operands = []
    for (name, axis), extent in zip(grid.axes.items(), extents, strict=True):
        operands += [dask_array.from_array(axis, chunks=extent), (name,)]
    meta = dask_array.utils.meta_from_array(None, len(extents), grid.dtype)
    block = functools.partial(_evaluate, grid.part((slice(0),) * len(extents)))
    values = dask_array.blockwise(
        block, tuple(grid.axes), *operands, token=grid.name, meta=meta, align_arrays=False
    )
    lazy = _labelled(values, grid)
    lazy.encoding[_ORIGIN] = _Origin(grid, values.name)
    return lazy


def _evaluate(grid: Grid, *slices: NDArray[Any]) -> NDArray[Any]:
    return grid.along(slices).evaluate()


def _labelled(values: Any, grid: Grid) -> xr.DataArray:
    return labelled_grid(values, grid.labels(), grid.name, grid.described())


def grid_behind(lazy: xr.DataArray) -> Grid:
    """The grid that `lazy` was made from, provided that it still is that grid."""
    if not isinstance(lazy, require("xarray", "cluster").DataArray):
        raise TypeError(f"save takes the result of cluster.sweep; got {type(lazy).__name__}")
    origin: _Origin | None = lazy.encoding.get(_ORIGIN)
    if origin is None or not _is_untouched(lazy, origin):
        raise InputError(
            "save takes the result of cluster.sweep as it came, and this array is another, or was "
            "sliced, rechunked, computed or changed since. Give cluster.sweep the axes and the "
            "chunks= that you want, or write this array with its own to_zarr"
        )
    return origin.grid


def _is_untouched(lazy: xr.DataArray, origin: _Origin) -> bool:
    if lazy.chunks is None or lazy.data.name != origin.dask_name:
        return False
    fresh = _labelled(lazy.data, origin.grid)
    return (lazy.name, lazy.dims) == (fresh.name, fresh.dims) and _labels(lazy).identical(
        _labels(fresh)
    )


def _labels(array: xr.DataArray) -> xr.Dataset:
    return array.coords.to_dataset().assign_attrs(array.attrs)
