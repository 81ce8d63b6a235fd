"""What a store says of its contents. This is a stored format: see docs/cluster.md."""

import functools
import hashlib
import inspect
import itertools
import math
import numbers
from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from mttdl_fast._codes.arrays import label_of, tolerance_of
from mttdl_fast._codes.code import Code
from mttdl_fast._model.failure_model import SCOPES
from mttdl_fast._parameters import DEFAULTS
from mttdl_fast._sweep.grid import OPTIONS, Grid, is_built_in
from mttdl_fast._version import __version__
from mttdl_fast.errors import InputError

FORMAT_KEY = "mttdl_fast_format"
FORMAT_VERSION = 1
# A store lists these of the metrics' optional keywords always, and the others only if they are set.
_ALWAYS_LISTED = ("growth", "max_failure_rate", "read_error", "repair", "groups")
_NOT_IF_NONE = ("data", "parity", "code", "failure_model", *SCOPES)


def new_record(grid: Grid) -> dict[str, Any]:
    """The attributes of a store, but for whether it is complete."""
    metric = grid.metric
    if np.dtype(grid.dtype).kind not in "biuf":
        raise TypeError(f"a store holds real numbers, and {grid.name} gives {grid.dtype}")
    if grid.name in grid.axes:
        raise InputError(f"the metric and an axis are both named {grid.name!r}; rename one")
    given = _given(grid)
    parameters = _parameters(grid, given).items()
    return {
        FORMAT_KEY: FORMAT_VERSION,
        "mttdl_fast_version": __version__,
        "metric": _public_name(metric),
        "parameters": {
            name: value
            for name, value in parameters
            if name in _ALWAYS_LISTED or not (is_built_in(metric) and _is_default(name, value))
        },
        **_codes(grid, given.get("code")),
    }


def _is_default(name: str, value: object) -> bool:
    return name in DEFAULTS and value == DEFAULTS[name]


def _given(grid: Grid) -> dict[str, Any]:
    return {**getattr(grid.metric, "keywords", {}), **grid.fixed}


def _codes(grid: Grid, fixed: object) -> dict[str, list[str | None]]:
    """A name does not tell one code from another, so each is known by what it survives."""
    if "code" in grid.axes and grid.axes["code"].dtype == object:
        return {"codes": list(map(_digest, grid.axes["code"]))}
    if isinstance(fixed, Code) or (isinstance(fixed, str) and is_built_in(grid.metric)):
        return {"codes": [_digest(fixed)]}
    return {}


def _digest(code: object) -> str | None:
    """Equal for two codes exactly if their metrics are."""
    try:
        data, parity, table = tolerance_of(code)
    except InputError:  # errors="nan" lets a sweep have a text that is no layout
        return None
    numbers = np.append([data, parity], [] if table is None else table)
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()


def differences(stored: Mapping[str, Any], grid: Grid) -> Iterator[str]:
    wanted = new_record(grid)
    if stored["metric"] != wanted["metric"]:
        yield f"its metric is {stored['metric']}, not {wanted['metric']}"
        return
    # A parameter that the record lacks counts as its default.
    theirs = _parameters(grid, {}) | stored["parameters"]
    ours = _parameters(grid, _given(grid))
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
        modules = list(itertools.takewhile(lambda name: not name.startswith("_"), modules))
    return ".".join([*modules, function.__qualname__])


def _parameters(grid: Grid, given: Mapping[str, Any]) -> dict[str, Any]:
    """With the defaults, so that it makes no difference whether one was spelled out."""
    known = inspect.signature(_function(grid.metric)).parameters.values()
    defaults = {each.name: each.default for each in known if each.default is not each.empty}
    return {
        name: _as_json(name, value)
        for name, value in sorted((defaults | dict(given)).items())
        if name not in (*grid.axes, *OPTIONS, "out")
        and not (value is None and name in _NOT_IF_NONE)
    }


def _as_json(name: str, value: object) -> object:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Code):
        return label_of(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        # JSON has neither inf nor NaN.
        return float(value) if math.isfinite(value) else str(float(value))
    raise TypeError(f"a store can record {name} only as a number, a string or None; got {value!r}")
