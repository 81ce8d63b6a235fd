"""The risk of a system, as JSON and for a terminal."""

import itertools
import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mttdl_fast._cli import formats
from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.echo import CAUSE_NAMES, describe
from mttdl_fast._cli.parsing.system_options import REBUILD_LAWS
from mttdl_fast._study.conditions import Conditions
from mttdl_fast._study.system import Census, Spread
from mttdl_fast.systems import Assessment, Domain, Risk

_MOST_LISTED = 8
_OWN_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "afr_percent": ("AFR", formats.percent),
    "rebuild_hours": ("Rebuild", formats.hours),
    "age_hours": ("Age", formats.period),
    "capacity_bytes": ("Capacity", formats.capacity),
}


def record(risk: Assessment, fatal: Sequence[Domain], conditions: Conditions) -> dict[str, Any]:
    return _figures(risk) | {
        "mission_hours": conditions["mission_hours"],
        "cause_shares": dict(risk.causes),
        "mend_first": risk.mend_first,
        "fatal_domains": [domain._asdict() for domain in fatal],
        "pools": [{"name": name} | _figures(pool) for name, pool in risk.pools.items()],
    }


def _figures(risk: Risk) -> dict[str, Any]:
    impossible = risk.nines == math.inf
    losses = {
        "loss_probability": risk.loss_probability,
        "loss_lower": risk.lower,
        "loss_upper": risk.upper,
    }
    underflows = risk.loss_probability < sys.float_info.min and not impossible
    return (dict.fromkeys(losses) if underflows else losses) | {
        "nines": None if impossible else risk.nines,
        "exact": risk.exact,
        "precision_reached": risk.precision_reached,
        "samples": risk.samples,
        "margin": risk.margin,
    }


def show(
    risk: Assessment,
    fatal: Sequence[Domain],
    census: Census,
    conditions: Conditions,
    own: Mapping[str, Any],
) -> None:
    terminal.print_fields(
        _describe_system(census) | _describe_conditions(census, conditions, own),
        _describe_risk(risk, conditions) | _describe_advice(risk, fatal, own.get("loss", {})),
    )
    if len(risk.pools) > 1:
        pools = risk.pools.values()
        terminal.print_table(
            {
                "Pool": [_visible(name) for name in risk.pools],
                "Parity left": [str(pool.margin) for pool in pools],
                "Loss probability": [_loss(pool) for pool in pools],
                "Within": ["exact" if pool.exact else _half_width(pool) for pool in pools],
                "Nines": [formats.nines(x.nines) if x.nines < math.inf else "-" for x in pools],
            }
        )


def _visible(name: str) -> str:
    """With nothing that a terminal would act on."""
    return "".join(x if x.isprintable() else x.encode("unicode_escape").decode() for x in name)


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {_visible(noun)}{'s' * (count != 1)}"


def _listed(names: Sequence[str]) -> str:
    more = len(names) - _MOST_LISTED
    return ", ".join(map(_visible, names[:_MOST_LISTED])) + f" and {more:,} more" * (more > 0)


def _describe_system(census: Census) -> dict[str, str]:
    domains = ", ".join(_counted(count, kind) for kind, count in census.domains.items())
    sharing = f"up to {census.most_shards_on_a_disk:,} shards on a drive"
    down = [
        _counted(count, noun) + text
        for count, noun, text in (
            (census.failed_disks, "drive", ""),
            (census.homeless_shards, "shard", " on no drive"),
        )
        if count
    ]
    return {
        "Drives": f"{census.disks:,}" + f" in {domains}" * bool(domains),
        "Groups": f"{census.groups:,} of {_listed([f'{m}+{p}' for m, p in census.layouts])}"
        + f", with {sharing}" * (census.most_shards_on_a_disk > 1),
        "Down now": " and ".join(down) or "nothing",
    }


def _describe_conditions(
    census: Census, conditions: Conditions, own: Mapping[str, Any]
) -> dict[str, str]:
    lines = describe({x: y for x, y in conditions.items() if x not in ("groups", "failed")})
    if not conditions["growth"]:
        del lines["Growth"]
    if "weibull_shape" in own:
        shape, scale = formats.number(own["weibull_shape"]), formats.hours(own["weibull_scale"])
        age = formats.period(own["age"]) if own.get("age") else "new"
        lines = {"Lives": f"Weibull, of shape {shape} and scale {scale}", "Age": age} | lines
    if "Speed" in lines:
        lines["Speed"] += ", at which one drive's capacity is rebuilt"
    for key, spread in census.own_figures.items():
        label, text = _OWN_FIGURES[key]
        others = lines.get(label) if spread.disks < census.disks else None
        lines[label] = _describe_own(spread, text) + f"; otherwise {others}" * bool(others)
    law = own.get("rebuild_law", "exponential")
    mission = lines.pop("Mission")
    lines["Rebuild law"] = f"{law}: {REBUILD_LAWS[law]}"
    losses = [
        f"each {_visible(kind)} {formats.percent(percent)} a year, for "
        + (formats.period(hours) if (hours := own.get("restore", {}).get(kind)) else "one rebuild")
        for kind, percent in own.get("loss", {}).items()
    ]
    if census.domains:
        example = f"--loss {_visible(next(iter(census.domains)))}=1%"
        lines["Domain loss"] = "; ".join(losses) or f"none, unless you add such as {example}"
    return lines | {"Mission": mission}


def _describe_own(spread: Spread, text: Callable[[float], str]) -> str:
    values = " to ".join(dict.fromkeys([text(spread.lowest), text(spread.highest)]))
    return f"{values} for {_counted(spread.disks, 'drive')} in the file"


def _loss(risk: Risk) -> str:
    if risk.margin < 0:
        return "1"
    return "0" if risk.nines == math.inf else formats.loss(risk.nines)


def _half_width(risk: Risk) -> str:
    percent = 100 * max(
        risk.upper / risk.loss_probability - 1, 1 - risk.lower / risk.loss_probability
    )
    return "0.01%" if percent < 0.01 else formats.percent(float(f"{percent:.2g}"))


def _describe_risk(risk: Assessment, conditions: Conditions) -> dict[str, str]:
    if risk.margin < 0:
        return {"Loss probability": "1: data is unreadable now"}
    loss = {"Loss probability": f"{_loss(risk)} in {formats.period(conditions['mission_hours'])}"}
    if risk.nines == math.inf:
        return loss
    method = "exact"
    if not risk.exact:
        method = f"{risk.samples:,} samples: within {_half_width(risk)}, with 95% confidence"
        method += "" if risk.precision_reached else ". The precision asked for was not reached"
    causes = sorted(risk.causes.items(), key=lambda item: -item[1])
    names = (CAUSE_NAMES.get(x, _visible(x).removesuffix("_loss") + " losses") for x, _ in causes)
    shares = (formats.share(share) for _, share in causes if share >= 0.001)
    return loss | {
        "Nines": formats.nines(risk.nines),
        "Method": method,
        "Causes": ", ".join(map(" ".join, zip(names, shares, strict=False))),
        "Parity left": f"{risk.margin}, in the weakest group",
    }


def _describe_advice(
    risk: Assessment, fatal: Sequence[Domain], losses: Mapping[str, float]
) -> dict[str, str]:
    lines = {}
    by_type = itertools.groupby(sorted(fatal, key=lambda x: x.type), lambda x: x.type)
    if kinds := [
        f"{_visible(kind)} {_listed([x.name for x in domains])}"
        + ("" if losses.get(kind) else f" (not counted above without --loss {_visible(kind)}=RATE)")
        for kind, domains in by_type
    ]:
        lines["Fatal domains"] = f"losing any one destroys data: {'; '.join(kinds)}"
    if risk.mend_first is not None:
        lines["Mend first"] = _visible(risk.mend_first)
    return lines
