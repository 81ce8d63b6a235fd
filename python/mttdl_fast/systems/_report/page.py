"""The findings as one page, which needs no other file and runs no script."""

import functools
from collections.abc import Callable, Mapping
from importlib import resources

from mttdl_fast._calls.extras import require
from mttdl_fast._model.conditions import completed
from mttdl_fast._text import formats
from mttdl_fast._text.messages import visible
from mttdl_fast._version import __version__
from mttdl_fast.systems._report import charts, setting
from mttdl_fast.systems._report.cautions import cautions_and_doubts
from mttdl_fast.systems._report.findings import Findings
from mttdl_fast.systems._report.scenarios import CURVE_PRECISION, Curve
from mttdl_fast.systems._report.system_map import system_map
from mttdl_fast.systems._report.text import describe_advice, describe_risk, pool_table
from mttdl_fast.systems._report.weak_links import weak_links
from mttdl_fast.systems._solve.risk import loss_text
from mttdl_fast.units import HOURS_PER_YEAR


def page(findings: Findings, curves: Mapping[str, Mapping[str, Curve]]) -> str:
    jinja2 = require("jinja2", "cli")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["visible"] = visible
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    advice = describe_advice(findings)
    del advice["Weakest link"]
    html: str = environment.from_string(template).render(
        findings=findings,
        required=findings.required_nines and formats.number(findings.required_nines),
        risk=describe_risk(findings) | advice,
        unattended=findings.unattended and loss_text(findings.unattended),
        weak_links=weak_links(findings),
        warnings=cautions_and_doubts(findings),
        pools=pool_table(findings),
        charts=[chart for chart in _charts(findings, curves) if chart],
        frame=charts,
        precision=formats.share_in_percent(CURVE_PRECISION),
        map=system_map(findings.now.topology, findings.pools),
        setting=setting.describe_system(findings) | setting.describe_conditions(findings),
        version=__version__,
    )
    return html


def _charts(
    findings: Findings, curves: Mapping[str, Mapping[str, Curve]]
) -> list[charts.Chart | None]:
    values = completed(findings.conditions)
    if "rebuild_hours" in values:
        values["rebuild_hours"] += values.get("replace_hours", 0)

    def label(key: str, text: Callable[[float], str], factor: float) -> str:
        if key not in values or key in findings.census.overrides:  # Drives differ in it.
            return f"× {formats.number(factor)}"
        return text(factor * values[key])

    axes: dict[str, tuple[str, str, Callable[[float], str]]] = {
        "time": ("Loss probability over time", "mission_hours", _time),
        "failure_rate": (
            "At another AFR",
            "afr_percent",
            lambda x: formats.percent(formats.rounded(x)),
        ),
        "rebuild_time": ("At another rebuild time", "rebuild_hours", _time),
    }
    return [
        charts.chart(
            title,
            {name: x[varied] for name, x in curves.items()},
            functools.partial(label, key, text),
        )
        for varied, (title, key, text) in axes.items()
    ]


def _time(hours: float) -> str:
    units = (("y", HOURS_PER_YEAR), ("d", 24), ("h", 1), ("min", 1 / 60))
    name, size = next((unit for unit in units if hours >= unit[1]), units[-1])
    return f"{formats.number(formats.rounded(hours / size))} {name}"
