"""Answers to design questions, for a target MTTDL or for target nines within `time`.

The searches take the parameters of `mttdl_fast.mttdl`, less the one that they look for, and all
of them broadcast. An answer meets its target exactly as `mttdl` or `nines` computes it.
"""

from collections.abc import Mapping
from math import inf
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast import _core
from mttdl_fast._arguments import Rule, choice, single
from mttdl_fast._memory import check_fits
from mttdl_fast._metric import evaluate
from mttdl_fast._metrics import log_mttdl, nines
from mttdl_fast._routine import Form, Routine
from mttdl_fast._types import Errors, Repair, Result

__all__ = ["best_parity", "min_parity", "pareto", "required_repair_rate", "tolerable_failure_rate"]

_Metric = Literal["mttdl", "nines"]
_METRICS = ("mttdl", "nines")


def _searches(name: str, kernel: str, mttdl_form: Form = Form.VALUE) -> dict[str, Routine]:
    routines = {}
    for metric, form in zip(_METRICS, (mttdl_form, Form.NINES), strict=True):
        routine = routines[metric] = Routine(f"design.{name}", kernel.format(metric), form)
        routine.rules[-1] = routine.rules[-1]._replace(name=f"target_{metric}")
    return routines


_MIN_PARITY = _searches("min_parity", "min_parity")
_BEST_PARITY = _searches("best_parity", "best_parity", Form.LOG)
_FAILURE_RATE = _searches("tolerable_failure_rate", "failure_rate_for_{}")
_REPAIR_RATE = _searches("required_repair_rate", "repair_rate_for_{}")


def _for_target(routines: Mapping[str, Routine], arguments: Mapping[str, Any]) -> Routine:
    given = [metric for metric in _METRICS if arguments[f"target_{metric}"] is not None]
    if len(given) != 1:
        raise ValueError("give exactly one of target_mttdl and target_nines")
    return routines[given[0]]


def _counts(routine: Routine, arguments: Mapping[str, Any]) -> Result:
    """Integers, unless there is or may be missing data, which only floats can hold."""
    values = evaluate(routine, arguments)[0]
    if not isinstance(values, float | np.ndarray) or np.isnan(values).any():
        return values
    return int(values) if isinstance(values, float) else values.astype(np.int64)


def min_parity(
    *,
    data: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    max_parity: ArrayLike = 100,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The fewest parities that reach the target, or -1 where none up to `max_parity` does.

    The result is of integers, or of floats if some element is NaN or the inputs are labelled.
    """
    arguments = locals()
    return _counts(_for_target(_MIN_PARITY, arguments), arguments)


def best_parity(
    *,
    data: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    metric: _Metric = "mttdl",
    time: ArrayLike = 8760.0,
    max_parity: ArrayLike = 100,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The parity count up to `max_parity` that is most durable by `metric`; the least on a tie.

    Under growth, durability can peak and fall again. A result equal to `max_parity` means that it
    was still rising there.
    """
    arguments = locals() | {f"target_{metric}": 1.0}
    choice("metric", metric, _METRICS)
    return _counts(_BEST_PARITY[metric], arguments)


def tolerable_failure_rate(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The highest failure rate that meets the target.

    It is 0 where only disks that never fail would, and inf where every rate does.
    """
    arguments = locals() | {"failure_rate": 0.0}
    return evaluate(_for_target(_FAILURE_RATE, arguments), arguments)[0]


def required_repair_rate(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The lowest repair rate that meets the target.

    It is 0 where no repair is needed, and inf where no rate is enough, as when read errors
    dominate or there is no parity.
    """
    arguments = locals() | {"repair_rate": 0.0}
    return evaluate(_for_target(_REPAIR_RATE, arguments), arguments)[0]


def pareto(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: float,
    repair_rate: float,
    growth: float = 0.0,
    max_failure_rate: float = inf,
    read_error: float = 0.0,
    repair: Repair = "concurrent",
    groups: int = 1,
    max_width: int | None = None,
    metric: _Metric = "mttdl",
    time: float = 8760.0,
    threads: int | None = None,
) -> NDArray[np.void]:
    """The layouts that no other beats on storage overhead, repair reads and durability at once.

    `data` and `parity` list the counts to combine, and `max_width` caps their sum. The result is
    a structured array, from the least overhead up, with the fields ``data``, ``parity``,
    ``overhead`` (parity / data), ``repair_reads`` (disks read to rebuild one), and ``log_mttdl``
    or ``nines``, as `metric` says.
    """
    arguments = locals()
    routine = _BEST_PARITY[_METRICS[choice("metric", metric, _METRICS)]]
    shared = {rule.name: arguments[rule.name] for rule in routine.rules[2:-1]}
    for rule in routine.rules[2:-1]:
        value = rule.checked(shared[rule.name])
        if value.ndim != 0 or np.isnan(value):
            raise ValueError(f"{rule.name} must be one number for all layouts; got {value}")

    data, parity = _layouts(data, parity, max_width)
    if metric == "mttdl":
        del shared["time"]
    measure: Any = log_mttdl if metric == "mttdl" else nines
    durability = measure(data=data, parity=parity, repair=repair, threads=threads, **shared)
    columns = {
        "data": data,
        "parity": parity,
        "overhead": parity / data,
        "repair_reads": data,
        measure.__name__: durability,
    }
    front = _core.pareto_front(data, parity, durability)
    table = np.empty(len(front), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        table[name] = column[front]
    return table


def _layouts(
    data: ArrayLike, parity: ArrayLike, max_width: int | None
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    width = inf
    if max_width is not None:
        width = single(Rule("max_width", "a whole number of at least 1", 1, whole=True), max_width)
    axes = []
    for rule, counts in zip(_FAILURE_RATE["mttdl"].rules, (data, parity), strict=False):
        values = np.unique(rule.checked(counts))
        axes.append(values[values <= width].astype(np.int64))
    check_fits((len(axes[0]), len(axes[1])), copies=10)
    rows, columns = np.nonzero(axes[0][:, None] + axes[1] <= width)
    return axes[0][rows], axes[1][columns]
