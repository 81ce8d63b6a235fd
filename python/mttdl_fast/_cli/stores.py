"""A sweep as a Zarr store, which keeps its axes as dimensions."""

from pathlib import Path

from mttdl_fast._cli.grid import Grid
from mttdl_fast._cli.records import Columns, layout_columns
from mttdl_fast._extras import require


def check_installed() -> None:
    require("xarray", "cluster")
    require("zarr", "cluster")


def write_zarr(grid: Grid, results: Columns, path: Path) -> None:
    dimensions = ("layout", *grid.axes)
    layouts = {key: ("layout", values) for key, values in layout_columns(grid.layouts).items()}
    dataset = require("xarray", "cluster").Dataset(
        {key: (dimensions, values) for key, values in results.items()},
        coords={**layouts, **grid.axes},
        attrs=dict(grid.fixed),
    )
    # Format 2 has settled specifications for text coordinates and consolidated metadata.
    dataset.to_zarr(path, mode="w-", zarr_format=2, consolidated=True)
