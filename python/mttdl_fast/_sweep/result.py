"""A sweep in memory, and its views."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mttdl_fast._calls.extras import require
from mttdl_fast._calls.memory import check_fits
from mttdl_fast._sweep.axes import grid_of
from mttdl_fast._sweep.netcdf import allow_netcdf
from mttdl_fast._text.display import Display
from mttdl_fast._text.messages import counted, visible
from mttdl_fast.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Sweep:
    """The values of a metric on a grid."""

    values: NDArray[Any]
    """One dimension for each axis, in their order."""
    axes: dict[str, NDArray[Any]]
    """The values of each parameter that varies; for `code`, their labels."""
    metric: str = "value"
    """The name of the function."""
    fixed: dict[str, Any] = field(default_factory=dict)
    """The parameters that were given one value."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(axis)}" for name, axis in self.axes.items())
        return f"<Sweep of {self.metric} ({axes})>"

    def _display(self) -> Display:
        lines = {"Sweep": f"{self.metric} at {counted(self.values.size, 'point')}"}
        if self.values.dtype.kind in "iuf" and self.values.size:
            ends = (x.reduce(self.values, axis=None) for x in (np.fmin, np.fmax))
            lines["Values"] = " to ".join(f"{x:.6g}" for x in ends)
        if fixed := [f"{name}={_brief(x)}" for name, x in _attributes(self.fixed).items()]:
            lines["Fixed"] = ", ".join(fixed)
        table = {
            "Axis": list(self.axes),
            "Points": [f"{len(axis):,}" for axis in self.axes.values()],
            "First": [_brief(axis[0]) if len(axis) else "-" for axis in self.axes.values()],
            "Last": [_brief(axis[-1]) if len(axis) else "-" for axis in self.axes.values()],
        }
        return Display([lines], [table] if self.axes else [])

    def __str__(self) -> str:
        return self._display().text()

    def _repr_html_(self) -> str:
        return self._display().html()

    def to_xarray(self) -> xr.DataArray:
        """The values, not copied, with the axes as coordinates and `fixed` as attributes."""
        return labelled_grid(self.values, self.axes, self.metric, self.fixed)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point, with a column for each axis and a last one for the metric."""
        pandas = require("pandas", "cluster")
        if self.metric in self.axes:
            raise InputError(f"the metric and an axis are both named {self.metric!r}; rename one")
        check_fits(self.values.shape, copies=len(self.axes) + 2)
        # As objects, the rows share a few strings.
        axes = (x.astype(object) if x.dtype.kind == "U" else x for x in self.axes.values())
        grids = np.meshgrid(*axes, indexing="ij", copy=False)
        columns = dict(zip(self.axes, grids, strict=True)) | {self.metric: self.values}
        frame: pd.DataFrame = pandas.DataFrame(
            {name: grid.flatten() for name, grid in columns.items()}, copy=False
        )
        frame.attrs = dict(_attributes(self.fixed).items())
        return frame

    def plot(self, ax: Axes | None = None, *, x: str | None = None) -> Axes:
        """Draws the sweep on `ax`, or on a new Matplotlib figure, and returns the axes.

        The axis named `x`, by default the longest, runs across, and each combination of the others
        is a line. If there is one other, with more than ten values, the picture is a heat map.
        What spans decades gets a log scale, unless it is a logarithm already or an evenly spaced
        axis. Points that the scale cannot show are left out, and counted in the title.
        """
        from mttdl_fast._sweep.plot import draw

        return draw(self, ax, x)


def _brief(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float | np.floating) else visible(str(value))


def _attributes(fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fixed.items() if value is not None}


def labelled_grid(
    values: Any, axes: Mapping[str, NDArray[Any]], metric: str, fixed: Mapping[str, Any]
) -> xr.DataArray:
    xarray = require("xarray", "cluster")
    array: xr.DataArray = xarray.DataArray(
        values, coords=dict(axes), dims=list(axes), name=metric, attrs=_attributes(fixed)
    )
    allow_netcdf(array, xarray)
    return array


def sweep(metric: Callable[..., Any], /, **parameters: Any) -> Sweep:
    """Evaluates `metric` on every combination of its parameters.

    Each keyword with a sequence for its value is an axis, in the order given; `repair` and `code`
    may be too. No input grid is built, so the memory needed is that of the result.

    The metric may also be the ``assess`` of a `systems.System`. The values are then its nines, with
    the same seed at each point, and any of its options may be an axis.
    """
    grid = grid_of(metric, parameters)
    return Sweep(grid.evaluate(), grid.labels(), grid.name, grid.described())
