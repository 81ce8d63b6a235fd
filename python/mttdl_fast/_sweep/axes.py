"""From the keywords of a sweep to its grid."""

import inspect
import math
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping, Set
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.arguments import as_numbers, choice, has_unit, is_masked
from mttdl_fast._calls.warnings import held_back
from mttdl_fast._codes.arrays import as_codes
from mttdl_fast._codes.code import Code
from mttdl_fast._model.failure_model import fields_for_hosts, fields_for_one_group
from mttdl_fast._parameters import REPAIRS
from mttdl_fast._sweep.grid import OPTIONS, Grid, is_built_in, metric_name
from mttdl_fast._sweep.pointwise import Pointwise, axis_of, is_axis, is_pointwise
from mttdl_fast.errors import InputError


def grid_of(metric: Callable[..., Any], parameters: Mapping[str, Any]) -> Grid:
    """A sequence becomes an axis, and any other value a fixed parameter."""
    if not callable(metric):
        raise TypeError(f"metric must be a function such as mttdl_fast.mttdl; got {metric!r}")
    known = inspect.signature(metric).parameters
    takes_any = any(each.kind is each.VAR_KEYWORD for each in known.values())
    if one_by_one := is_pointwise(metric):
        metric = Pointwise(metric)
    elif is_built_in(metric) and "failure_model" in known:
        parameters = _with_fields(metric, parameters, known)
    axes, fixed = {}, {}
    for name, value in parameters.items():
        if name == "out" or not (takes_any or name in known):
            names = ", ".join(each for each in known if each != "out")
            raise InputError(
                f"a sweep of {metric_name(metric)} has no parameter {name!r}; it has {names}"
            )
        if name == "defects":
            raise InputError("defects is one vector and no axis; bind it with functools.partial")
        if isinstance(value, Iterator | Set) or (isinstance(value, Mapping) and not one_by_one):
            raise TypeError(f"{name} must be a number or a sequence; got {type(value).__name__}")
        if one_by_one and is_axis(value):
            axes[name] = axis_of(name, value)
        elif not one_by_one and (isinstance(value, range | list | tuple) or np.ndim(value) > 0):
            axes[name] = _axis(name, value)
        else:
            fixed[name] = _scalar(value)
    return Grid(metric, axes, fixed)


def _with_fields(
    metric: Callable[..., Any], parameters: Mapping[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """A failure model becomes its numbers, which a result can list and a store can record."""
    bound = getattr(metric, "keywords", {})
    given = {name: value for name, value in parameters.items() if name != "failure_model"}
    if "failure_model" in bound:  # by functools.partial
        given["failure_model"] = None
    fields_for = fields_for_hosts if "hosts" in known else fields_for_one_group
    return given | fields_for({**bound, **parameters}, known)


def _scalar(value: Any) -> Any:
    """A Python number for an array of no dimensions, whose labels would not fit the grid."""
    # As a Python number, a year or a nanosecond would be 1. The metric is to refuse it.
    if not hasattr(value, "__array__") or has_unit(value) or np.asarray(value).dtype.kind in "mM":
        return value
    return math.nan if is_masked(value) else np.asarray(value).item()


def _axis(name: str, value: Any) -> NDArray[Any]:
    if name == "repair":
        return np.array([REPAIRS[choice(name, each, REPAIRS)] for each in value], dtype=str)
    # A function of the user's may have a numeric parameter of that name.
    if name == "code" and any(isinstance(each, str | Code) for each in as_codes(value).flat):
        axis = as_codes(value)
    else:
        axis = as_numbers(name, value)
    if axis.ndim != 1:
        raise InputError(f"{name} must be one-dimensional to be an axis; got shape {axis.shape}")
    # pandas, and so xarray, can index by neither half floats nor the other byte order.
    if axis.dtype.kind == "f" and axis.itemsize not in (4, 8):
        return axis.astype(np.float64)
    return axis.astype(axis.dtype.newbyteorder("="), copy=False)


def checked_for_later(grid: Grid) -> Grid:
    """With its own axes and a dtype. Raises now what a part would raise hours into the work."""
    grid = grid.along([axis.copy() for axis in grid.axes.values()])
    with held_back():
        # In these functions, every number may be an array.
        if is_built_in(grid.metric) and "errors" in inspect.signature(grid.metric).parameters:
            _check_axes(grid)
        dtype = grid.part((slice(1),) * len(grid.axes)).evaluate().dtype
    if dtype.kind in "iu" and _may_give_nan(grid):
        dtype = np.dtype(np.float64)
    return replace(grid, dtype=dtype)


def _check_axes(grid: Grid) -> None:
    """On a batch of no points, a function of this library checks its inputs and solves nothing."""
    if grid.size == 0:
        return
    point = {name: axis[:1].item() for name, axis in grid.axes.items()} | grid.fixed
    numeric = [name for name in point if isinstance(point[name], numbers.Real)]
    # The most failed disks must suit every layout, so an empty batch takes another input if it can.
    numeric.sort(key=lambda name: name in ("failed", "parity", "max_parity"))
    for name in sorted(grid.axes.keys() - {"repair"}, key=lambda x: (x != "failed", x)):
        other = next((each for each in numeric if each not in (name, *OPTIONS)), None)
        if other is not None:
            grid.metric(**point | {name: grid.axes[name], other: np.empty((0, 1))})
        if name == "failed":
            point[name] = np.fmax.reduce(grid.axes[name]).item()


def _may_give_nan(grid: Grid) -> bool:
    floats = (axis for axis in grid.axes.values() if axis.dtype.kind == "f")
    return grid.fixed.get("errors") == "nan" or any(np.isnan(axis).any() for axis in floats)
