"""What a store says of its contents. This is a stored format: see docs/cluster.md."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import mttdl_fast
from mttdl_fast._sweep import OPTIONS
from mttdl_fast.cluster._grid import Grid, is_built_in

FORMAT_KEY = "mttdl_fast_format"
FORMAT_VERSION = 1


def new_record(grid: Grid) -> dict[str, Any]:
    """The attributes of an unfinished store."""
    metric = grid.evaluator.metric
    if grid.evaluator.dtype.kind not in "biuf":
        raise TypeError(f"a store holds real numbers, and {grid.name} gives {grid.evaluator.dtype}")
    if grid.name in grid.axes:
        raise ValueError(f"the metric and an axis are both named {grid.name!r}; rename one")
    given = getattr(metric, "keywords", {}) | grid.evaluator.fixed
    return {
        FORMAT_KEY: FORMAT_VERSION,
        "mttdl_fast_version": mttdl_fast.__version__,
        "metric": _public_name(metric),
        "parameters": _parameters(grid, given),
        "complete": False,
    }


def differences(stored: Mapping[str, Any], grid: Grid) -> Iterator[str]:
    wanted = new_record(grid)
    if stored["metric"] != wanted["metric"]:
        yield f"its metric is {stored['metric']}, not {wanted['metric']}"
        return
    # A parameter that the function gained after the store was begun counts as its default.
    theirs = _parameters(grid, {}) | stored["parameters"]
    ours = wanted["parameters"]
    for name in theirs | ours:
        if name not in grid.axes and theirs.get(name) != ours.get(name):
            yield f"its {name} is {theirs.get(name)}, not {ours.get(name)}"


def _function(metric: Callable[..., Any]) -> Callable[..., Any]:
    return metric.func if isinstance(metric, functools.partial) and not metric.args else metric


def _public_name(metric: Callable[..., Any]) -> str:
    function = _function(metric)
    if not inspect.isfunction(function) or "<" in function.__qualname__:
        raise TypeError(
            "a store knows its metric by name, so that must be a function defined at the top "
            f"level of a module, or a partial of one by keywords; got {metric!r}"
        )
    modules = function.__module__.split(".")
    if is_built_in(function):
        modules = [name for name in modules if not name.startswith("_")]
    return ".".join([*modules, function.__qualname__])


def _parameters(grid: Grid, given: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults, so that it makes no difference whether one was spelled out."""
    known = inspect.signature(_function(grid.evaluator.metric)).parameters.values()
    defaults = {each.name: each.default for each in known if each.default is not each.empty}
    return {
        name: _as_json(name, value)
        for name, value in sorted((defaults | dict(given)).items())
        if name not in (*grid.axes, *OPTIONS, "out")
    }


def _as_json(name: str, value: object) -> object:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        # JSON has neither inf nor NaN.
        return float(value) if math.isfinite(value) else str(float(value))
    raise TypeError(f"a store can record {name} only as a number, a string or None; got {value!r}")
