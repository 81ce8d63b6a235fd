"""All that has been found out about a system. Each form of its report is made from this alone."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mttdl_fast._model.conditions import OPTIONS, from_keywords
from mttdl_fast.systems._report.census import Census, census
from mttdl_fast.systems._report.refills import Refill, refills
from mttdl_fast.systems._report.scenarios import Declustered, Scenario
from mttdl_fast.systems._solve.risk import Assessment
from mttdl_fast.systems._structure.origin import Origin
from mttdl_fast.systems._structure.pools import Pool, pools_of

_ALWAYS_SAID = ("time", "bit_error_rate", "repair", "replace_time", "rebuild_law")


@dataclass(frozen=True)
class Findings:
    now: Scenario
    healthy: Assessment | None
    """`risk` itself if nothing is missing."""
    unattended: Assessment | None
    """`risk` itself if no shard waits for somebody to act."""
    without_bursts: Assessment | None
    """Only where bursts lower the risk."""
    declustered: Declustered | None
    in_detail: bool
    """Whether it is for an operator, who gets the state of each pool and every assumption."""
    assumed: Mapping[str, float]
    required_nines: float | None
    layout_inputs: Mapping[str, Any] | None
    """The arguments of `spread`, if that made the system."""

    @property
    def risk(self) -> Assessment:
        return self.now.risk

    @property
    def origin(self) -> Origin:
        return self.now.topology.origin

    @functools.cached_property
    def conditions(self) -> dict[str, Any]:
        """The inputs in the units of their flags. Most of those at their defaults are left out."""
        inputs = self.now.inputs.values
        usual = {name for name, row in OPTIONS.items() if inputs.get(name) == row.default}
        unsaid = usual - set(_ALWAYS_SAID)
        if self.now.inputs.is_queued:  # Each job takes just its time.
            unsaid.add("rebuild_law")
        return from_keywords({name: x for name, x in inputs.items() if name not in unsaid})

    @functools.cached_property
    def census(self) -> Census:
        return census(self.now.topology, self.now.inputs)

    @functools.cached_property
    def pools(self) -> dict[str, Pool]:
        return pools_of(self.now.topology)

    @functools.cached_property
    def refills(self) -> list[Refill]:
        return list(refills(self.now.topology, self.now.inputs))

    @property
    def has_waiting(self) -> bool:
        return self.unattended is not self.risk

    @property
    def has_lost_data(self) -> bool:
        return self.origin.has_lost_data or self.risk.margin < 0

    @property
    def judged_nines(self) -> tuple[float, str]:
        """The fewest nines that a requirement applies to, and the case that has them."""
        risks = {"": self.risk}
        if self.without_bursts:
            risks["without bursts"] = self.without_bursts
        if self.has_waiting and self.now.inputs.values["replace_time"] is None:
            if self.unattended is None:
                return 0.0, "if nobody acts, for all that is known"
            risks["if nobody acts"] = self.unattended
        # A sampled risk counts at the unfavourable end of its interval.
        return min(
            (risk.nines if risk.exact else abs(math.log10(risk.upper)), case)
            for case, risk in risks.items()
        )

    @property
    def meets_target(self) -> bool | None:
        if self.required_nines is None:
            return None
        return not self.has_lost_data and self.judged_nines[0] >= self.required_nines
