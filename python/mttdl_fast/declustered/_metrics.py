"""The durability of a whole cluster, its derivatives, and the searches over its rates."""

import functools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.evaluate import evaluate
from mttdl_fast._calls.routine import Form, Routine
from mttdl_fast._calls.types import Floats, Result
from mttdl_fast._group.gradients import Partials
from mttdl_fast._group.routine import has_code
from mttdl_fast._model.failure_model import is_given, takes_a_model_of_hosts
from mttdl_fast._parameters import (
    Cluster,
    ClusterMetric,
    ClusterMetricWithoutOut,
    ClusterRateSearch,
    ClusterSpeedSearch,
    declared,
)
from mttdl_fast.declustered._routine import ClusterRoutine

CAUSES = ("drive_failures", "read_error", "burst", "host_loss", "rack_loss")
_INPUTS = list(declared(Cluster))
_CONTINUOUS = (
    *("failure_rate", "shard_bytes", "rebuild_speed", "detection_time", "network_speed"),
    *("host_loss_rate", "rack_loss_rate", "bit_error_rate"),
    *("burst_share", "burst_size", "unit_variance", "time"),
)

_LOSS = ClusterRoutine("loss_probability", "loss", log_name="declustered.log_loss_probability")
_LOG_LOSS = ClusterRoutine("log_loss_probability", "loss", Form.LOG)
_NINES = ClusterRoutine("nines", "loss", Form.NINES)
_UNCHECKED = ClusterRoutine("nines", "unchecked", Form.NINES)
_FRACTION = ClusterRoutine("lost_fraction", "fraction", log_name="declustered.nines")
_CAUSES = ClusterRoutine("loss_causes", "causes")
_FAILURE_RATE = ClusterRoutine("tolerable_failure_rate", "failure_rate", Form.NINES)
_SPEED = ClusterRoutine("required_rebuild_speed", "rebuild_speed", Form.NINES)


class _Gradient:
    """The value, and then one pass of dual numbers for each parameter that the call gives."""

    def __init__(self, name: str, form: Form, arguments: Mapping[str, Any]) -> None:
        self._value, self._slopes = _gradient_kernels(name, form)
        self.name, self.rules = self._value.name, self._value.rules
        self.parameters = [x for x in _CONTINUOUS if is_given(arguments[x])]
        self.outputs = 1 + len(self.parameters)

    def run(self, arguments: Mapping[str, Any]) -> list[Floats]:
        numbers = self._value.numbers(arguments)
        (value,) = self._value.kernel.run(numbers)
        slopes = [self._slopes[name].run(numbers)[0] for name in self.parameters]
        for slope in slopes:
            slope[~np.isfinite(value)] = np.nan
        return [value, *slopes]


@functools.cache
def _gradient_kernels(name: str, form: Form) -> tuple[ClusterRoutine, dict[str, Routine]]:
    value = ClusterRoutine(name, "loss", form)
    return value, {
        x: Routine(value.name, "declustered_slope", form, _INPUTS.index(x)) for x in _CONTINUOUS
    }


def _evaluate(routine: ClusterRoutine | _Gradient, arguments: Mapping[str, Any]) -> list[Result]:
    unused = ("data", "parity") if has_code(routine.name, arguments) else ("code",)
    return evaluate(routine, {x: y for x, y in arguments.items() if x not in unused})


def _partials(name: str, form: Form, cluster: Mapping[str, Any]) -> Partials:
    gradient = _Gradient(name, form, cluster)
    value, *slopes = _evaluate(gradient, cluster)
    return value, dict(zip(gradient.parameters, slopes, strict=True))


def unchecked_nines(cluster: Mapping[str, Any]) -> Floats:
    """A guess where `nines` is NaN. It is good only for choosing what to sample."""
    return _UNCHECKED.run(cluster)[0]


@takes_a_model_of_hosts()
def nines(**cluster: Unpack[ClusterMetric]) -> Result:
    """-log10 of the chance that the cluster loses any data within `time`.

    Every number broadcasts, and times are in hours. Bursts, growth and the variance act within a
    host. A point outside the range of the closed form is NaN, with a warning that gives the reason
    unless `errors` is ``"nan"``.
    """
    return _evaluate(_NINES, cluster)[0]


@takes_a_model_of_hosts()
def loss_probability(**cluster: Unpack[ClusterMetric]) -> Result:
    """The chance of losing any data. Below the double range it is 0, with a warning."""
    return _evaluate(_LOSS, cluster)[0]


@takes_a_model_of_hosts()
def log_loss_probability(**cluster: Unpack[ClusterMetric]) -> Result:
    """The natural logarithm of `loss_probability`, finite however small that is."""
    return _evaluate(_LOG_LOSS, cluster)[0]


@takes_a_model_of_hosts()
def lost_fraction(**cluster: Unpack[ClusterMetric]) -> Result:
    """The share of the data that is expected to be lost. A read error loses one stripe."""
    return _evaluate(_FRACTION, cluster)[0]


@takes_a_model_of_hosts()
def loss_causes(**cluster: Unpack[ClusterMetricWithoutOut]) -> dict[str, Result]:
    """The share of each cause in the risk. The shares are NaN where no loss can happen.

    A loss counts as a ``"read_error"`` if one completes it. Otherwise it counts as the first of
    ``"rack_loss"``, ``"host_loss"``, ``"burst"`` and ``"drive_failures"`` that takes part in it.
    """
    return dict(zip(CAUSES, _evaluate(_CAUSES, cluster), strict=True))


@takes_a_model_of_hosts()
def nines_grad(**cluster: Unpack[ClusterMetricWithoutOut]) -> Partials:
    """`nines` and its exact partial derivatives, as ``(value, {parameter: derivative})``.

    There is one for `time` and for each continuous parameter that the call gives, apart from those
    of growth. Slots come in whole numbers, so with a `network_speed` the nines also have small
    steps, which no derivative shows.
    """
    return _partials("nines_grad", Form.NINES, cluster)


@takes_a_model_of_hosts()
def log_loss_probability_grad(**cluster: Unpack[ClusterMetricWithoutOut]) -> Partials:
    """`log_loss_probability` and its partial derivatives, as `nines_grad` gives them."""
    return _partials("log_loss_probability_grad", Form.LOG, cluster)


@takes_a_model_of_hosts()
def tolerable_failure_rate(
    *, target_nines: ArrayLike, **cluster: Unpack[ClusterRateSearch]
) -> Result:
    """The highest failure rate of a disk that meets the target, within 1e-12 of one that does not.

    It is 0 where no rate does, as when the losses of hosts alone miss the target.
    """
    arguments = {**cluster, "target_nines": target_nines, "failure_rate": 0.0}
    return _evaluate(_FAILURE_RATE, arguments)[0]


@takes_a_model_of_hosts()
def required_rebuild_speed(
    *, target_nines: ArrayLike, **cluster: Unpack[ClusterSpeedSearch]
) -> Result:
    """A rebuild speed that meets the target, within 1e-12 of a lower one that does not.

    It is inf where no speed is enough. With a `network_speed`, a quicker job can leave a host fewer
    slots, so some lower speed may be enough too, and some higher one may not.
    """
    arguments = {**cluster, "target_nines": target_nines, "rebuild_speed": 1.0}
    return _evaluate(_SPEED, arguments)[0]
