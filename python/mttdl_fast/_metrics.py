"""The durability of erasure-coded groups.

Each function tries the scalar path first, by a positional call, which is the cheapest there is.
"""

from math import inf

from numpy.typing import ArrayLike

from mttdl_fast._core import evaluate_point as _point
from mttdl_fast._metric import evaluate
from mttdl_fast._routine import Form, Routine
from mttdl_fast._types import Errors, Floats, Repair, Result

_MTTDL, _LOG_MTTDL = Routine.with_log("mttdl", "mttdl")
_LOSS, _LOG_LOSS = Routine.with_log("loss_probability", "loss")
_NINES = Routine("nines", "loss", Form.NINES)
_WINDOW, _LOG_WINDOW = Routine.with_log("window_loss_probability", "window_loss")
_GRADIENT = Routine("log_mttdl_grad", "gradient", Form.LOG)
_PARTIALS = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
INDEPENDENT = {"growth": 0.0, "max_failure_rate": inf, "read_error": 0.0}


def mttdl(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The mean time to data loss, in the time unit of the rates.

    Every numeric parameter broadcasts. Scalars give a float and arrays an array. NaN is missing
    data, and gives NaN. A result beyond the double range is inf, with a warning: see `log_mttdl`.

    Parameters
    ----------
    data, parity
        The disks of one group. Any `parity` of them may fail without loss.
    failure_rate
        Failures of one disk per unit of time, while none is down.
    repair_rate
        One over the mean time of a repair.
    growth
        Each failed disk multiplies the failure rate of the others by ``1 + growth``.
    max_failure_rate
        The rate at which that growth levels off.
    read_error
        The chance of an unrecoverable error in reading one whole disk.
    repair
        With i disks down, "concurrent" restores all at i times the repair rate, and "batch" at
        that rate; "parallel" restores one at i times the rate, and "serial" at that rate.
    groups
        Independent groups, of which none may lose data. MTTDL is divided by it.
    out
        A float64 array to hold the result.
    threads
        The most threads to use; by default, one for each CPU that the process may run on.
    errors
        "raise" a ValueError for an invalid element, or give "nan" for it.
    """
    # fmt: off
    value = _point(_MTTDL.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups)
    # fmt: on
    return evaluate(_MTTDL, locals())[0] if value is None else value


def log_mttdl(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The natural logarithm of `mttdl`, finite however large that is."""
    # fmt: off
    value = _point(_LOG_MTTDL.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups)
    # fmt: on
    return evaluate(_LOG_MTTDL, locals())[0] if value is None else value


def loss_probability(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    time: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The chance of losing data within `time`, starting with every disk working.

    It comes from the transient solution of the chain, and is accurate however small it is. The
    parameters are those of `mttdl`, with `parity` up to 2,000. Below the double range it is 0,
    with a warning: see `log_loss_probability` and `nines`.
    """
    # fmt: off
    value = _point(_LOSS.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups, time)
    # fmt: on
    return evaluate(_LOSS, locals())[0] if value is None else value


def log_loss_probability(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    time: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The natural logarithm of `loss_probability`, finite however small that is."""
    # fmt: off
    value = _point(_LOG_LOSS.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups, time)
    # fmt: on
    return evaluate(_LOG_LOSS, locals())[0] if value is None else value


def nines(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    time: ArrayLike = 8760.0,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """-log10 of `loss_probability`. The default `time` is a year, for rates per hour."""
    # fmt: off
    value = _point(_NINES.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups, time)
    # fmt: on
    return evaluate(_NINES, locals())[0] if value is None else value


def log_mttdl_grad(
    *,
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    growth: ArrayLike = 0.0,
    max_failure_rate: ArrayLike = inf,
    read_error: ArrayLike = 0.0,
    repair: Repair = "concurrent",
    groups: ArrayLike = 1,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> tuple[Result, dict[str, Result]]:
    """`log_mttdl` and its exact partial derivatives, as ``(value, {parameter: derivative})``.

    The parameters are `failure_rate`, `repair_rate`, `growth`, `max_failure_rate` and
    `read_error`. At the edge of a parameter's range the derivative is one-sided. `out` takes
    the value.
    """
    # fmt: off
    value = _point(_GRADIENT.handle, repair, out, threads, errors, data, parity, failure_rate,
                   repair_rate, growth, max_failure_rate, read_error, groups)
    # fmt: on
    value, *partials = value or evaluate(_GRADIENT, locals())
    return value, dict(zip(_PARTIALS, partials, strict=True))


def window_loss_probability(
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    time: ArrayLike,
    groups: ArrayLike = 1,
    *,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The loss probability by Backblaze's convention, to reconcile with figures that use it.

    Time is cut into windows of one repair, and data is lost if more than `parity` disks fail in
    one window. That misses failures which straddle two, so it reads about ``parity + 1`` times
    lower than `loss_probability` under parallel repair.
    """
    return evaluate(_WINDOW, locals() | INDEPENDENT)[0]


def log_window_loss_probability(
    data: ArrayLike,
    parity: ArrayLike,
    failure_rate: ArrayLike,
    repair_rate: ArrayLike,
    time: ArrayLike,
    groups: ArrayLike = 1,
    *,
    out: Floats | None = None,
    threads: int | None = None,
    errors: Errors = "raise",
) -> Result:
    """The natural logarithm of `window_loss_probability`."""
    return evaluate(_LOG_WINDOW, locals() | INDEPENDENT)[0]
