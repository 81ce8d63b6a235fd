"""Everything but the layout that durability depends on, from an operator's units to rates."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mttdl_fast import units
from mttdl_fast._codes.layout import Layout
from mttdl_fast._parameters import DEFAULTS as GROUP_DEFAULTS
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError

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
    """With the AFR, the rebuild time and the size of a burst that they imply."""
    values = dict(conditions)
    if "mtbf_hours" in values:
        values["afr_percent"] = 100 * units.rate_to_afr(units.mtbf_to_rate(values["mtbf_hours"]))
    if "rebuild_bytes_per_second" in values and "capacity_bytes" in values:
        rate = units.rebuild_rate(values["capacity_bytes"], values["rebuild_bytes_per_second"])
        values["rebuild_hours"] = 1 / rate
    if "burst_share" in values:
        values.setdefault("burst_size", float(GROUP_DEFAULTS["burst_size"]))
    return values


def check_ceiling(lowest_ceiling: Any, highest_afr: Any) -> None:
    if np.any(lowest_ceiling < highest_afr):
        raise InputError(
            f"{option('max_afr')} is below the drives' own AFR; it must be a ceiling above it"
        )


WINDOW = "window"
# What the window convention has no place for, by flag: the key, and the value that has no effect.
_BEYOND_WINDOWS = {
    "growth": ("growth", 0),
    "ure": ("ure_per_bit", 0),
    "latent_rate": ("latent_rate_per_year", 0),
    "failed": ("failed", 0),
    "repair_threshold": ("repair_threshold", 1),
    "burst_share": ("burst_share", 0),
}


def check_window(conditions: Conditions) -> None:
    if np.any(conditions["repair"] == WINDOW):
        for name, (key, idle) in _BEYOND_WINDOWS.items():
            if np.any(conditions.get(key, idle) != idle):
                raise InputError(
                    f"{option('repair', WINDOW)} counts independent failures in fixed windows, and "
                    f"cannot take {option(name)}; choose another {option('repair')}"
                )


def check_failed(conditions: Conditions, layouts: Iterable[Layout]) -> None:
    if failed := np.max(conditions.get("failed", 0)):
        for layout in layouts:
            if failed > layout.parity:
                raise InputError(
                    f"{option('failed', failed)} is more than {layout.name} survives: "
                    f"with over {layout.parity} drives down, its data is lost"
                )


def repair_hours(conditions: Conditions) -> Any:
    """From a failure to a rebuilt drive. No parity needs no rebuild."""
    values = completed(conditions)
    return values.get("rebuild_hours", math.inf) + values.get("replace_hours", 0)


def window_chance(conditions: Conditions) -> float:
    """That one drive fails within one window."""
    rate = units.afr_to_rate(completed(conditions)["afr_percent"] / 100)
    return -math.expm1(-rate * repair_hours(conditions))


def has_shared_fates(conditions: Conditions) -> bool:
    keys = ("growth", "burst_share", "disaster_rate_percent")
    return any(np.any(conditions.get(key, 0)) for key in keys)


def hourly(percent_a_year: Any) -> Any:
    return percent_a_year / 100 / units.HOURS_PER_YEAR


def latent_error(conditions: Conditions) -> Any:
    rate = conditions.get("latent_rate_per_year", 0) / units.HOURS_PER_YEAR
    return units.latent_error(rate, conditions.get("scrub_hours", math.inf))


def _read_error(values: Conditions) -> Any:
    chance = units.read_error(values["ure_per_bit"], values.get("capacity_bytes", 1.0))
    if "latent_rate_per_year" not in values and "scrub_hours" not in values:
        return chance
    return chance + (1 - chance) * latent_error(values)


def group_keywords(conditions: Conditions) -> dict[str, Any]:
    """The keywords of the metrics, but for the layout and the time."""
    values = completed(conditions)
    ceiling = values.get("max_afr_percent", math.inf)
    check_ceiling(ceiling, values["afr_percent"])
    return {name: value for name, value in values.items() if name in GROUP_DEFAULTS} | {
        "failure_rate": units.afr_to_rate(values["afr_percent"] / 100),
        "repair_rate": units.rebuild_time_to_rate(repair_hours(values)),
        "max_failure_rate": hourly(ceiling),
        "read_error": _read_error(values),
        "disaster_rate": hourly(values.get("disaster_rate_percent", 0)),
    }
