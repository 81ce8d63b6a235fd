"""Everything but the layout that durability depends on, from an operator's units to rates."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mttdl_fast import units
from mttdl_fast._parameters import DEFAULTS as GROUP_DEFAULTS
from mttdl_fast._text.messages import InputError, option

# Values by their key in files. In a sweep or a drive table, a numeric one may be an array.
Conditions = Mapping[str, Any]

DEFAULTS: Conditions = {
    "ure_per_bit": 0.0,
    **{name: GROUP_DEFAULTS[name] for name in ("growth", "repair", "groups")},
    "mission_hours": float(units.HOURS_PER_YEAR),
}


def needs_capacity(conditions: Conditions) -> bool:
    return "rebuild_bytes_per_second" in conditions or bool(np.any(conditions["ure_per_bit"]))


def completed(conditions: Conditions) -> dict[str, Any]:
    """With the AFR and the rebuild time that they imply."""
    values = dict(conditions)
    if "mtbf_hours" in values:
        values["afr_percent"] = 100 * units.rate_to_afr(units.mtbf_to_rate(values["mtbf_hours"]))
    if "rebuild_bytes_per_second" in values and "capacity_bytes" in values:
        rate = units.rebuild_rate(values["capacity_bytes"], values["rebuild_bytes_per_second"])
        values["rebuild_hours"] = 1 / rate
    return values


def check_ceiling(lowest_ceiling: Any, highest_afr: Any) -> None:
    if np.any(lowest_ceiling < highest_afr):
        raise InputError(
            f"{option('max_afr')} is below the drives' own AFR; it must be a ceiling above it"
        )


def group_keywords(conditions: Conditions) -> dict[str, Any]:
    """The keywords of the metrics, but for the layout and the time. No parity needs no rebuild."""
    values = completed(conditions)
    ceiling = values.get("max_afr_percent", math.inf)
    check_ceiling(ceiling, values["afr_percent"])
    return {name: value for name, value in values.items() if name in GROUP_DEFAULTS} | {
        "failure_rate": units.afr_to_rate(values["afr_percent"] / 100),
        "repair_rate": units.rebuild_time_to_rate(values.get("rebuild_hours", math.inf)),
        "max_failure_rate": ceiling / 100 / units.HOURS_PER_YEAR,
        "read_error": units.read_error(values["ure_per_bit"], values.get("capacity_bytes", 1.0)),
    }
