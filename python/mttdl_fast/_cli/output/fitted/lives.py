"""The fit to lives."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.fitted.figures import (
    bounds,
    describe_columns,
    figure,
    in_percent,
    keys,
    not_shown,
    with_bounds,
)
from mttdl_fast._study.fitted import ageing_of
from mttdl_fast._text import formats
from mttdl_fast.field import Lives, WeibullFit
from mttdl_fast.units import HOURS_PER_YEAR


class Fitted(NamedTuple):
    lives: Lives
    law: WeibullFit

    @property
    def failures(self) -> int:
        return int(self.lives.failed.sum())

    def flags(self) -> str | None:
        if not (ageing := ageing_of(self.law, self.failures)):
            return None
        shape, scale = ageing.values()
        # The scale is far out, so it needs the shape's third decimal.
        return f"--weibull-shape {shape:.4f} --weibull-scale {formats.rounded(scale, 4):.0f}h"

    def record(self) -> dict[str, Any]:
        return {
            **keys("weibull_shape", self.law.shape),
            **keys("weibull_scale_hours", self.law.scale),
            "drives": len(self.lives),
            "failures": self.failures,
            "findings": self.law.findings,
            "assess_flags": self.flags(),
        }


def record(whole: Fitted, models: Mapping[str, Fitted], confidence: float) -> dict[str, Any]:
    curve = whole.lives.kaplan_meier(confidence=confidence)
    return whole.record() | {
        "columns": dict(whole.lives._columns),
        "confidence_percent": formats.rounded(100 * confidence, 12),
        "drive_models": [{"model": name, **each.record()} for name, each in models.items()],
        "kaplan_meier": {name: values.tolist() for name, values in vars(curve).items()},
    }


def _years(hours: float) -> str:
    return figure(hours / HOURS_PER_YEAR)


def show(whole: Fitted, models: Mapping[str, Fitted], confidence: float) -> None:
    lives, law = whole
    late = int(np.count_nonzero(lives.entries))
    findings = list(law.findings)
    if len(models) > 1:
        findings.append(
            f"This mixes {len(models)} drive models; --model takes one. Those with enough "
            "failures are listed."
        )
    flags = whole.flags()
    shown = with_bounds if flags else not_shown
    terminal.print_fields(
        {
            **describe_columns(lives._columns),
            "Drives": f"{len(lives):,}, of which {whole.failures:,} failed"
            + f" and {late:,} were first watched when not new" * (late > 0),
            "Watched": f"{_years(np.sum(lives.hours - lives.entries))} drive-years",
        },
        {
            "Weibull shape": shown(law.shape, figure),
            "Weibull scale": f"{shown(law.scale, _years)} years" if flags else "not shown",
            "Intervals": f"{100 * confidence:.10g}%, profile likelihood",
        },
        {"Findings": "\n".join(findings)} | ({"For assess": flags} if flags else {}),
    )
    if flags:
        terminal.print_table(_curves(whole, confidence))
    if len(models) > 1 and (models := {name: x for name, x in models.items() if x.flags()}):
        each = list(models.values())
        terminal.print_table(
            {
                "Drive model": list(models),
                "Drives": [f"{len(x.lives):,}" for x in each],
                "Failed": [f"{x.failures:,}" for x in each],
                "Shape": [with_bounds(x.law.shape) for x in each],
                "Scale, years": [_years(x.law.scale.estimate) for x in each],
            }
        )


def _curves(whole: Fitted, confidence: float) -> dict[str, list[str]]:
    lives, law = whole
    curve, first = lives.kaplan_meier(confidence=confidence), lives.entries.min()
    ages = np.linspace(first, lives.hours.max(), 7)[1:]
    steps = np.searchsorted(curve.hours, ages, side="right")
    rows = zip(
        *(1 - np.append(1, x)[steps] for x in (curve.survival, curve.upper, curve.lower)),
        strict=True,
    )
    shares = list(rows)
    return {
        "Age, years": list(map(_years, ages)),
        "Watched": [f"{np.sum((lives.entries < x) & (x <= lives.hours)):,}" for x in ages],
        "Failed, Kaplan-Meier": [in_percent(row[0]) for row in shares],
        "Interval": [bounds(row, in_percent) if row[0] else "-" for row in shares],
        "Failed, Weibull": list(map(in_percent, 1 - law.survival(ages, given=first))),
    }
