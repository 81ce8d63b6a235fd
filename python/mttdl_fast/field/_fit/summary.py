"""A fit to a failure log, as text and as JSON."""

import math
import shlex
from typing import Any

from mttdl_fast._model.conditions import BY_KEY, from_keywords, shown
from mttdl_fast._model.description import describe, describe_layout
from mttdl_fast._text import formats
from mttdl_fast._text.dates import day_text
from mttdl_fast._text.display import Display
from mttdl_fast._text.messages import counted, visible
from mttdl_fast.field._fit.design import Design
from mttdl_fast.field._fit.estimates import Candidate, Estimates, model_of
from mttdl_fast.field._text import (
    bounds,
    describe_columns,
    figure,
    finite,
    in_percent,
    keys,
    not_shown,
    with_bounds,
)

_KEYWORDS = {
    "growth": ("growth", "growth_within"),
    "bursts": ("burst_share", "burst_size", "burst_within"),
    "spread": ("unit_variance", "variance_within"),
}


def _flags(fit: Estimates, candidate: Candidate) -> str | None:
    """The candidate's model to three digits, with each scope that is not the default."""
    if not candidate.afr:
        return None
    model = model_of(candidate, fit.unit_type).keywords()
    names = ["failure_rate", *(x for effect in candidate.effects for x in _KEYWORDS[effect])]
    words = []
    for key, value in from_keywords({name: model.get(name) for name in names}).items():
        text = value if isinstance(value, str) else shown(key, formats.rounded(value))
        words += [BY_KEY[key].flag, text]
    return shlex.join(words)


def _for_sampling(fit: Estimates) -> Candidate:
    """Most systems with bursts must be sampled, and sampling takes bursts alone."""
    if "bursts" not in fit.supported.effects:
        return fit.supported
    return next(model for model in fit.models if model.effects == ("bursts",))


def record(fit: Estimates, design: Design | None) -> dict[str, Any]:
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
        "estimate_flags": _flags(fit, fit.supported),
        "assess_flags": _flags(fit, _for_sampling(fit)),
        "drive_models": [
            {"model": name, **keys("afr_percent", rate, 100)}
            for name, rate in fit.drive_models.items()
        ],
        "columns": dict(fit._log.get("columns", {})),
        "failures": fit.failures,
        "accompanied_share": finite(fit._log.get("accompanied", math.nan)),
        "drive_years": fit.drive_years,
        "units": finite(round(fit.units, 3)),
        "drives_per_unit": finite(round(fit.drives_per_unit, 6)),
        "period_hours": fit.end - fit.start,
        "window_hours": fit.window,
        "gap_hours": fit.gap,
        "confidence_percent": formats.rounded(100 * fit.confidence, 12),
        "unit_type": fit.unit_type,
    }
    for model in result["models"]:
        del model["afr"]
    if design:
        result |= {"layout": design.layout.name, **keys("nines", design.within)}
        result |= {"nines_by_flags": finite(design.by_model)}
        result |= keys("nines_apart", design.apart)
    return result


def display(fit: Estimates, design: Design | None) -> Display:
    blocks, tables = [_read(fit), _estimates(fit), _conclusions(fit)], []
    if design:
        layout = {"Layout": describe_layout(design.layout)}
        blocks += [layout | describe(design.conditions), _nines(fit, design)]
    if len(fit.models) > 1:
        tables.append(_comparison(fit))
    if rates := fit.drive_models:
        tables.append(
            {
                "Drive model": list(map(visible, rates)),
                "AFR": [in_percent(rate.estimate) for rate in rates.values()],
                "Interval": [bounds(rate, in_percent) for rate in rates.values()],
            }
        )
    return Display(blocks, tables)


def brief(fit: Estimates) -> Display:
    return Display([{"Failures": _read(fit)["Failures"], **_estimates(fit)}])


def _read(fit: Estimates) -> dict[str, str]:
    log, period = fit._log, f"{figure((fit.end - fit.start) / 24)} days"
    if log.get("is_dated"):
        inset = min(12, (fit.end - fit.start) / 2)  # Less than half a day of a date is not named.
        first, last = (day_text(x / 24) for x in (fit.start + inset, fit.end - inset))
        period = f"{first} to {last}, {period}"
    if log.get("is_period_guessed"):
        period += ", judged by the failures [--start, --end]"
    lines = describe_columns(log.get("columns", {})) | {
        "Failures": f"{fit.failures:,} in {figure(fit.drive_years)} drive-years",
        "Period": period,
    }
    if len(fit.models) > 1 and log:
        lines["Units"] = (
            f"{fit.units:,.0f} of {counted(round(fit.drives_per_unit), 'drive')}, each taken for "
            f"a {fit.unit_type} [--unit-type]"
        )
        lag = _lag(log["resolution"], fit.gap)
        lines["Together"] = (
            f"{log['accompanied']:.1%} of the failures have another in their unit {lag} [--gap]"
        )
        lines["Window"] = f"{formats.hours(fit.window)}: how long growth lasts [--window]"
    return lines


def _lag(resolution: float, hours: float) -> str:
    if resolution == hours > 0:
        return "on the same day" if hours == 24 else "in the same hour"
    return f"within {60 * hours:g} min" if hours < 1 else f"within {formats.hours(hours)}"


def _estimates(fit: Estimates) -> dict[str, str]:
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
            text = with_bounds if effect in fit.supported.effects else not_shown
            lines[label] = text(interval, form)
    return lines | {"Intervals": f"{100 * fit.confidence:.10g}%, {method}"}


def _conclusions(fit: Estimates) -> dict[str, str]:
    lines = {"Supported": fit.supported.name} if len(fit.models) > 1 else {}
    lines["Findings"] = "\n".join(fit.findings) or "None."
    if flags := _flags(fit, fit.supported):
        lines["Model"] = f"{flags}\nThe other commands take these flags, or --save-model's file."
        if len(fit.drive_models) > 1:
            lines["Model"] += " The AFR is the fleet's mean, which is too low for its worse models."
    if (simpler := _for_sampling(fit)) is not fit.supported:
        lines["For sampling"] = (
            f"{_flags(fit, simpler)}\nassess takes these where it refuses that model. They have "
            "only the bursts, and so may give too low a risk."
        )
    return lines


def _nines(fit: Estimates, design: Design) -> dict[str, str]:
    lines = {}
    if not math.isnan(design.within.estimate):
        lines["Nines"] = f"{with_bounds(design.within, formats.nines)} for a group within one unit"
        if len(fit.drive_models) > 1:
            lines["By the model"] = f"{formats.nines(design.by_model)}, with one AFR for all drives"
    lines["Nines apart"] = (
        f"{with_bounds(design.apart, formats.nines)} with one drive from each unit"
    )
    return lines | ({"Beware": "\n".join(design.remarks)} if design.remarks else {})


def _comparison(fit: Estimates) -> dict[str, list[str]]:
    def column(effect: str, name: str, form: Any = figure) -> list[str]:
        return [form(getattr(x, name)) if effect in x.effects else "-" for x in fit.models]

    return {
        "Model": [model.name for model in fit.models],
        "AIC above": [f"{x.delta_aic:,.{1 if x.delta_aic < 100 else 0}f}" for x in fit.models],
        "AFR": [in_percent(model.afr) for model in fit.models],
        "Growth": column("growth", "growth"),
        "Bursts": column("bursts", "burst_share", in_percent),
        "Size": column("bursts", "burst_size"),
        "Variance": column("spread", "unit_variance"),
    }
