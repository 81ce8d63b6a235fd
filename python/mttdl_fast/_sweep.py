"""Grids of designs, with one axis for each parameter that varies."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from mttdl_fast._arguments import REPAIRS, as_numbers, choice
from mttdl_fast._memory import allocate, check_fits
from mttdl_fast._warnings import held_back, warn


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
                f"a sweep of {_name(metric)} has no parameter {name!r}; it has {names}"
            )
        if isinstance(value, Iterator | Set | Mapping):
            raise TypeError(f"{name} must be a number or a sequence; got {type(value).__name__}")
        if isinstance(value, range | list | tuple) or np.ndim(value) > 0:
            axes[name] = _axis(name, value)
        else:
            fixed[name] = value
    return axes, fixed


def _name(metric: Callable[..., Any]) -> str:
    return str(getattr(getattr(metric, "func", metric), "__name__", "value"))


def _axis(name: str, value: Any) -> NDArray[Any]:
    if name == "repair":
        return np.array([REPAIRS[choice(name, each, REPAIRS)] for each in value], dtype=str)
    axis = as_numbers(name, value)
    if axis.ndim != 1:
        raise ValueError(f"{name} must be one-dimensional to be an axis; got shape {axis.shape}")
    return axis


def _evaluate(
    metric: Callable[..., Any], axes: Mapping[str, NDArray[Any]], fixed: Mapping[str, Any]
) -> NDArray[Any]:
    shape = tuple(len(axis) for axis in axes.values())
    views = dict(
        zip(axes, np.meshgrid(*axes.values(), indexing="ij", sparse=True, copy=False), strict=True)
    )
    result = metric(**views, **fixed)
    if isinstance(result, tuple):
        raise TypeError(f"a sweep needs one number a point, and {_name(metric)} gives several")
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
    described = {name: fixed[name] for name in fixed if name not in ("threads", "errors")}
    return Sweep(
        values, {name: axis.copy() for name, axis in axes.items()}, _name(metric), described
    )
