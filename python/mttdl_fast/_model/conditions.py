"""Conditions: the values of options by their keys in files, each in the unit of its flag.

They are checked here, and turned into the keywords of the library and back.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from mttdl_fast import units
from mttdl_fast._codes.layout import Layout
from mttdl_fast._effects import Solver
from mttdl_fast._model.failure_model import SCOPE_OF, model_keywords
from mttdl_fast._model.refusals import check_one_group
from mttdl_fast._model.units import UNITS, WINDOW
from mttdl_fast._parameters import DEFAULTS as GROUP_DEFAULTS
from mttdl_fast._parameters import Assess, DataSheet, Metric, Mission, Option, declared
from mttdl_fast._text.messages import listed, note, option
from mttdl_fast.errors import InputError

# In a sweep or a drive table, a number may be an array.
Conditions = Mapping[str, Any]

# Output files have these columns first, whether or not their options were given.
FIXED_COLUMNS = (
    *("afr_percent", "mtbf_hours", "rebuild_hours", "capacity_bytes", "rebuild_bytes_per_second"),
    *("ure_per_bit", "growth", "max_afr_percent", "repair", "groups", "mission_hours"),
)


def _flags_of(*families: Any) -> dict[str, Option]:
    def column(item: tuple[str, Option]) -> int:
        key = item[1].key
        return FIXED_COLUMNS.index(key) if key in FIXED_COLUMNS else len(FIXED_COLUMNS)

    return {name: row for name, row in sorted(declared(*families).items(), key=column) if row.unit}


GROUP_OPTIONS = _flags_of(Mission, DataSheet, Metric)
SYSTEM_OPTIONS = _flags_of(Mission, Assess)
OPTIONS = _flags_of(Mission, DataSheet, Metric, Assess)
BY_KEY = {row.key: row for row in OPTIONS.values()}

DEFAULTS: Conditions = {
    "ure_per_bit": 0.0,
    "growth": 0.0,
    **{
        row.key: row.default for row in map(GROUP_OPTIONS.__getitem__, ("repair", "groups", "time"))
    },
}
_ALTERNATIVES = (
    ("failure_rate", "mtbf", "--afr 1.2% or --mtbf 2500000h"),
    ("repair_rate", "rebuild_speed", "--rebuild 36h, or --capacity 16TB --rebuild-speed 150MB/s"),
)
_READ_ERRORS = ("bit_error_rate", "latent_error_rate", "scrub_interval")
_REPAIRS = ("repair_rate", "rebuild_speed", "replace_time", "repair", "repair_threshold")
_NEED_PARITY = (*_REPAIRS, *_READ_ERRORS, "growth", "max_failure_rate")


def to_keywords(values: Conditions, options: Mapping[str, Option] = OPTIONS) -> dict[str, Any]:
    """Those of the values that belong to these options, as the library's keywords."""
    return {
        keyword: UNITS[row.unit].to_python(values[row.key])
        for keyword, row in options.items()
        if row.key in values
    }


def from_keywords(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `to_keywords`. A keyword that is None, or has no flag, is left out."""
    return {
        row.key: UNITS[row.unit].from_python(keywords[keyword])
        for keyword, row in OPTIONS.items()
        if keywords.get(keyword) is not None
    }


def shown(key: str, value: Any) -> str:
    return UNITS[BY_KEY[key].unit].show(value)


def with_model(given: Conditions) -> dict[str, Any]:
    """The given values, with the fields of their failure model in place of the model."""
    fields = model_keywords({x: given[row.key] for x, row in OPTIONS.items() if row.key in given})
    values = from_keywords(fields) | {x: y for x, y in given.items() if x != "failure_model"}
    if "max_afr_percent" not in given and not np.any(values.get("growth", 0)):
        values.pop("max_afr_percent", None)
    return values


def completed(conditions: Conditions) -> dict[str, Any]:
    """The conditions, with the AFR, the rebuild time and the size of a burst that they imply."""
    values = dict(conditions)
    if "mtbf_hours" in values:
        values["afr_percent"] = 100 * units.rate_to_afr(units.mtbf_to_rate(values["mtbf_hours"]))
    if "rebuild_bytes_per_second" in values and "capacity_bytes" in values:
        rate = units.rebuild_rate(values["capacity_bytes"], values["rebuild_bytes_per_second"])
        values["rebuild_hours"] = 1 / rate
    if "burst_share" in values:
        values.setdefault("burst_size", float(GROUP_DEFAULTS["burst_size"]))
    return values


def repair_hours(conditions: Conditions) -> Any:
    """The time from a failure to a rebuilt drive. A layout without parity needs no rebuild."""
    values = completed(conditions)
    return values.get("rebuild_hours", math.inf) + values.get("replace_hours", 0)


def with_latent_errors(read_error: Any, keywords: Mapping[str, Any]) -> Any:
    """The chance of that read error, or of a latent one that no scrub has cleared."""
    if (rate := keywords.get("latent_error_rate")) is None:
        return read_error
    interval = keywords.get("scrub_interval")
    latent = units.latent_error(rate, math.inf if interval is None else interval)
    return read_error + (1 - read_error) * latent


def group_keywords(conditions: Conditions) -> dict[str, Any]:
    """The keywords of the metrics, except for the layout and the time."""
    values = completed(conditions)
    check_ceiling(values)
    keywords = to_keywords(values)
    read_error = units.read_error(values["ure_per_bit"], values.get("capacity_bytes", 1.0))
    return {name: value for name, value in keywords.items() if name in GROUP_DEFAULTS} | {
        "failure_rate": keywords["failure_rate"],
        "repair_rate": units.rebuild_time_to_rate(repair_hours(values)),
        "read_error": with_latent_errors(read_error, keywords),
        "disaster_rate": keywords.get("disaster_rate", 0.0),
    }


def needs_capacity(conditions: Conditions) -> bool:
    return "rebuild_bytes_per_second" in conditions or bool(np.any(conditions["ure_per_bit"]))


def is_correlated(conditions: Conditions) -> bool:
    keys = ("growth", "burst_share", "unit_variance", "disaster_rate_percent")
    return any(np.any(conditions.get(key, 0)) for key in keys)


def check_ceiling(conditions: Conditions) -> None:
    rates = {key: conditions[key] for key in ("afr_percent", "mtbf_hours") if key in conditions}
    highest = np.max(completed(rates).get("afr_percent", 0))
    if np.min(conditions.get("max_afr_percent", math.inf)) < highest:
        raise InputError(
            f"{option('max_failure_rate')} is below the drives' own AFR; "
            "it must be a ceiling above it"
        )


def check_consistent(conditions: Conditions) -> None:
    """Refuse flags that contradict each other, whatever the layout."""
    for first, second, _ in _ALTERNATIVES:
        if OPTIONS[first].key in conditions and OPTIONS[second].key in conditions:
            raise InputError(f"give {option(first)} or {option(second)}, not both")
    if "max_afr_percent" in conditions and not np.any(conditions.get("growth", 0)):
        raise InputError("--max-afr limits the effect of --growth, which is not set")
    if np.any(conditions.get("latent_rate_per_year", 0)) and "scrub_hours" not in conditions:
        raise InputError(
            "--latent-rate needs the time between scrubs, as in --scrub 14d; "
            "if there are none, give the drives' life"
        )
    check_ceiling(conditions)


def check_complete(
    conditions: Conditions, layouts: Sequence[Layout] = (), supplied_later: Collection[str] = ()
) -> None:
    """Refuse flags that contradict each other, or that leave a rate of the chain undefined."""
    keywords = to_keywords(conditions)
    is_window = np.any(keywords.pop("repair") == WINDOW)
    check_one_group(Solver.WINDOW if is_window else Solver.CHAIN, keywords)
    check_consistent(conditions)
    given = {*conditions, *supplied_later}
    rebuilds = not layouts or any(layout.parity for layout in layouts)
    for first, second, examples in _ALTERNATIVES:
        is_needed = rebuilds or first == "failure_rate"
        if is_needed and not given & {OPTIONS[first].key, OPTIONS[second].key}:
            raise InputError(f"{option(first)} or {option(second)} is needed, as in {examples}")
    if rebuilds and needs_capacity(conditions) and "capacity_bytes" not in given:
        flag = "--rebuild-speed" if "rebuild_bytes_per_second" in given else "--ure"
        raise InputError(f"{flag} needs the size of one drive, as in --capacity 16TB")
    failed = np.max(conditions.get("failed", 0))
    if lost := next((x for x in layouts if x.parity < failed), None):
        raise InputError(
            f"{option('failed', failed)} is more than {lost.name} survives: "
            f"with over {lost.parity} drives down, its data is lost"
        )
    threshold = np.max(conditions.get("repair_threshold", 1))
    if unrepaired := next((x for x in layouts if 0 < x.parity < threshold), None):
        note(f"{unrepaired.name} is never repaired: --repair-threshold is above its parity")


def note_idle_options(flags: Conditions, layouts: Sequence[Layout] = ()) -> None:
    """An option that is echoed but changes nothing would seem to have been accounted for."""
    given = [keyword for keyword, row in OPTIONS.items() if row.key in flags]
    present = {*given, *model_keywords({"failure_model": flags.get("failure_model")})}
    for name, needed in {
        "capacity_bytes": ("bit_error_rate", "rebuild_speed"),
        "scrub_interval": ("latent_error_rate",),
        "burst_size": ("burst_share",),
        **{scope: (effect,) for effect, scope in SCOPE_OF.items()},
    }.items():
        if name in given and present.isdisjoint(needed):
            others = " or ".join(map(option, needed))
            where = " on the risk" if name == "capacity_bytes" else ""
            note(f"{option(name)} has no effect{where} without {others}")
    bare = [layout.name for layout in layouts if layout.parity == 0]
    # Beside layouts that do have parity, only a read error might be thought to count.
    idle = _NEED_PARITY if len(bare) == len(layouts) else _READ_ERRORS
    if bare and (names := [option(name) for name in given if name in idle]):
        note(
            f"{' and '.join(names)} {'has' if len(names) == 1 else 'have'} no effect on "
            f"{listed(bare, 3)}: with no parity, the first failure loses data and nothing is "
            "rebuilt"
        )
