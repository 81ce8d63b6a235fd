"""What a fit shows, and what it cannot tell, in words."""

import math
from collections.abc import Collection, Iterator, Mapping

from mttdl_fast._text.messages import counted, option
from mttdl_fast.field._interval import Interval

_FEW_EVENTS = 30
_NAMES = {"growth": "growth", "bursts": "bursts", "spread": "variance between units"}


def _number(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}" if value < 1e6 else f"{value:.1e}"


def on_the_count(failures: int, events: int) -> Iterator[str]:
    if not failures:
        yield "There are no failures, so the log gives only an upper bound on the AFR."
    elif events < _FEW_EVENTS:
        yield (
            f"Too few failures ({failures:,}) to tell much. Go by the intervals, which are only "
            "rough here, and not by the estimates or their flags."
        )


def without_units(failures: int) -> Iterator[str]:
    if failures:
        yield (
            f"No column names a unit ({option('unit')}), so the log cannot tell of growth, bursts "
            "or variance between units, and the interval of the AFR takes the failures for "
            "independent."
        )


def on_effects(
    intervals: Mapping[str, Interval], kept: Collection[str], sure: Collection[str], gap: str
) -> Iterator[str]:
    """A sentence on each effect, and the caveats.

    `kept` are the effects of the supported model, and `sure` those that no other can explain.
    """
    growth, share, size, variance = intervals.values()
    shown = {
        "growth": f"each failure multiplies the rate in its unit by {_number(1 + growth.estimate)}",
        "bursts": f"{_number(100 * share.estimate)}% of events take several drives {gap}, "
        f"{_number(size.estimate)} on average",
        "spread": "their rates have a standard deviation of "
        f"{_number(math.sqrt(variance.estimate))} times the mean",
    }
    bounds = {
        "growth": (growth.upper, f"growth of up to {_number(growth.upper)}"),
        "bursts": (
            share.upper,
            f"bursts of any size in up to {_number(100 * share.upper)}% of events",
        ),
        "spread": (variance.upper, f"a variance of up to {_number(variance.upper)}"),
    }
    for effect, name in _NAMES.items():
        upper, bound = bounds[effect]
        if effect in sure:
            yield f"The log shows {name}: {shown[effect]}."
        elif effect in kept:
            yield (
                f"Failures cluster, and {name} would explain it, but the log cannot tell that from "
                "the other effects."
            )
        elif upper == math.inf or (effect == "bursts" and upper == 1):
            yield f"The log cannot tell of {name}: it sets no limit."
        else:
            yield f"The log shows no {name}, but cannot rule out {bound}."
    if "bursts" in kept:
        yield "It cannot tell a shared shock from a batch of tickets."
    if "growth" in kept:
        yield "It cannot tell growth from a slow drift of a unit's rate."
    if kept:
        yield "This holds for drives that share a unit, not for a stripe with one drive in each."


def on_the_rate(failures: int, drive_years: float) -> Iterator[str]:
    if failures >= 5 and failures > 2 * drive_years:
        yield (
            f"{counted(failures, 'failure')} in {_number(drive_years)} drive-years are over 200% a "
            "year: check the size of the fleet and the period."
        )
