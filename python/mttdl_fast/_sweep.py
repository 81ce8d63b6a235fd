"""Grids of designs, with one axis for each parameter that varies."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mttdl_fast._arguments import REPAIRS, as_numbers, choice
from mttdl_fast._extras import require
from mttdl_fast._memory import allocate, check_fits
from mttdl_fast._warnings import held_back, warn

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

# These say how to compute, and describe no design.
OPTIONS = ("threads", "errors")


@dataclass(frozen=True, eq=False)
class Sweep:
    """The values of a metric on a grid."""

    values: NDArray[Any]
    """One dimension for each axis, in their order."""
    axes: dict[str, NDArray[Any]]
    """The values of each parameter that varies."""
    metric: str = "value"
    """The name of the function."""
    fixed: dict[str, Any] = field(default_factory=dict)
    """The parameters that were given one value."""

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def __repr__(self) -> str:
        axes = ", ".join(f"{name}: {len(axis)}" for name, axis in self.axes.items())
        return f"<Sweep of {self.metric} ({axes})>"

    def to_xarray(self) -> xr.DataArray:
        """The values, not copied, with the axes as coordinates and `fixed` as attributes."""
        return labelled_grid(self.values, self.axes, self.metric, self.fixed)

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each point, with a column for each axis and a last one for the metric."""
        pandas = require("pandas", "cluster")
        if self.metric in self.axes:
            raise ValueError(f"the metric and an axis are both named {self.metric!r}; rename one")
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
        from mttdl_fast._plot import draw

        return draw(self, ax, x)


def _attributes(fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fixed.items() if value is not None}


def labelled_grid(
    values: Any, axes: Mapping[str, NDArray[Any]], metric: str, fixed: Mapping[str, Any]
) -> xr.DataArray:
    array: xr.DataArray = require("xarray", "cluster").DataArray(
        values, coords=dict(axes), dims=list(axes), name=metric, attrs=_attributes(fixed)
    )
    return array


def described(fixed: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fixed.items() if name not in OPTIONS}


def split_parameters(
    metric: Callable[..., Any], parameters: Mapping[str, Any]
) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The axes of a grid, and its fixed parameters."""
    if not callable(metric):
        raise TypeError(f"metric must be a function such as mttdl_fast.mttdl; got {metric!r}")
    known = inspect.signature(metric).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in known.values())
    axes, fixed = {}, {}
    for name, value in parameters.items():
        if name == "out" or not (takes_any or name in known):
            names = ", ".join(each for each in known if each != "out")
            raise ValueError(
                f"a sweep of {metric_name(metric)} has no parameter {name!r}; it has {names}"
            )
        if name == "defects":
            raise ValueError("defects is one vector and no axis; bind it with functools.partial")
        if isinstance(value, Iterator | Set | Mapping):
            raise TypeError(f"{name} must be a number or a sequence; got {type(value).__name__}")
        if isinstance(value, range | list | tuple) or np.ndim(value) > 0:
            axes[name] = _axis(name, value)
        else:
            fixed[name] = _scalar(value)
    return axes, fixed


def _scalar(value: Any) -> Any:
    """A Python number for an array of no dimensions, whose labels would not fit the grid."""
    if not hasattr(value, "__array__") or hasattr(value, "unit") or hasattr(value, "magnitude"):
        return value
    return math.nan if np.ma.is_masked(value) else np.asarray(value).item()


def metric_name(metric: Callable[..., Any]) -> str:
    return str(getattr(getattr(metric, "func", metric), "__name__", "value"))


def _axis(name: str, value: Any) -> NDArray[Any]:
    if name == "repair":
        return np.array([REPAIRS[choice(name, each, REPAIRS)] for each in value], dtype=str)
    axis = as_numbers(name, value)
    if axis.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional to be an axis; got shape {axis.shape}")
    # pandas, and so xarray, can index by neither half floats nor the other byte order.
    if axis.dtype.kind == "f" and axis.itemsize not in (4, 8):
        return axis.astype(np.float64)
    return axis.astype(axis.dtype.newbyteorder("="), copy=False)


def _evaluate(
    metric: Callable[..., Any], axes: Mapping[str, NDArray[Any]], fixed: Mapping[str, Any]
) -> NDArray[Any]:
    shape = tuple(len(axis) for axis in axes.values())
    views = dict(
        zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True, copy=False), strict=True)
    )
    result = metric(**views, **fixed)
    if isinstance(result, tuple):
        raise TypeError(
            f"a sweep needs one number a point, and {metric_name(metric)} gives several"
        )
    values = np.asarray(result)
    return values if values.shape == shape else np.broadcast_to(values, shape).copy()


def _evaluate_each_repair(
    metric: Callable[..., Any], axes: Mapping[str, NDArray[Any]], fixed: Mapping[str, Any]
) -> NDArray[Any]:
    """A discipline is a name and cannot broadcast, so each gets its own call and slice."""
    numeric = {name: axis for name, axis in axes.items() if name != "repair"}
    stack = allocate((len(axes["repair"]), *(len(axis) for axis in numeric.values())))[0]
    writes_in_place = "out" in inspect.signature(metric).parameters
    with held_back() as messages:
        for index, repair in enumerate(axes["repair"].tolist()):
            part = stack[index, ...]
            if writes_in_place:
                _evaluate(metric, numeric, {**fixed, "repair": repair, "out": part})
            else:
                part[...] = _evaluate(metric, numeric, {**fixed, "repair": repair})
    for message in messages:
        warn(message)
    return np.moveaxis(stack, 0, list(axes).index("repair"))


def sweep(metric: Callable[..., Any], /, **parameters: Any) -> Sweep:
    """Evaluates `metric` on every combination of its parameters.

    Each keyword with a sequence for its value is an axis, in the order given; `repair` may be one
    too. No input grid is built, so the memory needed is that of the result.
    """
    axes, fixed = split_parameters(metric, parameters)
    check_fits(tuple(len(axis) for axis in axes.values()))
    values = (_evaluate_each_repair if "repair" in axes else _evaluate)(metric, axes, fixed)
    owned = {name: axis.copy() for name, axis in axes.items()}
    return Sweep(values, owned, metric_name(metric), described(fixed))
