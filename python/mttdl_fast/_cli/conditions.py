"""Everything but the layout that durability depends on, from option texts to library rates."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mttdl_fast import units
from mttdl_fast._cli import formats, quantities
from mttdl_fast._cli.errors import InputError, located, quoted

# Values by Setting.key. In a sweep or a drive table, a numeric one may be an array.
Conditions = Mapping[str, Any]

REPAIR_POLICIES = {
    "concurrent": "i failed drives all return at once, after 1/i of the rebuild time",
    "batch": "all failed drives return at once, after one rebuild time",
    "parallel": "failed drives rebuild side by side and return one by one",
    "serial": "failed drives rebuild one after another",
}


def repair_policy(text: str) -> str:
    policy = text.strip().lower()
    if policy not in REPAIR_POLICIES:
        raise InputError(f"{quoted(text)} is not one of {', '.join(REPAIR_POLICIES)}")
    return policy


@dataclass(frozen=True)
class Setting:
    """One option: its name in files, its heading in tables, and how to read and show it."""

    key: str
    label: str
    parse: Callable[[str], Any]
    show: Callable[[Any], str]


SETTINGS = {
    "afr": Setting("afr_percent", "AFR", quantities.percent, formats.percent),
    "mtbf": Setting("mtbf_hours", "MTBF", quantities.hours, formats.hours),
    "rebuild": Setting("rebuild_hours", "Rebuild", quantities.hours, formats.hours),
    "capacity": Setting("capacity_bytes", "Capacity", quantities.capacity_bytes, formats.capacity),
    "rebuild_speed": Setting(
        "rebuild_bytes_per_second", "Speed", quantities.bytes_per_second, formats.speed
    ),
    "ure": Setting("ure_per_bit", "URE", quantities.errors_per_bit, formats.number),
    "growth": Setting("growth", "Growth", quantities.growth, formats.number),
    "max_afr": Setting("max_afr_percent", "Max AFR", quantities.percent, formats.percent),
    "repair": Setting("repair", "Repair", repair_policy, str),
    "groups": Setting("groups", "Groups", quantities.count, "{:,}".format),
    "mission": Setting("mission_hours", "Mission", quantities.hours, formats.period),
}
SETTINGS_BY_KEY = {setting.key: setting for setting in SETTINGS.values()}
DEFAULTS: Conditions = {
    "ure_per_bit": 0.0,
    "growth": 0.0,
    "repair": "concurrent",
    "groups": 1,
    "mission_hours": float(units.HOURS_PER_YEAR),
}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_conditions(options: Mapping[str, Any]) -> dict[str, Any]:
    """Read the settings among a command's options, and fill in the defaults."""
    conditions = dict(DEFAULTS)
    for name, setting in SETTINGS.items():
        if options.get(name) is not None:
            with located(flag(name)):
                conditions[setting.key] = setting.parse(options[name])
    return conditions


def needs_capacity(conditions: Conditions) -> bool:
    return "rebuild_bytes_per_second" in conditions or _any(conditions["ure_per_bit"])


def check_complete(conditions: Conditions, supplied_later: Collection[str] = ()) -> None:
    """Refuse options that contradict each other, or that leave a rate undefined."""
    given = {*conditions, *supplied_later}
    for first, second, examples in (
        ("afr", "mtbf", "--afr 1.2% or --mtbf 2500000h"),
        ("rebuild", "rebuild_speed", "--rebuild 36h, or --capacity 16TB --rebuild-speed 150MB/s"),
    ):
        present = given & {SETTINGS[first].key, SETTINGS[second].key}
        if len(present) == 2:
            raise InputError(f"give {flag(first)} or {flag(second)}, not both")
        if not present:
            raise InputError(f"{flag(first)} or {flag(second)} is needed, as in {examples}")
    if needs_capacity(conditions) and "capacity_bytes" not in given:
        option = "--rebuild-speed" if "rebuild_bytes_per_second" in given else "--ure"
        raise InputError(f"{option} needs the size of one drive, as in --capacity 16TB")
    if "max_afr_percent" in given and not _any(conditions["growth"]):
        raise InputError("--max-afr limits the effect of --growth, which is not set")


def completed(conditions: Conditions) -> dict[str, Any]:
    """The conditions in a fixed order, with the AFR and the rebuild time that they imply."""
    values = dict(conditions)
    if "mtbf_hours" in values:
        values["afr_percent"] = 100 * units.rate_to_afr(units.mtbf_to_rate(values["mtbf_hours"]))
    if "rebuild_bytes_per_second" in values:
        rate = units.rebuild_rate(values["capacity_bytes"], values["rebuild_bytes_per_second"])
        values["rebuild_hours"] = 1 / rate
    return {key: values[key] for key in SETTINGS_BY_KEY if key in values}


def library_arguments(conditions: Conditions) -> dict[str, Any]:
    """The keywords of the library's metrics, but for the layout and the time."""
    values = completed(conditions)
    ceiling = values.get("max_afr_percent", math.inf)
    if _any(ceiling < values["afr_percent"]):
        raise InputError("--max-afr is below the drives' own AFR; it must be a ceiling above it")
    return {
        "failure_rate": units.afr_to_rate(values["afr_percent"] / 100),
        "repair_rate": units.rebuild_time_to_rate(values["rebuild_hours"]),
        "growth": values["growth"],
        "max_failure_rate": ceiling / 100 / units.HOURS_PER_YEAR,
        "read_error": units.read_error(values["ure_per_bit"], values.get("capacity_bytes", 1.0)),
        "repair": values["repair"],
        "groups": values["groups"],
    }


def _any(value: Any) -> bool:
    return bool(np.any(value))


def describe(conditions: Conditions) -> dict[str, str]:
    """Lines that echo the conditions. Those that differ from row to row are left to the table."""
    fixed = {key: value for key, value in completed(conditions).items() if np.ndim(value) == 0}
    shown = {key: SETTINGS_BY_KEY[key].show(value) for key, value in fixed.items()}
    lines = {SETTINGS_BY_KEY[key].label: text for key, text in shown.items()}
    if "rebuild_bytes_per_second" in fixed and "rebuild_hours" in fixed:
        lines["Rebuild"] = formats.hours(float(f"{fixed['rebuild_hours']:.3g}"))
    if "mtbf_hours" in fixed:
        lines["AFR"] = formats.percent(float(f"{fixed['afr_percent']:.3g}"))
    if "ure_per_bit" in fixed:
        ure = fixed["ure_per_bit"]
        lines["URE"] = f"{lines['URE']} a bit read" if ure else "none: every read succeeds"
    if "growth" in fixed:
        factor = formats.number(1 + fixed["growth"])
        lines["Growth"] = (
            f"each failed drive multiplies the failure rate by {factor}"
            if fixed["growth"]
            else "none: drives fail independently"
        )
    if "repair" in fixed:
        lines["Repair"] += f": {REPAIR_POLICIES[fixed['repair']]}"
    if "mission_hours" in fixed and not lines["Mission"].endswith(" h"):
        lines["Mission"] += f" ({formats.hours(fixed['mission_hours'])})"
    return lines
