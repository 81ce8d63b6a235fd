"""The findings as JSON."""

import math
import sys
from typing import Any

from mttdl_fast._cli.output.assessment.cautions import cautions_and_doubts
from mttdl_fast._cli.output.assessment.findings import Findings
from mttdl_fast.systems import Risk


def record(findings: Findings) -> dict[str, Any]:
    risk, whole = findings.risk, findings.whole
    entries = _figures(risk) | {
        "mission_hours": findings.conditions["mission_hours"],
        "cause_shares": dict(risk.causes),
        "mend_first": risk.mend_first,
        "fatal_domains": [domain._asdict() for domain in findings.system.fatal_domains()],
        "pools": [_pool(findings, name) for name in risk.pools],
    }
    if findings.in_detail:
        entries |= {
            "whole": whole and _figures(whole),
            "source": findings.origin.source or None,
            "assumed": {key: findings.conditions[key] for key in findings.assumed},
            "assumptions": findings.origin.assumptions,
            "lost_already": findings.has_lost_data,
        }
    if (warnings := cautions_and_doubts(findings)) or findings.in_detail:
        entries["warnings"] = warnings
    if findings.in_detail or findings.has_waiting:
        entries["unattended"] = findings.unattended and _figures(findings.unattended)
    if findings.required_nines is not None:
        entries |= {"required_nines": findings.required_nines, "met": findings.meets_target}
    return entries


def _pool(findings: Findings, name: str) -> dict[str, Any]:
    entries = {"name": name} | _figures(findings.risk.pools[name])
    if findings.in_detail or findings.has_waiting:
        entries["unattended"] = findings.unattended and _figures(findings.unattended.pools[name])
    if not findings.in_detail:
        return entries
    pool = findings.pools[name]
    return entries | {
        "whole": findings.whole and _figures(findings.whole.pools[name]),
        "layout": pool.layout,
        "groups": pool.groups,
        "degraded_groups": pool.degraded_groups,
        "disks_down": pool.disks_down,
        "fatal_disks": pool.fatal_disks,
        "fatal_domains": [x._asdict() | {"groups": n} for x, n in pool.fatal_domains.items()],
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
