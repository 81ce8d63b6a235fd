"""Turns a call with Dask inputs into a task for each block of them."""

import functools
import inspect
import math
import operator
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mttdl_fast._calls.arguments import broadcast_shape
from mttdl_fast._calls.routine import Elementwise


@dataclass(frozen=True)
class _Task:
    """Calls the public function, since a routine's handle means nothing in another process."""

    function: Callable[..., Any]
    names: tuple[str, ...]
    constants: dict[str, Any]

    @classmethod
    def of(
        cls, routine: Elementwise, arguments: Mapping[str, Any], names: Sequence[str]
    ) -> "_Task":
        function = operator.attrgetter(routine.name)(sys.modules["mttdl_fast"])
        known = inspect.signature(function).parameters
        constants = {name: arguments[name] for name in known if name in arguments.keys() - names}
        if constants.get("threads", 1) is None:
            constants["threads"] = 1  # Dask already runs a task on each core.
        return cls(function, tuple(names), constants)

    def __call__(self, *blocks: Any) -> list[Any]:
        result = self.function(**dict(zip(self.names, blocks, strict=True)), **self.constants)
        if isinstance(result, dict):
            return list(result.values())
        return [result[0], *result[1].values()] if isinstance(result, tuple) else [result]


def _check_now(
    routine: Elementwise, arguments: Mapping[str, Any], arrays: Mapping[str, Any]
) -> int:
    """Checks every argument that is not lazy, on an empty batch. Returns the number of outputs."""
    rank = max(x.ndim for x in arrays.values())
    empty = {
        name: np.empty((0, *[1] * rank), x.dtype if isinstance(x.dtype, np.dtype) else None)
        for name, x in arrays.items()
        if not isinstance(x, np.ndarray)
    }
    return len(routine.run({**arguments, **empty}))


def _stacked(task: _Task, *blocks: Any) -> Any:
    outputs = [np.asarray(x, np.float64) for x in task(*blocks)]
    return np.stack(outputs) if len(outputs) > 1 else outputs[0]


def map_blocks(
    routine: Elementwise, arguments: Mapping[str, Any], arrays: Mapping[str, Any]
) -> list[Any]:
    dask_array = sys.modules["dask.array"]
    known = {name: x.shape for name, x in arrays.items() if not math.isnan(sum(x.shape))}
    broadcast_shape(known)
    count = _check_now(routine, arguments, arrays)

    # Axes are numbered from the last, which is how NumPy lines them up.
    operands = []
    for x in arrays.values():
        # Dask cannot size the chunks of an array of codes.
        holds_codes = isinstance(x, np.ndarray) and x.dtype == object
        lazy = dask_array.from_array(x, chunks=-1) if holds_codes else dask_array.asarray(x)
        operands += [lazy, tuple(range(x.ndim))[::-1]]
    rank = max(x.ndim for x in arrays.values())
    new_axes = {rank: count} if count > 1 else {}
    stack = dask_array.blockwise(
        functools.partial(_stacked, _Task.of(routine, arguments, list(arrays))),
        (*new_axes, *range(rank)[::-1]),
        *operands,
        new_axes=new_axes,
        token=routine.name,
        meta=np.empty((0,) * (rank + len(new_axes))),
    )
    return [stack[k] for k in range(count)] if new_axes else [stack]


def _as_columns(task: _Task, frame: Any) -> Any:
    outputs = task(*(frame[name] for name in task.names))
    return sys.modules["pandas"].concat(outputs, axis=1, keys=range(len(outputs)))


def map_partitions(
    routine: Elementwise,
    arguments: Mapping[str, Any],
    series: Mapping[str, Any],
    output_names: Sequence[str | None],
) -> list[Any]:
    for name, x in series.items():
        if isinstance(x, np.ndarray):
            raise TypeError(f"beside a Dask Series, {name} must be one too, or a single number")
    count = _check_now(routine, arguments, series)
    first, *others = (x.to_frame(name) for name, x in series.items())
    aligned = sys.modules["dask.dataframe"].concat([first, *others], axis=1) if others else first
    frame = aligned.map_partitions(
        functools.partial(_as_columns, _Task.of(routine, arguments, list(series))),
        meta=dict.fromkeys(range(count), np.float64),
    )
    return [frame[k].rename(name) for k, name in enumerate(output_names)]
