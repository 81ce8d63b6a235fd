"""The findings as one page, which needs no other file and runs no script."""

import functools
from collections.abc import Callable, Mapping
from importlib import resources

import jinja2

from mttdl_fast._cli.output.assessment import charts, report, setting
from mttdl_fast._cli.output.assessment.cautions import cautions_and_doubts
from mttdl_fast._cli.output.assessment.findings import Findings
from mttdl_fast._cli.output.assessment.weak_links import weak_links
from mttdl_fast._model.conditions import completed
from mttdl_fast._study.outlook import CURVE_PRECISION, Curves
from mttdl_fast._study.system_map import system_map
from mttdl_fast._text import formats
from mttdl_fast._text.messages import visible
from mttdl_fast._version import __version__
from mttdl_fast.units import HOURS_PER_YEAR


def page(findings: Findings, curves: Mapping[str, Curves]) -> str:
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["visible"] = visible
    template = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    advice = report.describe_advice(findings)
    del advice["Weakest link"]
    return environment.from_string(template).render(
        findings=findings,
        required=findings.required_nines and formats.number(findings.required_nines),
        risk=report.describe_risk(findings) | advice,
        unattended=findings.unattended and report.loss_text(findings.unattended),
        weak_links=weak_links(findings),
        warnings=cautions_and_doubts(findings),
        pools=report.pool_table(findings),
        charts=[chart for chart in _charts(findings, curves) if chart],
        frame=charts,
        precision=formats.share_in_percent(CURVE_PRECISION),
        map=system_map(findings.system, findings.pools),
        setting=setting.describe_system(findings) | setting.describe_conditions(findings),
        version=__version__,
    )


def _charts(findings: Findings, curves: Mapping[str, Curves]) -> list[charts.Chart | None]:
    values = completed(findings.conditions)
    if "rebuild_hours" in values:
        values["rebuild_hours"] += values.get("replace_hours", 0)

    def label(key: str, text: Callable[[float], str], factor: float) -> str:
        if key not in values or key in findings.census.own_figures:  # Drives differ in it.
            return f"× {formats.number(factor)}"
        return text(factor * values[key])

    axes: list[tuple[str, str, Callable[[float], str]]] = [
        ("Loss probability over time", "mission_hours", _time),
        ("At another AFR", "afr_percent", lambda x: formats.percent(formats.rounded(x))),
        ("At another rebuild time", "rebuild_hours", _time),
    ]
    return [
        charts.chart(
            title,
            {name: x[place] for name, x in curves.items()},
            functools.partial(label, key, text),
        )
        for place, (title, key, text) in enumerate(axes)
    ]


def _time(hours: float) -> str:
    units = (("y", HOURS_PER_YEAR), ("d", 24), ("h", 1), ("min", 1 / 60))
    name, size = next((unit for unit in units if hours >= unit[1]), units[-1])
    return f"{formats.number(formats.rounded(hours / size))} {name}"
