"""A sweep of a function that takes one point at a time, as `System.assess` does."""

import functools
import inspect
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.arguments import as_numbers
from mttdl_fast._calls.types import Floats
from mttdl_fast.errors import InputError


def is_pointwise(metric: Callable[..., Any]) -> bool:
    """Such a function names the attribute of its result to keep, and keywords that save work."""
    return hasattr(getattr(metric, "func", metric), "_in_a_sweep")


class Pointwise:
    """Calls the function at each point of arrays that broadcast."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.__name__, keywords = vars(getattr(function, "func", function))["_in_a_sweep"]
        self._function = functools.partial(function, **keywords)
        self.__signature__ = inspect.signature(function)

    def __call__(self, **parameters: Any) -> Floats:
        names = [name for name, value in parameters.items() if isinstance(value, np.ndarray)]
        grids = np.broadcast_arrays(*(parameters[name] for name in names))
        values = np.empty(grids[0].shape if grids else ())
        for index in np.ndindex(values.shape):
            point = {name: grid.item(index) for name, grid in zip(names, grids, strict=True)}
            values[index] = getattr(self._function(**parameters | point), self.__name__)
        return values


def is_axis(value: Any) -> bool:
    """A named tuple, such as a `Weibull`, is one value."""
    is_sequence = isinstance(value, range | list | tuple) or np.ndim(value) > 0
    return is_sequence and not hasattr(value, "_fields")


def axis_of(name: str, value: Any) -> NDArray[Any]:
    """Of numbers, of texts, or of other values such as failure models."""
    items = list(value)
    if all(isinstance(item, numbers.Real) for item in items):
        return as_numbers(name, value)
    if all(isinstance(item, str) for item in items):
        return np.array(items, dtype=str)
    if any(map(is_axis, items)):
        raise InputError(f"{name} must be one-dimensional to be an axis")
    return np.fromiter(items, object, len(items))
