"""A metric and its parameters: checked as a whole, and evaluated a block at a time."""

import inspect
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._sweep import OPTIONS, metric_name, split_parameters, sweep
from mttdl_fast._warnings import held_back


@dataclass(frozen=True, eq=False)
class Evaluator:
    """All that a task needs besides its slice of each axis."""

    metric: Callable[..., Any]
    names: tuple[str, ...]
    fixed: dict[str, Any]
    dtype: np.dtype[Any]

    def __call__(self, *slices: NDArray[Any]) -> NDArray[Any]:
        values = sweep(self.metric, **dict(zip(self.names, slices, strict=True)), **self.fixed)
        if not np.can_cast(values.values.dtype, self.dtype):
            raise TypeError(
                f"{values.metric} gave {self.dtype} at the first point of the grid and "
                f"{values.values.dtype} later; make it give one dtype"
            )
        return values.values.astype(self.dtype, copy=False)


@dataclass(frozen=True, eq=False)
class Grid:
    evaluator: Evaluator
    axes: dict[str, NDArray[Any]]

    @property
    def name(self) -> str:
        return metric_name(self.evaluator.metric)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())


def checked_grid(metric: Callable[..., Any], parameters: Mapping[str, Any]) -> Grid:
    """Raises now what a task would otherwise raise hours into the work."""
    axes, fixed = split_parameters(metric, parameters)
    axes = {name: axis.copy() for name, axis in axes.items()}
    known = inspect.signature(metric).parameters
    threads = known.get("threads")
    if threads is not None and threads.default is None and "threads" not in axes:
        fixed.setdefault("threads", 1)  # Dask already runs a task on each core.

    first = {name: axis[:1] for name, axis in axes.items()}
    with held_back():
        if is_built_in(metric) and "errors" in known:  # In these, every number may be an array.
            _check_axes(metric, axes, fixed)
        dtype = sweep(metric, **first, **fixed).values.dtype
    if dtype.kind in "iu" and _may_give_nan(axes, fixed):
        dtype = np.dtype(np.float64)
    return Grid(Evaluator(metric, tuple(axes), fixed, dtype), axes)


def is_built_in(metric: Callable[..., Any]) -> bool:
    module = getattr(getattr(metric, "func", metric), "__module__", None)
    return str(module).partition(".")[0] == "mttdl_fast"


def _check_axes(
    metric: Callable[..., Any], axes: Mapping[str, NDArray[Any]], fixed: Mapping[str, Any]
) -> None:
    """On a batch of no points, a function of this library checks its inputs and solves nothing."""
    if any(len(axis) == 0 for axis in axes.values()):
        return
    point = {name: axis[0].item() for name, axis in axes.items()} | dict(fixed)
    numeric = [name for name in point if isinstance(point[name], numbers.Real)]
    for name in (name for name in axes if name in numeric):
        other = next((each for each in numeric if each not in (name, *OPTIONS)), None)
        if other is not None:
            metric(**point | {name: axes[name], other: np.empty((0, 1))})


def _may_give_nan(axes: Mapping[str, NDArray[Any]], fixed: Mapping[str, Any]) -> bool:
    floats = (axis for axis in axes.values() if axis.dtype.kind == "f")
    return fixed.get("errors") == "nan" or any(np.isnan(axis).any() for axis in floats)
