"""Answers to design questions, for a target MTTDL or for target nines within `time`.

The searches take the parameters of `mttdl_fast.mttdl`, less the one that they look for, and all
of them broadcast. An answer meets its target exactly as `mttdl` or `nines` computes it.
A rate is within 1e-12 of one that does not.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from math import inf, isnan
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import Rule, choice, single
from mttdl_fast._calls.engine import core
from mttdl_fast._calls.evaluate import evaluate
from mttdl_fast._calls.memory import check_fits
from mttdl_fast._calls.routine import Form, Routine
from mttdl_fast._calls.signatures import Shortcut
from mttdl_fast._calls.types import Result
from mttdl_fast._group import averaged_searches, averages
from mttdl_fast._group.metrics import log_mttdl, nines
from mttdl_fast._group.points import VARIANCE, Formula, WithVariance
from mttdl_fast._group.routine import GroupRoutine, has_variance
from mttdl_fast._model.failure_model import takes_a_model
from mttdl_fast._parameters import FailureRateSearch, LayoutSearch, ParitySearch, RepairRateSearch
from mttdl_fast.errors import InputError

__all__ = ["best_parity", "min_parity", "pareto", "required_repair_rate", "tolerable_failure_rate"]

_Metric = Literal["mttdl", "nines"]
_METRICS = ("mttdl", "nines")
_AVERAGED = {"mttdl": averages.mttdl, "nines": averages.nines}


def _named_target(routine: Routine, metric: str) -> Routine:
    routine.rules = [
        rule._replace(name=f"target_{metric}") if rule.name == "target" else rule
        for rule in routine.rules
    ]
    return routine


def _parity_searches(name: str, mttdl_form: Form) -> dict[str, Routine]:
    return {
        metric: _named_target(Routine(f"design.{name}", name, form), metric)
        for metric, form in zip(_METRICS, (mttdl_form, Form.NINES), strict=True)
    }


def _rate_searches(name: str, rate: str) -> dict[str, GroupRoutine]:
    searches = {}
    for metric, form in zip(_METRICS, (Form.VALUE, Form.NINES), strict=True):
        search = searches[metric] = GroupRoutine(f"design.{name}", f"{rate}_for_{metric}", form)
        measure = _AVERAGED[metric]
        search.averaged_by(partial(averaged_searches.rate, rate, measure, f"target_{metric}"))
        _named_target(search.counted, metric)
        _named_target(search.coded, metric)
    return searches


_MIN_PARITY = _parity_searches("min_parity", Form.VALUE)
_BEST_PARITY = _parity_searches("best_parity", Form.LOG)
_FAILURE_RATE = _rate_searches("tolerable_failure_rate", "failure_rate")
_REPAIR_RATE = _rate_searches("required_repair_rate", "repair_rate")
_DATA, _PARITY, *_CONDITIONS = _FAILURE_RATE["mttdl"].counted.rules[:-1]


def _target(mttdl: ArrayLike | None, nines: ArrayLike | None) -> tuple[str, dict[str, Any]]:
    """The metric that has a target, and both targets as keywords."""
    if (mttdl is None) == (nines is None):
        raise InputError("give exactly one of target_mttdl and target_nines")
    return "mttdl" if nines is None else "nines", {"target_mttdl": mttdl, "target_nines": nines}


def _search_parities(routine: Routine, formula: Formula, arguments: Mapping[str, Any]) -> Result:
    search = WithVariance(routine, formula) if has_variance(arguments) else routine
    return _counts(evaluate(search, arguments)[0])


def _shortcuts(
    searches: Mapping[str, Routine | GroupRoutine], finish: Callable[[Any], Any] | None = None
) -> Iterator[Shortcut]:
    for metric, other in zip(_METRICS, reversed(_METRICS), strict=True):
        search = searches[metric]
        routine = search if isinstance(search, Routine) else search.counted
        yield Shortcut(routine, finish, when=f"target_{other} is None")


def _counts(values: Result) -> Result:
    """Integers, unless there is or may be missing data, which only floats can hold."""
    if isinstance(values, float):
        return values if isnan(values) else int(values)
    if not isinstance(values, np.ndarray) or np.isnan(values).any():
        return values
    return values.astype(np.int64)


@takes_a_model(*_shortcuts(_MIN_PARITY, _counts))
def min_parity(
    *,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    max_parity: ArrayLike = 100,
    **group: Unpack[ParitySearch],
) -> Result:
    """The fewest parities that reach the target, or -1 where none up to `max_parity` does.

    It is never below `failed`. The result is of integers, or of floats if some element is NaN or
    the inputs are labelled.
    """
    metric, targets = _target(target_mttdl, target_nines)
    formula = partial(averaged_searches.min_parity, _AVERAGED[metric], f"target_{metric}")
    arguments = {**group, **targets, "time": time, "max_parity": max_parity}
    return _search_parities(_MIN_PARITY[metric], formula, arguments)


@takes_a_model(
    *(Shortcut(x, _counts, f"str(metric) == {name!r}") for name, x in _BEST_PARITY.items())
)
def best_parity(
    *,
    metric: _Metric = "mttdl",
    time: ArrayLike = 8760.0,
    max_parity: ArrayLike = 100,
    **group: Unpack[ParitySearch],
) -> Result:
    """The parity count up to `max_parity` that is most durable by `metric`; the least on a tie.

    Under growth, durability can peak and fall again. A result equal to `max_parity` means that it
    was still rising there.
    """
    choice("metric", metric, _METRICS)
    measure = averages.log_mttdl if metric == "mttdl" else averages.nines
    own = {"metric": metric, "time": time, "max_parity": max_parity, f"target_{metric}": 1.0}
    formula = partial(averaged_searches.best_parity, measure)
    return _search_parities(_BEST_PARITY[metric], formula, {**group, **own})


@takes_a_model(*_shortcuts(_FAILURE_RATE))
def tolerable_failure_rate(
    *,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    **group: Unpack[FailureRateSearch],
) -> Result:
    """The highest failure rate that meets the target.

    It is 0 where no rate above 0 does, as when disasters alone miss the target, and inf where
    every rate does.
    """
    metric, targets = _target(target_mttdl, target_nines)
    return _FAILURE_RATE[metric](group, **targets, time=time, failure_rate=0.0)[0]


@takes_a_model(*_shortcuts(_REPAIR_RATE))
def required_repair_rate(
    *,
    target_mttdl: ArrayLike | None = None,
    target_nines: ArrayLike | None = None,
    time: ArrayLike = 8760.0,
    **group: Unpack[RepairRateSearch],
) -> Result:
    """The lowest repair rate that meets the target.

    It is 0 where no repair is needed, and inf where no rate is enough, as when read errors,
    bursts or disasters dominate, or there is no parity.
    """
    metric, targets = _target(target_mttdl, target_nines)
    return _REPAIR_RATE[metric](group, **targets, time=time, repair_rate=0.0)[0]


@takes_a_model()
def pareto(
    *,
    max_width: int | None = None,
    metric: _Metric = "mttdl",
    time: float = 8760.0,
    **group: Unpack[LayoutSearch],
) -> NDArray[np.void]:
    """The layouts that no other beats on storage overhead, repair reads and durability at once.

    `data` and `parity` list the counts to combine, and `max_width` caps their sum. The result is
    a structured array, from the least overhead up, with the fields ``data``, ``parity``,
    ``overhead`` (parity / data), ``repair_reads`` (disks read to rebuild one), and ``log_mttdl``
    or ``nines``, as `metric` says. A layout with fewer parities than `failed` is left out.
    """
    choice("metric", metric, _METRICS)
    arguments: dict[str, Any] = {**group, "time": time}
    for rule in (*_CONDITIONS, VARIANCE):
        value = rule.checked(arguments[rule.name])
        if value.ndim != 0 or np.isnan(value):
            raise InputError(f"{rule.name} must be one number for all layouts; got {value}")

    data, parity = _layouts(group["data"], group["parity"], max_width)
    # Where none is left, the metric names the fault.
    if (survives := parity >= arguments["failed"]).any():
        data, parity = data[survives], parity[survives]
    if metric == "mttdl":
        del arguments["time"]
    measure: Any = log_mttdl if metric == "mttdl" else nines
    durability = measure(**arguments | {"data": data, "parity": parity})
    columns = {
        "data": data,
        "parity": parity,
        "overhead": parity / data,
        "repair_reads": data,
        measure.__name__: durability,
    }
    front = core.pareto_front(data, parity, durability)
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
    for rule, counts in ((_DATA, data), (_PARITY, parity)):
        values = np.unique(rule.checked(counts))
        axes.append(values[values <= width].astype(np.int64))
    check_fits((len(axes[0]), len(axes[1])), copies=10)
    rows, columns = np.nonzero(axes[0][:, None] + axes[1] <= width)
    return axes[0][rows], axes[1][columns]
