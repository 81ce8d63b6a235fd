"""Adds `unit_variance` to a function of groups, whose kernel knows nothing of it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import Rule, broadcast_shape
from mttdl_fast._calls.memory import allocate, check_fits
from mttdl_fast._calls.routine import Elementwise, check_out
from mttdl_fast._calls.types import Floats
from mttdl_fast._calls.warnings import held_back, warn
from mttdl_fast._parameters import Metric, declared

_RANGE = declared(Metric)["unit_variance"].rule
assert _RANGE is not None
VARIANCE = Rule("unit_variance", *_RANGE)
_POINTS_AT_A_TIME = 4096


@dataclass(frozen=True)
class Points:
    """Some valid points of a call, in a row."""

    count: int
    numbers: Mapping[str, Floats]
    """By keyword. One that all the points share has no dimension."""
    options: Mapping[str, Any]
    tables: Floats | None
    """Of the codes that are not MDS."""

    def __getitem__(self, keyword: str) -> Floats:
        return np.broadcast_to(self.numbers[keyword], self.count)

    def select(self, indices: NDArray[np.intp]) -> Self:
        numbers = {name: x[indices] if x.ndim else x for name, x in self.numbers.items()}
        return replace(self, count=len(indices), numbers=numbers)

    def changed(self, **numbers: ArrayLike) -> Self:
        changes = {name: np.asarray(x, np.float64) for name, x in numbers.items()}
        return replace(self, numbers={**self.numbers, **changes})


Formula = Callable[[Points], list[Floats]]
# The arguments with numbers in place of codes, and the tables of those that are not MDS.
Resolved = tuple[Mapping[str, Any], Floats | None]


class WithVariance:
    """The plain function checks the arguments and serves a variance of 0, and `formula` the rest.

    With `slope_at`, the formula has one more output than the plain function, at that index: the
    derivative in the variance.
    """

    def __init__(
        self,
        plain: Elementwise,
        formula: Formula,
        resolve: Callable[[Mapping[str, Any]], Resolved] = lambda arguments: (arguments, None),
        slope_at: int | None = None,
    ) -> None:
        self.name, self.rules = plain.name, [*plain.rules, VARIANCE]
        self.outputs = plain.outputs + (slope_at is not None)
        self._plain, self._formula, self._resolve, self._slope_at = (
            plain,
            formula,
            resolve,
            slope_at,
        )

    def run(self, arguments: Mapping[str, Any]) -> list[Floats]:
        variance = VARIANCE.array(arguments[VARIANCE.name])
        if arguments.get("errors") != "nan":
            VARIANCE.check(variance)
        variance = np.where((variance >= 0) & (variance <= VARIANCE.highest), variance, np.nan)
        with held_back() as plain_warnings:
            plain = self._plain.run({**arguments, "out": None})
        shape = broadcast_shape({"the others": plain[0].shape, VARIANCE.name: variance.shape})
        if (out := arguments.get("out")) is not None:
            shape = check_out(out, shape)
        check_fits(shape, self.outputs)
        outputs = allocate(shape, self.outputs)
        with held_back() as own_warnings:
            self._fill(outputs, plain, {**arguments, VARIANCE.name: variance})
        for message in list(own_warnings or (plain_warnings if np.any(variance == 0) else ()))[:1]:
            warn(message)
        if out is not None:
            out[...] = outputs[0]
            outputs[0] = out
        return outputs

    def _fill(self, outputs: list[Floats], plain: list[Floats], given: Mapping[str, Any]) -> None:
        shape = outputs[0].shape
        arguments, tables = self._resolve(given)
        names = {rule.name for rule in self.rules} | {"data", "parity"}
        if tables is None:
            names.discard("code")
        inputs = {name: Rule(name).array(arguments[name]) for name in names & arguments.keys()}
        options = {name: arguments.get(name) for name in ("repair", "threads", "errors")}

        for start in range(0, math.prod(shape), _POINTS_AT_A_TIME):
            part = slice(start, start + _POINTS_AT_A_TIME)
            results = np.array([np.broadcast_to(x, shape).flat[part] for x in plain])
            numbers = {
                name: np.asarray(np.broadcast_to(x, shape).flat[part] if x.ndim else x, np.float64)
                for name, x in inputs.items()
            }
            points = Points(results.shape[1], numbers, options, tables)
            for output, values in zip(outputs, self._averaged(points, results), strict=True):
                output.flat[part] = values

    def _averaged(self, points: Points, results: Floats) -> Floats:
        variance = points[VARIANCE.name]
        results[:, np.isnan(variance)] = np.nan
        is_averaged = np.broadcast_to(variance > 0, results.shape)
        if self._slope_at is not None:
            results = np.insert(results, self._slope_at, np.nan, axis=0)
            is_averaged = np.insert(is_averaged, self._slope_at, True, axis=0)
        if len(chosen := np.flatnonzero(is_averaged.any(axis=0) & ~np.isnan(results[0]))):
            averaged = self._formula(points.select(chosen))
            results[:, chosen] = np.where(is_averaged[:, chosen], averaged, results[:, chosen])
        return results
