"""A code over arrays: each array is one disk, which fails at one over its MTTDL."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from mttdl_fast import units
from mttdl_fast._codes.notation.reader import parse_layout
from mttdl_fast._group.bursts import kept_share
from mttdl_fast._group.metrics import log_mttdl
from mttdl_fast._model.failure_model import GROUP, SCOPE_OF
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError, UnsupportedError
from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._structure.sizes import filled
from mttdl_fast.systems._structure.topology import Topology

_LEAST_RATE = 1e-300
_OF_AN_ARRAY = ("growth", "max_failure_rate", "burst_share", "burst_size", "unit_variance")
_OF_ITS_REPAIR = ("repair", "repair_threshold")
_DONE_WITH = (
    *_OF_AN_ARRAY,
    *_OF_ITS_REPAIR,
    *("failure_rate", "mtbf", "bit_error_rate", "latent_error_rate", "scrub_interval"),
    *("rebuild_speed", "repair_rate", "capacity_bytes"),
)


def as_disks(topology: Topology, inputs: Inputs) -> tuple[Topology, Inputs]:
    """The same system, with the options that describe one array in place of one of its disks.

    A read error in an array loses one stripe there. That loses data only while the outer code has
    no parity left, which lasts a refill over that parity. So it is the outer code's read error.
    """
    _check(topology, inputs)
    layout, capacity = parse_layout(topology.array), inputs["capacity_bytes"]
    rebuild = inputs.mean_rebuild
    if speed := inputs.values["rebuild_speed"]:
        rebuild = capacity / speed / 3600
    of_bits = float(units.read_error(inputs["bit_error_rate"], capacity)) if capacity > 0 else 0.0
    kept = float(kept_share(inputs["burst_share"], inputs["burst_size"], layout.width))
    array: dict[str, Any] = {name: inputs[name] for name in (*_OF_AN_ARRAY, *_OF_ITS_REPAIR)}
    array |= {
        "code": replace(layout, copies=1).name,
        "groups": layout.copies,
        "failure_rate": inputs["failure_rate"] / kept,
        "repair_rate": 1 / (rebuild + inputs["detection_time"] + inputs["replace_time"]),
    }
    read_error = inputs["read_error"] + (1 - inputs["read_error"]) * of_bits
    rate, with_errors = (_rate_of(log_mttdl(**array, read_error=x)) for x in (0.0, read_error))

    data_disks = layout.data * layout.copies
    refills = filled(topology.overrides["rebuild_hours"], min(rebuild * data_disks, 1e300))
    parity = int(topology.groups.parity.min())
    errors = max(with_errors - rate, 0) * refills.max() / max(parity, 1)
    outer = dict.fromkeys(_DONE_WITH) | {
        "failure_rate": rate if parity else with_errors,
        "read_error": -math.expm1(-errors),
        "capacity_bytes": capacity * data_disks if capacity > 0 else None,
    }
    overrides = {**topology.overrides, "rebuild_hours": refills}
    return replace(topology, overrides=overrides, array=""), inputs.changed(**outer)


def _rate_of(log_hours: float) -> float:
    """An array that can fail must not get a rate of zero, which would mean that it cannot."""
    return max(math.exp(-log_hours), _LEAST_RATE) if log_hours < math.inf else 0.0


def _check(topology: Topology, inputs: Inputs) -> None:
    refused = {
        option("repair", inputs["repair"]): inputs.is_queued,
        option("weibull_shape"): inputs["weibull_shape"] > 0,
        option("spares"): inputs["spares"] > 0,
        option("rebuild_law"): not isinstance(inputs["rebuild_law"], str),
        'a disk\'s own "afr_percent"': not np.isnan(topology.overrides["afr_percent"]).all(),
        **{
            option(scope, inputs[scope]): inputs[effect] and inputs[scope] not in (GROUP, "host")
            for effect, scope in SCOPE_OF.items()
        },
    }
    if what := next((what for what, is_given in refused.items() if is_given), None):
        raise UnsupportedError(f"a code over arrays cannot take {what}")
    if math.isnan(inputs["failure_rate"]):
        raise InputError(f"{option('failure_rate')} is needed")
    if math.isnan(inputs.mean_rebuild) and inputs.values["rebuild_speed"] is None:
        raise InputError(f"{option('repair_rate')} or {option('rebuild_speed')} is needed")
    for keyword in ("rebuild_speed", "bit_error_rate"):
        if inputs[keyword] > 0 and not inputs["capacity_bytes"] > 0:
            raise InputError(f"{option(keyword)} needs {option('capacity_bytes')}")
