"""Builds and checks the four rate vectors of a chain."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule, as_numbers, broadcast_shape, choice, single
from mttdl_fast._calls.routine import Routine
from mttdl_fast._calls.types import Floats
from mttdl_fast._calls.warnings import held_back
from mttdl_fast._parameters import REPAIRS
from mttdl_fast.errors import InputError

_EXACT_READS = Routine("Chain", "code_rates")
_LINEAR_READS = Routine("Chain", "code_rates", variant=1)
_DATA, _PARITY = _EXACT_READS.rules[:2]
_NONE = np.zeros(())


class Rates(NamedTuple):
    forward: Floats
    reset: Floats
    step: Floats
    loss: Floats


NAMES = Rates._fields


def _states(name: str, value: ArrayLike) -> int:
    shape = as_numbers(name, value).shape
    if not shape or shape[-1] == 0:
        raise InputError(f"{name} must have a last axis with a rate for each state 0..p")
    if shape[-1] - 1 > _PARITY.highest:
        raise InputError(
            f"{name} has {shape[-1]:,} states, past the limit of {_PARITY.highest:,.0f} parities"
        )
    return int(shape[-1])


def _vector(name: str, value: ArrayLike, lengths: tuple[int, ...]) -> Floats:
    """Rates whose last axis has one of `lengths`; a scalar or one entry fills the first length."""
    rates = Rule(name).owned(value)
    if rates.shape[-1:] in [(length,) for length in lengths]:
        return rates
    if rates.shape[-1:] not in [(), (1,)]:
        raise InputError(
            f"{name} must have {' or '.join(map(str, lengths))} rates on its last axis; "
            f"got shape {rates.shape}"
        )
    return np.broadcast_to(rates, (*rates.shape[:-1], lengths[0]))


def _padded(rates: Floats, before: int, after: int) -> Floats:
    """The rates with zeros added on the last axis. Broadcast batch axes are not copied."""
    stored = rates[tuple(slice(None if stride else 1) for stride in rates.strides[:-1])]
    longer = np.pad(stored, [(0, 0)] * (rates.ndim - 1) + [(before, after)])
    return np.broadcast_to(longer, (*rates.shape[:-1], longer.shape[-1]))


def _repair_vector(name: str, value: ArrayLike | None, states: int) -> Floats:
    if value is None:
        return _NONE
    rates = _vector(name, value, (states,))
    if as_numbers(name, value).shape[-1:] != (states,):
        return _padded(rates[..., 1:], 1, 0)
    # A rate here most likely means that the vector is shifted by one state.
    Rule(f"{name}[..., 0]", "0, as state 0 has nothing to repair", highest=0).check(rates[..., 0])
    return rates


def checked(
    forward: ArrayLike, reset: ArrayLike | None, step: ArrayLike | None, loss: ArrayLike | None
) -> Rates:
    states = _states("forward", forward)
    return Rates(
        _vector("forward", forward, (states,)),
        _repair_vector("reset", reset, states),
        _repair_vector("step", step, states),
        _NONE if loss is None else _vector("loss", loss, (states,)),
    )


def _with_repair(forward: Floats, repairs: Floats, loss: Floats, repair: str) -> Rates:
    if repair in ("concurrent", "batch"):
        return Rates(forward, repairs, _NONE, loss)
    return Rates(forward, _NONE, repairs, loss)


def general(
    data: ArrayLike,
    failure_rates: ArrayLike,
    repair_rates: ArrayLike,
    error_rates: ArrayLike | None,
    repair: str,
) -> Rates:
    choice("repair", repair, REPAIRS)
    parity = _states("failure_rates", failure_rates) - 1
    disks = _DATA.owned(data)[..., None] + parity
    failures = _vector("failure_rates", failure_rates, (parity + 1,))
    repairs = _padded(_vector("repair_rates", repair_rates, (parity,)), 1, 0)
    errors = _vector("error_rates", 0 if error_rates is None else error_rates, (parity, parity + 1))
    batches = {"data": disks, "failure_rates": failures, "repair_rates": repairs}
    broadcast_shape({name: x.shape[:-1] for name, x in (batches | {"error_rates": errors}).items()})

    failed = np.arange(parity + 1)
    with np.errstate(over="ignore"):  # Chain names the rate that overflowed.
        forward = (disks - failed) * failures
        if repair in ("concurrent", "parallel"):
            repairs = repairs * failed
    return _with_repair(forward, repairs, _padded(errors, 0, parity + 1 - errors.shape[-1]), repair)


def _from_group(
    routine: Routine, arguments: Mapping[str, Any], states: int, table: Mapping[str, Floats]
) -> Rates:
    with held_back() as overflows:
        forward, repairs, loss = routine.run(arguments, table, [states] * 3, states)
    if overflows:
        raise InputError(
            "a rate of this chain is beyond the double range; cap the growth with "
            "max_failure_rate, or use mttdl_fast.log_mttdl, which stores no rates"
        )
    return _with_repair(forward, repairs, loss, arguments["repair"])


def of_group(group: Mapping[str, Any]) -> Rates:
    states = single(_PARITY, group["parity"]) + 1
    return _from_group(_EXACT_READS, {**group, "bandwidth_gain": 1.0}, states, {})


def coded(
    *,
    disks: int,
    survival: ArrayLike,
    fatal: ArrayLike,
    repair_scale: ArrayLike,
    linear_read_error: bool,
    bandwidth_gain: ArrayLike = 1.0,
    **group: Any,
) -> Rates:
    """The rates of a code's chain.

    For each state, `survival` and `fatal` are the chances that the next failure is survived and
    that it is not, and `repair_scale` multiplies ``repair_rate * bandwidth_gain``.
    """
    columns = {"survival": survival, "fatal": fatal, "repair_scale": repair_scale}
    table = {name: Rule(name).owned(column) for name, column in columns.items()}
    states = len(table["survival"])
    risky = np.flatnonzero(table["fatal"][1:])
    if linear_read_error and risky.size:
        reads = disks - 1 - int(risky[0])
        requirement = f"from 0 to 1/{reads} with linear_read_error, as {reads} disks are read"
        Rule("read_error", requirement, highest=1 / reads).checked(group["read_error"])
    group |= {"data": disks - states + 1, "parity": states - 1}
    routine = _LINEAR_READS if linear_read_error else _EXACT_READS
    return _from_group(routine, group | {"bandwidth_gain": bandwidth_gain}, states, table)
