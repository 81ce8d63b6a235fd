"""The system and the conditions, in words, as they were understood."""

from collections.abc import Callable, Sequence

from mttdl_fast._cli.output.assessment.findings import Findings
from mttdl_fast._cli.output.echo import describe
from mttdl_fast._cli.parsing.settings import SETTINGS, flag
from mttdl_fast._cli.parsing.system_options import REBUILD_LAWS
from mttdl_fast._study.system import Spread, is_paced_by_output
from mttdl_fast._text import formats
from mttdl_fast._text.messages import counted, listed, visible


def _size(size: float) -> str:
    return formats.capacity(formats.rounded(size)) if size >= 1 else "nothing"


_OWN_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "afr_percent": ("AFR", formats.percent),
    "rebuild_hours": ("Rebuild", formats.hours),
    "age_hours": ("Age", formats.period),
    "capacity_bytes": ("Capacity", formats.capacity),
    "used_bytes": ("Used", _size),
}
_FLAGS = {setting.label: flag(name) for name, setting in SETTINGS.items()} | {
    "Rebuild": "--rebuild or --rebuild-speed",
    "Lives": "--weibull-shape",
    "Age": "--age",
    "Rebuild law": "--rebuild-law",
}
_ASSUMED = {
    "afr_percent": ("AFR", ", assumed: that of Backblaze's fleet in early 2026"),
    "rebuild_hours": ("Rebuild", ", assumed"),
}
_UNSAID = {
    "Replace": "no wait: each rebuild starts at once",
    "Lives": "drives do not age",
    "Burst share": "none: drives fail one at a time",
}


def names(texts: Sequence[str]) -> str:
    return visible(listed(texts))


def paragraphs(texts: Sequence[str]) -> str:
    return "\n".join("- " * (len(texts) > 1) + visible(text) for text in texts)


def describe_system(findings: Findings) -> dict[str, str]:
    census = findings.census
    domains = ", ".join(visible(counted(count, kind)) for kind, count in census.domains.items())
    sharing = f"up to {census.most_shards_on_a_disk:,} shards on a drive"
    which = f" ({names(census.failed_disks)})" * findings.in_detail
    down = [
        counted(count, noun) + text
        for count, noun, text in (
            (len(census.failed_disks), "drive", which),
            (census.unplaced_shards, "shard", " on no drive"),
            (census.stale_shards, "shard", " on working drives"),
        )
        if count
    ]
    return ({"Read": source} if (source := findings.origin.source) else {}) | {
        "Drives": f"{census.disks:,}" + f" in {domains}" * bool(domains),
        "Groups": f"{census.groups:,} of {census.layouts}"
        + f", with {sharing}" * (census.most_shards_on_a_disk > 1),
        "Down now": " and ".join(down) or "nothing",
    }


def describe_conditions(findings: Findings) -> dict[str, str]:
    conditions, own, origin = findings.conditions, findings.own, findings.origin
    lines = describe({x: y for x, y in conditions.items() if x not in ("groups", "failed")})
    if not conditions["growth"]:
        del lines["Growth"]
    if "weibull_shape" in own:
        shape, scale = formats.number(own["weibull_shape"]), formats.hours(own["weibull_scale"])
        age = formats.period(own["age"]) if own.get("age") else "new"
        lines = {"Lives": f"Weibull, of shape {shape} and scale {scale}", "Age": age} | lines
    if "Speed" in lines:
        how = f": {origin.rebuilding}" * bool(origin.rebuilding)
        lines["Speed"] += f" a drive{how}" if how else ", at which one drive's capacity is rebuilt"
    for label, remark in map(_ASSUMED.__getitem__, findings.assumed):
        is_paced = label == "Rebuild" and is_paced_by_output(findings.system)
        lines[label] += ", assumed: the pace of the rebuild under way" if is_paced else remark
    measured = _add_own_figures(lines, findings)
    law = own.get("rebuild_law", "exponential")
    mission = lines.pop("Mission")
    lines["Rebuild law"] = f"{law}: {REBUILD_LAWS[law]}"
    if findings.in_detail:
        lines |= {label: text for label, text in _UNSAID.items() if label not in lines}
        for label in lines.keys() & _FLAGS.keys() - measured:
            lines[label] += f" [{_FLAGS[label]}]"
        mission += " [--mission]"
    if findings.census.domains:
        lines["Domain loss"] = _describe_losses(findings)
    lines["Mission"] = mission
    if origin.assumptions:
        lines["Also assumed"] = paragraphs(origin.assumptions)
    return lines


def _add_own_figures(lines: dict[str, str], findings: Findings) -> set[str]:
    """Returns the labels of those that every drive has, so that no flag changes them."""
    measured = set()
    for key, (label, text) in _OWN_FIGURES.items():
        if spread := findings.census.own_figures.get(key):
            if findings.origin.source and key == "capacity_bytes":  # Nobody typed these.
                text = _size
            others = lines.get(label) if spread.disks < findings.census.disks else None
            lines[label] = _describe_own(spread, text) + " in the file" * (
                not findings.origin.source
            )
            lines[label] += f"; otherwise {others}" * bool(others)
            measured |= set() if others else {label}
    return measured


def _describe_own(spread: Spread, text: Callable[[float], str]) -> str:
    values = " to ".join(dict.fromkeys([text(spread.lowest), text(spread.highest)]))
    return f"{values} for {counted(spread.disks, 'drive')}"


def _describe_losses(findings: Findings) -> str:
    restores = findings.own.get("restore", {})
    losses = [
        f"each {visible(kind)} {formats.percent(percent)} a year, for "
        + (formats.period(restores[kind]) if kind in restores else "one rebuild")
        for kind, percent in findings.own.get("loss", {}).items()
    ]
    if losses:
        return "; ".join(losses) + " [--loss, --restore]" * findings.in_detail
    return f"none, unless you add such as --loss {visible(next(iter(findings.census.domains)))}=1%"
