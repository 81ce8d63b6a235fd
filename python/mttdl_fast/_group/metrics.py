"""The durability of erasure-coded groups."""

from collections.abc import Mapping
from typing import Any, Unpack

from numpy.typing import ArrayLike

from mttdl_fast._calls.routine import Form
from mttdl_fast._calls.signatures import Shortcut
from mttdl_fast._calls.types import Result
from mttdl_fast._group import averages
from mttdl_fast._group.gradients import Gradient
from mttdl_fast._group.routine import GroupRoutine
from mttdl_fast._model.failure_model import takes_a_model
from mttdl_fast._parameters import DEFAULTS, Metric, MetricWithoutOut, Window

_MTTDL, _LOG_MTTDL = GroupRoutine.with_log("mttdl", "mttdl")
_MTTDL.averaged_by(averages.exponential(averages.log_mttdl, _MTTDL.counted))
_LOG_MTTDL.averaged_by(lambda points: [averages.log_mttdl(points)])
_LOSS, _LOG_LOSS = GroupRoutine.with_log("loss_probability", "loss")
_LOSS.averaged_by(averages.exponential(averages.log_loss, _LOSS.counted))
_LOG_LOSS.averaged_by(lambda points: [averages.log_loss(points)])
_LOSS_AND_LOG = GroupRoutine("loss_probability", "loss_and_log").averaged_by(averages.loss_and_log)
_NINES = GroupRoutine("nines", "loss", Form.NINES).averaged_by(lambda x: [averages.nines(x)])
_WINDOW, _LOG_WINDOW = GroupRoutine.with_log("window_loss_probability", "window")
_WINDOW_MTTDL = GroupRoutine("window_mttdl", "window", variant=2)
_LOG_WINDOW_MTTDL = GroupRoutine("log_window_mttdl", "window", Form.LOG, variant=2)
_GRADIENT = Gradient("log_mttdl_grad", "gradient", Form.LOG, averages.log_mttdl_gradient)
_LOSS_GRADIENT = Gradient(
    "log_loss_probability_grad", "loss_gradient", Form.LOG, averages.log_loss_gradient
)
_NINES_GRADIENT = Gradient("nines_grad", "loss_gradient", Form.NINES, averages.nines_gradient)
# The metrics that JAX and PyTorch can differentiate.
DIFFERENTIABLE = {
    "log_mttdl": (_LOG_MTTDL, _GRADIENT),
    "log_loss_probability": (_LOG_LOSS, _LOSS_GRADIENT),
    "nines": (_NINES, _NINES_GRADIENT),
}
_CAUSES = GroupRoutine("loss_causes", "causes").averaged_by(averages.causes)
CAUSES = ("drive_failures", "read_error", "burst", "disaster")


@takes_a_model(Shortcut(_MTTDL.counted))
def mttdl(**group: Unpack[Metric]) -> Result:
    """The mean time to data loss, in the time unit of the rates.

    Every numeric parameter broadcasts. Scalars give a float and arrays an array. NaN is missing
    data, and gives NaN. A result beyond the double range is inf, with a warning: see `log_mttdl`.
    With `unit_variance`, it is one over the mean rate of losses in a fleet of such units.
    """
    return _MTTDL(group)[0]


@takes_a_model(Shortcut(_LOG_MTTDL.counted))
def log_mttdl(**group: Unpack[Metric]) -> Result:
    """The natural logarithm of `mttdl`, finite however large that is."""
    return _LOG_MTTDL(group)[0]


@takes_a_model(Shortcut(_LOSS.counted))
def loss_probability(*, time: ArrayLike, **group: Unpack[Metric]) -> Result:
    """The chance of losing data within `time`, starting with all but `failed` disks working.

    It comes from the transient solution of the chain, and is accurate however small it is.
    `parity` goes up to 2,000. Below the double range it is 0, with a warning: see
    `log_loss_probability` and `nines`.
    """
    return _LOSS(group, time=time)[0]


@takes_a_model(Shortcut(_LOG_LOSS.counted))
def log_loss_probability(*, time: ArrayLike, **group: Unpack[Metric]) -> Result:
    """The natural logarithm of `loss_probability`, finite however small that is."""
    return _LOG_LOSS(group, time=time)[0]


def loss_and_log(group: Mapping[str, Any], time: ArrayLike) -> list[Result]:
    """The loss probability and its logarithm from one solve, for NumPy inputs."""
    return _LOSS_AND_LOG({**DEFAULTS, **group}, time=time)


@takes_a_model(Shortcut(_NINES.counted))
def nines(*, time: ArrayLike = 8760.0, **group: Unpack[Metric]) -> Result:
    """-log10 of `loss_probability`. The default `time` is a year, for rates per hour."""
    return _NINES(group, time=time)[0]


@takes_a_model(*_GRADIENT.shortcuts())
def log_mttdl_grad(**group: Unpack[Metric]) -> tuple[Result, dict[str, Result]]:
    """`log_mttdl` and its exact partial derivatives, as ``(value, {parameter: derivative})``.

    The parameters are `failure_rate`, `repair_rate`, `growth`, `max_failure_rate` and
    `read_error`, and those of `disaster_rate`, `burst_share`, `burst_size` and `unit_variance` that
    the call gives. At the edge of a parameter's range the derivative is one-sided. `out` takes the
    value.
    """
    return _GRADIENT(group)


@takes_a_model(*_LOSS_GRADIENT.shortcuts())
def log_loss_probability_grad(
    *, time: ArrayLike, **group: Unpack[Metric]
) -> tuple[Result, dict[str, Result]]:
    """`log_loss_probability` and its exact partial derivatives, as `log_mttdl_grad` gives them.

    The one in `time` comes last. `parity` goes up to 1,000.
    """
    return _LOSS_GRADIENT(group, time=time)


@takes_a_model(*_NINES_GRADIENT.shortcuts())
def nines_grad(
    *, time: ArrayLike = 8760.0, **group: Unpack[Metric]
) -> tuple[Result, dict[str, Result]]:
    """`nines` and its exact partial derivatives, as `log_loss_probability_grad` gives them."""
    return _NINES_GRADIENT(group, time=time)


@takes_a_model()
def loss_causes(
    *, time: ArrayLike = 8760.0, **group: Unpack[MetricWithoutOut]
) -> dict[str, Result]:
    """The share of each cause among the groups that are lost within `time`.

    A cause is the event that completes the loss: ``"drive_failures"`` (one failed disk too many),
    ``"read_error"``, ``"burst"`` (one that takes too many disks) or ``"disaster"``. The shares sum
    to 1, and are NaN where no loss can happen. `parity` goes up to 2,000.
    """
    return dict(zip(CAUSES, _CAUSES(group, time=time), strict=True))


@takes_a_model(Shortcut(_WINDOW.counted))
def window_loss_probability(
    data: ArrayLike | None = None,
    parity: ArrayLike | None = None,
    failure_rate: ArrayLike | None = None,
    repair_rate: ArrayLike | None = None,
    time: ArrayLike | None = None,
    groups: ArrayLike = 1,
    **more: Unpack[Window],
) -> Result:
    """The loss probability by Backblaze's convention, to reconcile with figures that use it.

    Time is cut into windows of one repair, and data is lost if the disks that fail in one window
    cannot be recovered. That misses failures which straddle two, so it reads about ``parity + 1``
    times lower than `loss_probability` under parallel repair. The two rates and `time` are needed,
    and either `data` and `parity` or `code`.
    """
    rates = {"failure_rate": failure_rate, "repair_rate": repair_rate}
    return _WINDOW(more, data=data, parity=parity, **rates, time=time, groups=groups)[0]


@takes_a_model(Shortcut(_LOG_WINDOW.counted))
def log_window_loss_probability(
    data: ArrayLike | None = None,
    parity: ArrayLike | None = None,
    failure_rate: ArrayLike | None = None,
    repair_rate: ArrayLike | None = None,
    time: ArrayLike | None = None,
    groups: ArrayLike = 1,
    **more: Unpack[Window],
) -> Result:
    """The natural logarithm of `window_loss_probability`."""
    rates = {"failure_rate": failure_rate, "repair_rate": repair_rate}
    return _LOG_WINDOW(more, data=data, parity=parity, **rates, time=time, groups=groups)[0]


def window_results(group: Mapping[str, Any], time: ArrayLike) -> list[Result]:
    """MTTDL, the loss probability and their logarithms under that convention, for NumPy inputs."""
    routines = (_WINDOW_MTTDL, _LOG_WINDOW_MTTDL, _WINDOW, _LOG_WINDOW)
    rates = {
        name: value for name, value in group.items() if name not in ("repair", "unit_variance")
    }
    return [routine(rates, time=time)[0] for routine in routines]
