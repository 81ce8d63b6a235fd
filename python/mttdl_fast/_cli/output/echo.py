"""The conditions, repeated to the user as they were understood."""

from dataclasses import replace

import numpy as np

from mttdl_fast._cli.parsing.settings import REPAIR_POLICIES, SETTINGS, SETTINGS_BY_KEY
from mttdl_fast._codes.layout import Layout
from mttdl_fast._model.conditions import (
    WINDOW,
    Conditions,
    completed,
    has_shared_fates,
    window_chance,
)
from mttdl_fast._text import formats
from mttdl_fast._text.messages import counted

CAUSE_NAMES = {
    "drive_failures": "failed drives",
    "read_error": "read errors",
    "burst": "bursts",
    "disaster": "disasters",
}
_MEANINGS = {
    "replace_hours": " before each rebuild",
    "latent_rate_per_year": " on each drive",
    "failed": " down now in one group, still to be rebuilt",
    "repair_threshold": ": repair runs only while so many drives are down",
    "disaster_rate_percent": " a year: each destroys every group",
    "burst_share": " of failure events take several drives at once",
    "burst_size": " drives on average",
}


def describe_layout(layout: Layout) -> str:
    parity = f"{layout.parity} parity drives"
    if layout.local_groups:
        parity = f"{layout.local_groups} local + {layout.global_parity} global parity"
    overhead = f"{layout.overhead_percent:.1f}% overhead"
    if layout.stripe_data is not None:
        stripes = (
            f"a dRAID of {layout.width} drives with stripes of {layout.stripe_data}+{layout.parity}"
        )
        if layout.spares:
            stripes += f" and spare space of {counted(layout.spares, 'drive')}"
        return f"{layout.name} ({stripes}, {overhead})"
    return f"{layout.name} ({layout.data} data + {parity}, {overhead})"


def describe(conditions: Conditions) -> dict[str, str]:
    """Lines that echo the conditions. Those that differ from row to row are left to the table."""
    # A value that follows from one that varies would be as large as the grid.
    varying = {key for key, x in conditions.items() if np.ndim(x) > 0}
    values = completed({key: x for key, x in conditions.items() if key not in varying})
    fixed = {key: values[key] for key in SETTINGS_BY_KEY if key in values.keys() - varying}
    shown = {key: SETTINGS_BY_KEY[key].show(value) for key, value in fixed.items()}
    lines = {SETTINGS_BY_KEY[key].label: text for key, text in shown.items()}
    if "rebuild_bytes_per_second" in fixed and "rebuild_hours" in fixed:
        lines["Rebuild"] = SETTINGS["rebuild"].show(formats.rounded(fixed["rebuild_hours"]))
    if "mtbf_hours" in fixed:
        lines["AFR"] = SETTINGS["afr"].show(formats.rounded(fixed["afr_percent"]))
    if "ure_per_bit" in fixed:
        ure = fixed["ure_per_bit"]
        none = "none" if "latent_rate_per_year" in conditions else "none: every read succeeds"
        lines["URE"] = f"{lines['URE']} a bit read" if ure else none
    if "growth" in fixed:
        factor = formats.number(1 + fixed["growth"])
        lines["Growth"] = (
            f"{lines['Growth']}: each failed drive multiplies the failure rate by {factor}"
            if fixed["growth"]
            else "none" + ": drives fail independently" * (not has_shared_fates(conditions))
        )
    if "repair" in fixed:
        lines["Repair"] += f": {REPAIR_POLICIES[fixed['repair']]}"
    if (
        fixed.get("repair") == WINDOW
        and {"afr_percent", "rebuild_hours"} <= fixed.keys()
        and "replace_hours" not in varying
    ):
        lines["Repair"] += f"; a drive fails in one with the chance {window_chance(values):.4g}"
    for key, meaning in _MEANINGS.items():
        if key in fixed:
            lines[SETTINGS_BY_KEY[key].label] += meaning
    if "mission_hours" in fixed and lines["Mission"].endswith(("day", "days", "year", "years")):
        lines["Mission"] += (
            f" ({replace(SETTINGS['mission'], format=formats.hours).show(fixed['mission_hours'])})"
        )
    return lines
