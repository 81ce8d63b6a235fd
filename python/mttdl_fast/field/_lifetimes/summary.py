"""A fit to lifetimes, as text and as JSON."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.types import Floats
from mttdl_fast._text import formats
from mttdl_fast._text.display import Display
from mttdl_fast._text.messages import visible
from mttdl_fast.field._lifetimes.results import Survival, WeibullFit
from mttdl_fast.field._text import (
    bounds,
    describe_columns,
    figure,
    in_percent,
    keys,
    not_shown,
    with_bounds,
)
from mttdl_fast.units import HOURS_PER_YEAR


class Fitted(NamedTuple):
    """Some lifetimes, and the distribution that fits them."""

    hours: Floats
    failed: NDArray[np.bool_]
    entries: Floats
    weibull: WeibullFit

    def flags(self) -> str | None:
        if not self.weibull._is_usable():
            return None
        shape, scale = self.weibull.keywords().values()
        # The scale is far out, so it needs the shape's third decimal.
        return f"--weibull-shape {shape:.4f} --weibull-scale {formats.rounded(scale, 4):.0f}h"

    def record(self) -> dict[str, Any]:
        return {
            **keys("weibull_shape", self.weibull.shape),
            **keys("weibull_scale_hours", self.weibull.scale),
            "drives": len(self.hours),
            "failures": int(self.failed.sum()),
            "findings": self.weibull.findings,
            "assess_flags": self.flags(),
        }


class Summary(NamedTuple):
    fleet: Fitted
    models: Mapping[str, Fitted]
    curve: Survival
    columns: Mapping[str, Sequence[str]]
    confidence: float


def record(summary: Summary) -> dict[str, Any]:
    return summary.fleet.record() | {
        "columns": dict(summary.columns),
        "confidence_percent": formats.rounded(100 * summary.confidence, 12),
        "drive_models": [{"model": name, **x.record()} for name, x in summary.models.items()],
        "kaplan_meier": {name: values.tolist() for name, values in vars(summary.curve).items()},
    }


def _years(hours: float) -> str:
    return figure(hours / HOURS_PER_YEAR)


def display(summary: Summary) -> Display:
    fleet, models, curve, columns, confidence = summary
    drives = f"{len(fleet.hours):,}, of which {fleet.failed.sum():,} failed"
    if late := np.count_nonzero(fleet.entries):
        drives += f" and {late:,} were first watched when not new"
    findings = list(fleet.weibull.findings)
    if len(models) > 1:
        findings.append(
            f"This mixes {len(models)} drive models; --model takes one. Those with enough "
            "failures are listed."
        )
    flags, shape, scale = fleet.flags(), fleet.weibull.shape, fleet.weibull.scale
    blocks = [
        {
            **describe_columns(columns),
            "Drives": drives,
            "Watched": f"{_years(np.sum(fleet.hours - fleet.entries))} drive-years",
        },
        {
            "Weibull shape": with_bounds(shape) if flags else not_shown(shape),
            "Weibull scale": f"{with_bounds(scale, _years)} years" if flags else "not shown",
            "Intervals": f"{100 * confidence:.10g}%, profile likelihood",
        },
        {"Findings": "\n".join(findings)} | ({"For assess": flags} if flags else {}),
    ]
    tables = [_curves(fleet, curve)] if flags else []
    if len(models) > 1 and (usable := {name: x for name, x in models.items() if x.flags()}):
        tables.append(
            {
                "Drive model": list(map(visible, usable)),
                "Drives": [f"{len(x.hours):,}" for x in usable.values()],
                "Failed": [f"{x.failed.sum():,}" for x in usable.values()],
                "Shape": [with_bounds(x.weibull.shape) for x in usable.values()],
                "Scale, years": [_years(x.weibull.scale.estimate) for x in usable.values()],
            }
        )
    return Display(blocks, tables)


def _curves(fleet: Fitted, curve: Survival) -> dict[str, list[str]]:
    first = fleet.entries.min()
    ages = np.linspace(first, fleet.hours.max(), 7)[1:]
    steps = np.searchsorted(curve.hours, ages, side="right")
    rows = zip(
        *(1 - np.append(1, x)[steps] for x in (curve.survival, curve.upper, curve.lower)),
        strict=True,
    )
    shares = list(rows)
    return {
        "Age, years": list(map(_years, ages)),
        "Watched": [f"{np.sum((fleet.entries < x) & (x <= fleet.hours)):,}" for x in ages],
        "Failed, Kaplan-Meier": [in_percent(row[0]) for row in shares],
        "Interval": [bounds(row, in_percent) if row[0] else "-" for row in shares],
        "Failed, Weibull": list(map(in_percent, 1 - fleet.weibull.survival(ages, given=first))),
    }
