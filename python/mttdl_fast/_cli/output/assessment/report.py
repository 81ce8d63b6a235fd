"""The risk in words, and the report for a terminal."""

import itertools
import math

from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.assessment import setting
from mttdl_fast._cli.output.assessment.cautions import cautions
from mttdl_fast._cli.output.assessment.findings import Findings
from mttdl_fast._cli.output.assessment.weak_links import weak_links
from mttdl_fast._cli.output.echo import CAUSE_NAMES
from mttdl_fast._text import formats
from mttdl_fast._text.messages import counted, visible
from mttdl_fast.systems import Risk

_WIDEST_LAYOUT = 22  # that leaves room for the rest of the table


def show(findings: Findings) -> None:
    system, conditions = setting.describe_system(findings), setting.describe_conditions(findings)
    verdict = describe_risk(findings) | describe_advice(findings)
    if texts := cautions(findings):  # The output's doubts come as notes.
        verdict["Beware"] = setting.paragraphs(texts)
    table = pool_table(findings)
    room = 0 if findings.has_waiting else _WIDEST_LAYOUT
    if max(map(len, table.get("Layout", [""]))) > room:
        layouts = zip(table["Pool"], table.pop("Layout"), strict=True)
        system["Layout"] = setting.paragraphs(list(map(": ".join, layouts)))
    blocks = [system, conditions] if findings.in_detail else [system | conditions]
    terminal.print_fields(*blocks, verdict)
    if findings.in_detail or len(findings.risk.pools) > 1:
        terminal.print_table(table)


def pool_table(findings: Findings) -> dict[str, list[str]]:
    risks = findings.risk.pools.values()
    names = {"Pool": [visible(name) for name in findings.risk.pools]}
    margins = {"Parity left": [_margin_text(findings, name) for name in findings.risk.pools]}
    unattended = {}
    if findings.has_waiting and findings.unattended:
        unattended["If nobody acts"] = list(map(loss_text, findings.unattended.pools.values()))
    if not findings.in_detail:
        return (names | margins) | {
            "Loss probability": list(map(loss_text, risks)),
            "Within": ["exact" if pool.exact else _half_width(pool) for pool in risks],
            "Nines": list(map(nines_text, risks)),
            **unattended,
        }
    pools = findings.pools.values()
    whole = findings.whole.pools.values() if findings.whole else None
    return names | {
        "Layout": [pool.layout for pool in pools],
        "Down": [f"{len(pool.disks_down):,}" for pool in pools],
        **margins,
        "Loss now": list(map(loss_text, risks)),
        **unattended,
        "When whole": list(map(loss_text, whole)) if whole else ["-"] * len(pools),
    }


def _shares_a_fatal_disk(findings: Findings, name: str) -> bool:
    """Whether a pool has parity left, and yet one disk holds more of a group than that."""
    if findings.census.most_shards_on_a_disk < 2 or findings.risk.pools[name].margin < 1:
        return False
    return bool(findings.pools[name].fatal_disks)


def _margin_text(findings: Findings, name: str) -> str:
    margin = findings.risk.pools[name].margin
    return f"no drive ({margin})" if _shares_a_fatal_disk(findings, name) else str(margin)


def loss_text(risk: Risk) -> str:
    if risk.margin < 0:
        return "1"
    return "0" if risk.nines == math.inf else formats.loss(risk.nines)


def nines_text(risk: Risk) -> str:
    return formats.nines(risk.nines) if risk.nines < math.inf else "-"


def _half_width(risk: Risk) -> str:
    percent = 100 * max(
        risk.upper / risk.loss_probability - 1, 1 - risk.lower / risk.loss_probability
    )
    return "0.01%" if percent < 0.01 else formats.percent(formats.rounded(percent, 2))


def describe_risk(findings: Findings) -> dict[str, str]:
    risk, whole = findings.risk, {}
    mission = formats.period(findings.conditions["mission_hours"])
    if findings.whole and findings.whole is not risk:
        whole = {
            "When whole": f"{loss_text(findings.whole)}, or {nines_text(findings.whole)} nines"
        }
    if risk.margin < 0:
        return {"Loss probability": "1: data is unreadable now"} | whole
    loss = _first_things(findings) | {"Loss probability": f"{loss_text(risk)} in {mission}"}
    if risk.nines == math.inf:
        return loss
    method = "exact"
    if not risk.exact:
        method = f"{risk.samples:,} samples: within {_half_width(risk)}, with 95% confidence"
        method += "" if risk.precision_reached else ". The precision asked for was not reached"
    causes = sorted(risk.causes.items(), key=lambda item: -item[1])
    names = (CAUSE_NAMES.get(x, visible(x).removesuffix("_loss") + " losses") for x, _ in causes)
    shares = (formats.share(share) for _, share in causes if share >= 0.001)
    return loss | {
        "Nines": formats.nines(risk.nines),
        **_describe_unattended(findings),
        **whole,
        "Method": method,
        "Causes": ", ".join(map(" ".join, zip(names, shares, strict=False))),
        "Parity left": f"{risk.margin}, in the weakest group"
        if "Fatal drives" not in loss or risk.margin == 0
        else f"none against a fatal drive; {counted(risk.margin, 'shard')} in the weakest group",
    }


def _first_things(findings: Findings) -> dict[str, str]:
    lines = {}
    if findings.has_lost_data:
        lines["Lost already"] = "the output reports damaged data; the figures are for more loss"
    pools = (name for name in findings.risk.pools if _shares_a_fatal_disk(findings, name))
    if disks := list(dict.fromkeys(x for name in pools for x in findings.pools[name].fatal_disks)):
        lines["Fatal drives"] = (
            f"losing one drive destroys data, as it holds several shards of a group: "
            f"{setting.names(disks)}"
        )
    return lines


def _describe_unattended(findings: Findings) -> dict[str, str]:
    if not (findings.has_waiting and findings.unattended):
        return {}
    return {
        "If nobody acts": f"{loss_text(findings.unattended)}, or {nines_text(findings.unattended)} "
        "nines: what has no repair under way stays missing, though later failures are repaired"
    }


def describe_advice(findings: Findings) -> dict[str, str]:
    lines, losses = {}, findings.own.get("loss", {})
    if findings.in_detail:
        lines["Weakest link"] = setting.paragraphs(weak_links(findings))
    fatal = sorted(findings.system.fatal_domains(), key=lambda x: x.type)
    if kinds := [
        f"{visible(kind)} {setting.names([x.name for x in domains])}"
        + ("" if losses.get(kind) else f" (not counted above without --loss {visible(kind)}=RATE)")
        for kind, domains in itertools.groupby(fatal, lambda x: x.type)
    ]:
        lines["Fatal domains"] = f"losing any one destroys data: {'; '.join(kinds)}"
    if findings.risk.mend_first is not None:
        lines["Mend first"] = visible(findings.risk.mend_first)
    return lines
