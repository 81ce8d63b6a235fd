"""The fit to a failure log."""

import math
from typing import Any, NamedTuple

import numpy as np

from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.echo import describe, describe_layout
from mttdl_fast._cli.output.fitted.figures import (
    bounds,
    describe_columns,
    figure,
    finite,
    in_percent,
    keys,
    not_shown,
    with_bounds,
)
from mttdl_fast._cli.parsing.settings import SETTINGS, flag
from mttdl_fast._codes.layout import Layout
from mttdl_fast._model.conditions import Conditions
from mttdl_fast._study.fitted import FittedNines, conditions_of, model_for_systems
from mttdl_fast._text import formats
from mttdl_fast._text.dates import day_text
from mttdl_fast._text.messages import counted
from mttdl_fast.field import Candidate, FailureLog, Fit


class Design(NamedTuple):
    layout: Layout
    conditions: Conditions
    nines: FittedNines


def _flags(model: Candidate) -> str | None:
    values = conditions_of(model)
    given = ((name, x) for name, x in SETTINGS.items() if x.key in values)
    flags = " ".join(f"{flag(name)} {x.show(formats.rounded(values[x.key]))}" for name, x in given)
    return flags if model.afr else None


def _accompanied(log: FailureLog, fit: Fit) -> float:
    return log.accompanied(fit.gap - log._tick() / 3600) if len(fit.models) > 1 else math.nan


def record(log: FailureLog, fit: Fit, design: Design | None) -> dict[str, Any]:
    result: dict[str, Any] = keys("afr_percent", fit.afr, 100)
    for name in ("growth", "burst_share", "burst_size", "unit_variance"):
        result |= keys(name, getattr(fit, name))
    result |= {
        "models": [
            {"name": model.name, **vars(model), "afr_percent": 100 * model.afr}
            for model in fit.models
        ],
        "supported": fit.supported.name,
        "findings": fit.findings,
        "estimate_flags": _flags(fit.supported),
        "assess_flags": _flags(model_for_systems(fit)),
        "drive_models": [
            {"model": name, **keys("afr_percent", rate, 100)}
            for name, rate in fit.drive_models.items()
        ],
        "columns": dict(log._columns),
        "failures": fit.failures,
        "accompanied_share": finite(_accompanied(log, fit)),
        "drive_years": fit.drive_years,
        "units": finite(round(fit.units, 3)),
        "drives_per_unit": finite(round(fit.drives_per_unit, 6)),
        "period_hours": fit.end - fit.start,
        "window_hours": fit.window,
        "gap_hours": fit.gap,
        "confidence_percent": formats.rounded(100 * fit.confidence, 12),
    }
    for model in result["models"]:
        del model["afr"]
    if design:
        result |= {"layout": design.layout.name, **keys("nines", design.nines.within)}
        result |= {"nines_by_flags": finite(design.nines.by_flags)}
        result |= keys("nines_apart", design.nines.apart)
    return result


def show(log: FailureLog, fit: Fit, design: Design | None) -> None:
    blocks = [_read(log, fit), _estimates(fit), _conclusions(fit)]
    if design:
        blocks += [_conditions(design), _nines(design.nines)]
    terminal.print_fields(*blocks)
    if len(fit.models) > 1:
        terminal.print_table(_comparison(fit))
    if rates := fit.drive_models:
        terminal.print_table(
            {
                "Drive model": list(rates),
                "AFR": [in_percent(rate.estimate) for rate in rates.values()],
                "Interval": [bounds(rate, in_percent) for rate in rates.values()],
            }
        )


def _read(log: FailureLog, fit: Fit) -> dict[str, str]:
    period = f"{figure((fit.end - fit.start) / 24)} days"
    if log._is_dated:
        inset = min(12, (fit.end - fit.start) / 2)  # Less than half a day of a date is not named.
        first, last = (day_text(x / 24) for x in (fit.start + inset, fit.end - inset))
        period = f"{first} to {last}, {period}"
    if log._start is None or log._end is None:
        period += ", judged by the failures [--start, --end]"
    lines = describe_columns(log._columns) | {
        "Failures": f"{fit.failures:,} in {figure(fit.drive_years)} drive-years",
        "Period": period,
    }
    if len(fit.models) > 1:
        share = f"{_accompanied(log, fit):.1%}"
        lines["Units"] = f"{fit.units:,.0f} of {counted(round(fit.drives_per_unit), 'drive')}"
        lines["Together"] = (
            f"{share} of the failures have another in their unit {_lag(log, fit.gap)} [--gap]"
        )
        lines["Window"] = f"{formats.hours(fit.window)}: how long growth lasts [--window]"
    return lines


def _lag(log: FailureLog, hours: float) -> str:
    if log._tick() == 3600 * hours > 0:
        return "on the same day" if hours == 24 else "in the same hour"
    return f"within {60 * hours:g} min" if hours < 1 else f"within {formats.hours(hours)}"


def _estimates(fit: Fit) -> dict[str, str]:
    lines = {"AFR": with_bounds(fit.afr, in_percent)}
    method = "exact Poisson"
    if len(fit.models) > 1:
        method = "profile likelihood, in the model with every effect"
        for label, effect, interval, form in (
            ("Growth", "growth", fit.growth, figure),
            ("Burst share", "bursts", fit.burst_share, in_percent),
            ("Burst size", "bursts", fit.burst_size, figure),
            ("Unit variance", "spread", fit.unit_variance, figure),
        ):
            shown = with_bounds if effect in fit.supported.effects else not_shown
            lines[label] = shown(interval, form)
    return lines | {"Intervals": f"{100 * fit.confidence:.10g}%, {method}"}


def _conclusions(fit: Fit) -> dict[str, str]:
    lines = {"Supported": fit.supported.name} if len(fit.models) > 1 else {}
    lines["Findings"] = "\n".join(fit.findings) or "None."
    if flags := _flags(fit.supported):
        lines["For estimate"], lines["For assess"] = flags, str(_flags(model_for_systems(fit)))
        left_out = {
            "Neither takes the spread between units; --layout here counts it.": "spread"
            in fit.supported.effects,
            "assess takes no growth beside bursts.": model_for_systems(fit) is not fit.supported,
        }
        if any(left_out.values()):
            lines["Left out"] = "\n".join(text for text, holds in left_out.items() if holds)
    return lines


def _conditions(design: Design) -> dict[str, str]:
    return {"Layout": describe_layout(design.layout), **describe(design.conditions)}


def _nines(nines: FittedNines) -> dict[str, str]:
    lines = {}
    if not np.isnan(nines.within.estimate):
        lines["Nines"] = f"{with_bounds(nines.within, formats.nines)} for a group within one unit"
        lines["By the flags"] = f"{formats.nines(nines.by_flags)}, as in a unit of average quality"
    lines["Nines apart"] = (
        f"{with_bounds(nines.apart, formats.nines)} with one drive from each unit"
    )
    return lines | ({"Beware": "\n".join(nines.remarks)} if nines.remarks else {})


def _comparison(fit: Fit) -> dict[str, list[str]]:
    def column(effect: str, name: str, form: Any = figure) -> list[str]:
        return [form(getattr(x, name)) if effect in x.effects else "-" for x in fit.models]

    return {
        "Model": [model.name for model in fit.models],
        "AIC above": [f"{model.delta_aic:,.{int(model.delta_aic < 100)}f}" for model in fit.models],
        "AFR": [in_percent(model.afr) for model in fit.models],
        "Growth": column("growth", "growth"),
        "Bursts": column("bursts", "burst_share", in_percent),
        "Size": column("bursts", "burst_size"),
        "Variance": column("spread", "unit_variance"),
    }
