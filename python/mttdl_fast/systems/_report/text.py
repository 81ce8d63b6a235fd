"""The risk in words, and the report for a terminal."""

import itertools

from mttdl_fast._parameters import QUEUED
from mttdl_fast._text import formats
from mttdl_fast._text.display import Display
from mttdl_fast._text.messages import counted, option, visible
from mttdl_fast.systems._report import setting
from mttdl_fast.systems._report.cautions import cautions
from mttdl_fast.systems._report.findings import Findings
from mttdl_fast.systems._report.weak_links import weak_links
from mttdl_fast.systems._solve.risk import (
    describe_data_lost,
    describe_estimate,
    loss_text,
    nines_text,
    risk_table,
)

_WIDEST_LAYOUT = 20  # that leaves room for the rest of the table


def display(findings: Findings) -> Display:
    system, conditions = setting.describe_system(findings), setting.describe_conditions(findings)
    verdict = describe_risk(findings) | describe_advice(findings)
    if texts := cautions(findings):  # The output's doubts come as notes.
        verdict["Beware"] = setting.paragraphs(texts)
    table = pool_table(findings)
    room = 0 if findings.has_waiting else _WIDEST_LAYOUT
    if max(map(len, table.get("Layout", [""]))) > room:
        layouts = zip(table["Pool"], table.pop("Layout"), strict=True)
        system["Layout"] = setting.paragraphs(list(map(": ".join, layouts)))
    if findings.in_detail:
        return Display([system, conditions, verdict], [table])
    return Display([system | conditions, verdict], [table] if len(findings.risk.pools) > 1 else [])


def pool_table(findings: Findings) -> dict[str, list[str]]:
    table = risk_table(findings.risk.pools)
    table["Parity left"] = [_margin_text(findings, name) for name in findings.risk.pools]
    unattended = {}
    if findings.has_waiting and findings.unattended:
        unattended["If nobody acts"] = list(map(loss_text, findings.unattended.pools.values()))
    if not findings.in_detail:
        return table | unattended
    pools = findings.pools.values()
    healthy = findings.healthy.pools.values() if findings.healthy else None
    return {
        "Pool": table["Pool"],
        "Layout": [pool.layout for pool in pools],
        "Down": [f"{len(pool.disks_down):,}" for pool in pools],
        "Parity left": table["Parity left"],
        "Loss now": table["Loss probability"],
        **unattended,
        "When healthy": list(map(loss_text, healthy)) if healthy else ["-"] * len(pools),
    }


def _shares_a_fatal_disk(findings: Findings, name: str) -> bool:
    """Whether a pool has parity left, and yet one disk holds more of a group than that."""
    if findings.census.most_shards_on_a_disk < 2 or findings.risk.pools[name].margin < 1:
        return False
    return bool(findings.pools[name].fatal_disks)


def _margin_text(findings: Findings, name: str) -> str:
    margin = findings.risk.pools[name].margin
    return f"no drive ({margin})" if _shares_a_fatal_disk(findings, name) else str(margin)


def describe_risk(findings: Findings) -> dict[str, str]:
    risk, healthy = findings.risk, {}
    if (other := findings.healthy) and other is not risk:
        healthy["When healthy"] = f"{loss_text(other)}, or {nines_text(other)} nines"
    if risk.margin < 0:
        return (
            {"Loss probability": "1: data is unreadable now"} | describe_data_lost(risk) | healthy
        )
    lines = _first_things(findings)
    lines["Loss probability"] = f"{loss_text(risk)} in {formats.period(risk.inputs['time'])}"
    if not (estimate := describe_estimate(risk)):
        return lines
    lines |= {"Nines": estimate["Nines"]} | _describe_unattended(findings) | healthy | estimate
    lines |= describe_data_lost(risk) | _describe_declustered(findings)
    lines["Parity left"] = f"{risk.margin}, in the weakest group"
    if "Fatal drives" in lines and risk.margin > 0:
        shards = counted(risk.margin, "shard")
        lines["Parity left"] = f"none against a fatal drive; {shards} in the weakest group"
    return lines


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


def _describe_declustered(findings: Findings) -> dict[str, str]:
    if not (other := findings.declustered):
        return {}
    flag = option("groups", other.groups)
    text = f"clustered: each group has drives of its own. {flag} would make it declustered"
    if other.risk:
        text += f", with about {nines_text(other.risk)} nines"
        if other.risk.inputs["repair"] != QUEUED:
            text += f" if rebuilds were no quicker; {option('repair', QUEUED)} shows what they gain"
        elif not findings.now.inputs.is_queued:
            text += f" under {option('repair', QUEUED)}"
    return {"Placement": text}


def describe_advice(findings: Findings) -> dict[str, str]:
    lines, losses = {}, findings.risk.inputs["domain_loss"]
    if findings.in_detail:
        lines["Weakest link"] = setting.paragraphs(weak_links(findings))
    fatal = sorted(findings.now.topology.fatal_domains(), key=lambda x: x.type)
    if kinds := [
        f"{visible(kind)} {setting.names([x.name for x in domains])}"
        + ("" if losses.get(kind) else f" (not counted above without --loss {visible(kind)}=RATE)")
        for kind, domains in itertools.groupby(fatal, lambda x: x.type)
    ]:
        lines["Fatal domains"] = f"losing any one destroys data: {'; '.join(kinds)}"
    if findings.risk.mend_first is not None:
        lines["Repair first"] = visible(findings.risk.mend_first)
    return lines
