"""The flags for the conditions, each declared once: how to explain, read and show it."""

import functools
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mttdl_fast._cli.parsing.ranges import parse_values
from mttdl_fast._codes.layout import Layout
from mttdl_fast._model.conditions import (
    DEFAULTS,
    WINDOW,
    Conditions,
    check_failed,
    check_window,
    needs_capacity,
)
from mttdl_fast._text import durations, formats, frequencies, quantities, sizes
from mttdl_fast._text.messages import located, note, quoted, tried
from mttdl_fast.errors import InputError

REPAIR_POLICIES = {
    "concurrent": "i failed drives all return after 1/i of a rebuild",
    "batch": "all failed drives return after one rebuild",
    "parallel": "drives rebuild side by side and return one by one",
    "serial": "failed drives rebuild one after another",
    WINDOW: "only failures within one fixed window of a repair add up",
}


def one_of(choices: Collection[str], text: str) -> str:
    if (word := text.strip().lower()) not in choices:
        raise InputError(f"{quoted(text)} is not one of {', '.join(choices)}")
    return word


def repair_policy(text: str) -> str:
    return one_of(REPAIR_POLICIES, text)


@dataclass(frozen=True)
class Setting:
    key: str
    """Its name in files."""
    label: str
    """Its heading in tables."""
    parse: Callable[[str], Any]
    format: Callable[[Any], str]
    metavar: str
    help: str
    aliases: tuple[str, ...] = ()
    always_listed: bool = True
    """Whether files have its key even if it was not given."""

    def show(self, value: Any) -> str:
        """A text that this same option takes back, with no doubt about its decimal mark."""
        return _unmistakable(self.format(value), self.parse)


@functools.lru_cache(maxsize=4096)
def _unmistakable(text: str, parse: Callable[[str], Any]) -> str:
    safe = re.sub(r"^[1-9]\d{0,2}\.\d{3}(?![\de])", r"\g<0>0", text.replace(",", ""))
    return text if _reading(text, parse) == _reading(safe, parse) else safe


def _reading(text: str, parse: Callable[[str], Any]) -> tuple[Any, int]:
    value, notes = tried(parse, text)
    return value, len(notes)


SETTINGS = {
    "afr": Setting(
        "afr_percent",
        "AFR",
        quantities.afr_percent,
        formats.percent,
        "PERCENT",
        "Failures a drive-year, such as 1.2%.",
    ),
    "mtbf": Setting(
        "mtbf_hours",
        "MTBF",
        durations.mtbf_hours,
        formats.hours,
        "TIME",
        "Mean time between failures of a drive, in place of --afr.",
        ("--mttf",),
    ),
    "rebuild": Setting(
        "rebuild_hours",
        "Rebuild",
        durations.rebuild_hours,
        formats.hours,
        "TIME",
        "Mean time to rebuild a drive, such as 36h.",
        ("--mttr",),
    ),
    "capacity": Setting(
        "capacity_bytes",
        "Capacity",
        sizes.capacity_bytes,
        formats.capacity,
        "SIZE",
        "Size of one drive, such as 16TB or 14.5TiB.",
    ),
    "rebuild_speed": Setting(
        "rebuild_bytes_per_second",
        "Speed",
        sizes.bytes_per_second,
        formats.speed,
        "SPEED",
        "Such as 150MB/s or 1Gbit/s. With --capacity, replaces --rebuild.",
    ),
    "ure": Setting(
        "ure_per_bit",
        "URE",
        quantities.errors_per_bit,
        formats.number,
        "RATE",
        "Unrecoverable read errors a bit, such as 1e-15. Needs --capacity.",
    ),
    "growth": Setting(
        "growth",
        "Growth",
        quantities.growth,
        formats.number,
        "R",
        "Each failed drive multiplies the failure rate by 1 + R.",
    ),
    "max_afr": Setting(
        "max_afr_percent",
        "Max AFR",
        quantities.percent,
        formats.percent,
        "PERCENT",
        "The AFR at which --growth levels off.",
    ),
    "repair": Setting(
        "repair",
        "Repair",
        repair_policy,
        str,
        "POLICY",
        "concurrent (the default), batch, parallel, serial or window.",
    ),
    "groups": Setting(
        "groups",
        "Groups",
        quantities.count,
        "{:,}".format,
        "COUNT",
        "Independent groups; a loss in any one counts. Default: 1.",
    ),
    "mission": Setting(
        "mission_hours",
        "Mission",
        durations.mission_hours,
        formats.period,
        "TIME",
        "The period of the loss probability. Default: 1y.",
    ),
    "replace": Setting(
        "replace_hours",
        "Replace",
        durations.replace_hours,
        formats.hours,
        "TIME",
        "Mean wait for a new drive before each rebuild, such as 48h.",
        always_listed=False,
    ),
    "latent_rate": Setting(
        "latent_rate_per_year",
        "Latent rate",
        frequencies.latent_errors_per_year,
        formats.per_year,
        "RATE",
        "New latent errors on a drive, such as 0.9/y. Needs --scrub.",
        always_listed=False,
    ),
    "scrub": Setting(
        "scrub_hours",
        "Scrub",
        durations.scrub_hours,
        formats.period,
        "TIME",
        "Time between the scrubs that clear latent errors, such as 14d.",
        always_listed=False,
    ),
    "failed": Setting(
        "failed",
        "Failed",
        quantities.count_or_zero,
        "{:,}".format,
        "COUNT",
        "Drives of one group that are down now.",
        always_listed=False,
    ),
    "repair_threshold": Setting(
        "repair_threshold",
        "Threshold",
        quantities.count,
        "{:,}".format,
        "COUNT",
        "Repair runs only while this many drives are down. Default: 1.",
        always_listed=False,
    ),
    "disaster_rate": Setting(
        "disaster_rate_percent",
        "Disasters",
        frequencies.disaster_percent,
        formats.percent,
        "PERCENT",
        "Events a year that destroy every group at once, such as 0.1%.",
        always_listed=False,
    ),
    "burst_share": Setting(
        "burst_share",
        "Burst share",
        quantities.burst_share,
        formats.share_in_percent,
        "PERCENT",
        "Failure events that take several drives at once, such as 4.4%.",
        always_listed=False,
    ),
    "burst_size": Setting(
        "burst_size",
        "Burst size",
        quantities.burst_size,
        formats.number,
        "DRIVES",
        "The mean number that a burst takes, such as 3.4. Default: 2.",
        always_listed=False,
    ),
}
_ALTERNATIVES = (
    ("afr", "mtbf", "--afr 1.2% or --mtbf 2500000h"),
    ("rebuild", "rebuild_speed", "--rebuild 36h, or --capacity 16TB --rebuild-speed 150MB/s"),
)
_READ_ERRORS = ("ure", "latent_rate", "scrub")
_REPAIRS = ("rebuild", "rebuild_speed", "replace", "repair", "repair_threshold")
_NEED_PARITY = (*_REPAIRS, *_READ_ERRORS, "growth", "max_afr")
SETTINGS_BY_KEY = {setting.key: setting for setting in SETTINGS.values()}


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


def parse_lists(options: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The values of each setting that a sweep was given."""
    lists = {}
    for name, setting in SETTINGS.items():
        if texts := options.get(name):
            with located(flag(name)):
                if name == "repair":
                    words = re.split("[,;]", ",".join(texts))
                    lists[setting.key] = list(dict.fromkeys(map(setting.parse, words)))
                else:
                    lists[setting.key] = parse_values(texts, setting.parse)
    return lists


def check_consistent(conditions: Conditions) -> None:
    """Refuse options that contradict each other, whatever the layout."""
    for first, second, _ in _ALTERNATIVES:
        if SETTINGS[first].key in conditions and SETTINGS[second].key in conditions:
            raise InputError(f"give {flag(first)} or {flag(second)}, not both")
    if "max_afr_percent" in conditions and not np.any(conditions["growth"]):
        raise InputError("--max-afr limits the effect of --growth, which is not set")
    if np.any(conditions.get("latent_rate_per_year", 0)) and "scrub_hours" not in conditions:
        raise InputError(
            "--latent-rate needs the time between scrubs, as in --scrub 14d; "
            "if there are none, give the drives' life"
        )


def check_complete(
    conditions: Conditions, layouts: Sequence[Layout] = (), supplied_later: Collection[str] = ()
) -> None:
    """Refuse options that contradict each other, or that leave a rate undefined."""
    given = {*conditions, *supplied_later}
    rebuilds = not layouts or any(layout.parity for layout in layouts)
    check_consistent(conditions)
    for first, second, examples in _ALTERNATIVES:
        present = given & {SETTINGS[first].key, SETTINGS[second].key}
        if not present and (rebuilds or first == "afr"):
            raise InputError(f"{flag(first)} or {flag(second)} is needed, as in {examples}")
    if rebuilds and needs_capacity(conditions) and "capacity_bytes" not in given:
        option = "--rebuild-speed" if "rebuild_bytes_per_second" in given else "--ure"
        raise InputError(f"{option} needs the size of one drive, as in --capacity 16TB")
    check_window(conditions)
    check_failed(conditions, layouts)
    threshold = np.max(conditions.get("repair_threshold", 1))
    if unrepaired := next((x for x in layouts if 0 < x.parity < threshold), None):
        note(f"{unrepaired.name} is never repaired: --repair-threshold is above its parity")


def note_idle_options(options: Mapping[str, Any], layouts: Sequence[Layout]) -> None:
    """An option that is echoed but changes nothing would seem to have been accounted for."""
    given = [name for name in SETTINGS if options.get(name)]
    if "capacity" in given and not {"ure", "rebuild_speed"} & set(given):
        note("--capacity has no effect without --ure or --rebuild-speed")
    for name, needed in (("scrub", "latent_rate"), ("burst_size", "burst_share")):
        if name in given and needed not in given:
            note(f"{flag(name)} has no effect without {flag(needed)}")
    bare = [layout.name for layout in layouts if layout.parity == 0]
    # Beside layouts that do have parity, only a read error might be thought to count.
    idle = _NEED_PARITY if len(bare) == len(layouts) else _READ_ERRORS
    if bare and (flags := [flag(name) for name in given if name in idle]):
        names = ", ".join(bare[:3]) + ", ..." * (len(bare) > 3)
        note(
            f"{' and '.join(flags)} {'has' if len(flags) == 1 else 'have'} no effect on {names}: "
            "with no parity, the first failure loses data and nothing is rebuilt"
        )
