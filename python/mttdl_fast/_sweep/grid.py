"""A metric on every combination of its parameters: evaluated whole, or a part at a time."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.engine import one_thread_by_default
from mttdl_fast._calls.memory import allocate, check_fits
from mttdl_fast._calls.warnings import held_back, warn
from mttdl_fast._codes.arrays import label_of, labels_of
from mttdl_fast._codes.code import Code

# These say how to compute, and describe no design.
OPTIONS = ("threads", "errors")

Region = tuple[slice, ...]


@dataclass(frozen=True, eq=False)
class Grid:
    """An axis of objects holds codes or names."""

    metric: Callable[..., Any]
    axes: dict[str, NDArray[Any]]
    fixed: dict[str, Any]
    dtype: np.dtype[Any] | None = None
    """What every part must give, if that was settled beforehand."""
    per_point: tuple[int, ...] = ()
    """The leading axes of the values, for a metric with several results."""
    in_tasks: bool = False
    """Whether the metric's own calls of this library are to take one thread unless told."""

    @property
    def name(self) -> str:
        return metric_name(self.metric)

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def labels(self) -> dict[str, NDArray[Any]]:
        """A copy of the axes, with text in place of objects."""
        return {
            name: labels_of(axis) if axis.dtype == object else axis.copy()
            for name, axis in self.axes.items()
        }

    def described(self) -> dict[str, Any]:
        """The fixed parameters that describe the design, with a code by its name."""
        return {
            name: label_of(value) if isinstance(value, Code) else value
            for name, value in self.fixed.items()
            if name not in OPTIONS
        }

    def views(self) -> dict[str, NDArray[Any]]:
        """Each axis along its own dimension, so that they broadcast to the grid."""
        spread = np.meshgrid(*self.axes.values(), indexing="ij", sparse=True, copy=False)
        return dict(zip(self.axes, spread, strict=True))

    def along(self, axes: Sequence[NDArray[Any]]) -> Grid:
        return replace(self, axes=dict(zip(self.axes, axes, strict=True)))

    def part(self, region: Region) -> Grid:
        return self.along([x[cut] for x, cut in zip(self.axes.values(), region, strict=True)])

    def regions(self, most_points: int) -> Iterator[Region]:
        """Parts whose points follow each other as the rows of a table do, last axis fastest."""
        shape = self.shape
        whole = next(k for k in range(len(shape) + 1) if math.prod(shape[k:]) <= most_points)
        rest = (slice(None),) * (len(shape) - whole)
        if whole == 0:
            yield rest
            return
        step = most_points // math.prod(shape[whole:])
        for index in np.ndindex(*shape[: whole - 1]):
            for start in range(0, shape[whole - 1], step):
                yield (*(slice(i, i + 1) for i in index), slice(start, start + step), *rest)

    def evaluate(self) -> NDArray[Any]:
        check_fits(self.shape)
        values = self._for_each_repair() if "repair" in self.axes else self._in_one_call()
        if self.dtype is None:
            return values
        if not np.can_cast(values.dtype, self.dtype):
            raise TypeError(
                f"{self.name} gave {self.dtype} at the first point of the grid and "
                f"{values.dtype} later; make it give one dtype"
            )
        return values.astype(self.dtype, copy=False)

    def _in_one_call(self, **more: object) -> NDArray[Any]:
        with one_thread_by_default() if self.in_tasks else nullcontext():
            result = self.metric(**self.views(), **self.fixed, **more)
        if isinstance(result, tuple | dict):
            raise TypeError(f"a sweep needs one number a point, and {self.name} gives several")
        values = np.asarray(result)
        shape = (*self.per_point, *self.shape)
        return values if values.shape == shape else np.broadcast_to(values, shape).copy()

    def _for_each_repair(self) -> NDArray[Any]:
        """A discipline is a name and cannot broadcast, so each gets its own call and slice."""
        rest = replace(self, axes={name: x for name, x in self.axes.items() if name != "repair"})
        stack = allocate((len(self.axes["repair"]), *self.per_point, *rest.shape))[0]
        writes_in_place = "out" in inspect.signature(self.metric).parameters
        with held_back() as messages:
            for index, repair in enumerate(self.axes["repair"].tolist()):
                part = stack[index, ...]
                if writes_in_place:
                    rest._in_one_call(repair=repair, out=part)
                else:
                    part[...] = rest._in_one_call(repair=repair)
        for message in messages:
            warn(message)
        return np.moveaxis(stack, 0, len(self.per_point) + list(self.axes).index("repair"))


def metric_name(metric: Callable[..., Any]) -> str:
    return str(getattr(getattr(metric, "func", metric), "__name__", "value"))


def is_built_in(metric: Callable[..., Any]) -> bool:
    module = getattr(getattr(metric, "func", metric), "__module__", None)
    return str(module).partition(".")[0] == "mttdl_fast"
