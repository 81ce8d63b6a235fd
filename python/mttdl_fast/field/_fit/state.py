"""What a `Fit` keeps of its likelihood, and its form in a pickle, which is a stored format."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from mttdl_fast._calls.engine import thread_count
from mttdl_fast._text.messages import notes_to
from mttdl_fast.field._fit import nested
from mttdl_fast.field._fit.fleet import Fleet, Holdings, Units
from mttdl_fast.field._fit.likelihood import Likelihood
from mttdl_fast.field._fit.search import Maximum, Region
from mttdl_fast.field._fit.timing import Timing
from mttdl_fast.field._records.labels import Column


class FitState(NamedTuple):
    likelihood: Likelihood
    region: Region
    maxima: Mapping[nested.Kind, Maximum]


def to_plain(state: FitState) -> dict[str, Any]:
    """The state as tuples and arrays, which name no private class."""
    fleet = state.likelihood.fleet
    assert fleet.units is not None
    return {
        "timing": tuple(fleet.timing),
        "seconds": fleet.seconds,
        "models": tuple(fleet.models),
        "drive_hours": fleet.drive_hours,
        "units": fleet.units._asdict() | {"holdings": tuple(fleet.units.holdings)},
        "maxima": {kind: tuple(maximum) for kind, maximum in state.maxima.items()},
        "z": state.region.z,
        "inside": state.region.points,
    }


def from_plain(plain: Mapping[str, Any]) -> FitState:
    units = Units(**plain["units"] | {"holdings": Holdings(*plain["units"]["holdings"])})
    timing, models = Timing(*plain["timing"]), Column(*plain["models"])
    fleet = Fleet(timing, plain["seconds"], models, plain["drive_hours"], units)
    with notes_to(lambda _: None):  # The fit gave them.
        likelihood = Likelihood(fleet, thread_count(None))
    maxima = {kind: Maximum(*maximum) for kind, maximum in plain["maxima"].items()}
    box = nested.rough_box(likelihood)
    region = Region(likelihood.log_likelihood, maxima[nested.FULL], box, plain["z"])
    region.points = list(plain["inside"])
    return FitState(likelihood, region, maxima)
