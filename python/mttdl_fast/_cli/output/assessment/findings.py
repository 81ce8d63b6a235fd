"""All that `mttdl assess` has found out, for each form of its output."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mttdl_fast._model.conditions import Conditions
from mttdl_fast._study import outlook
from mttdl_fast._study.restores import Refill
from mttdl_fast._study.system import Census, census, origin_of
from mttdl_fast.systems import Assessment, Pool, System
from mttdl_fast.systems._structure.origin import Origin


@dataclass(frozen=True)
class Findings:
    system: System
    risk: Assessment
    whole: Assessment | None
    """`risk` itself if nothing is missing."""
    unattended: Assessment | None
    """`risk` itself if no shard waits for somebody to act."""
    without_bursts: Assessment | None
    """Only where bursts lower the risk."""
    refills: Sequence[Refill]
    in_detail: bool
    """Whether it is for an operator, who gets the state of each pool and every assumption."""
    conditions: Conditions
    own: Mapping[str, Any]
    """The options that only this command has."""
    assumed: Sequence[str]
    """The conditions that the user did not give."""
    required_nines: float | None

    @functools.cached_property
    def census(self) -> Census:
        return census(self.system, self.conditions)

    @functools.cached_property
    def pools(self) -> dict[str, Pool]:
        return self.system.pools()

    @property
    def origin(self) -> Origin:
        return origin_of(self.system)

    @property
    def has_waiting(self) -> bool:
        return self.unattended is not self.risk

    @property
    def has_lost_data(self) -> bool:
        return self.origin.has_lost_data or self.risk.margin < 0

    @property
    def judged_nines(self) -> tuple[float, str]:
        """The fewest of those that a requirement applies to, and when they hold."""
        risks = {"": self.risk}
        if self.without_bursts:
            risks["without bursts"] = self.without_bursts
        if self.has_waiting and "replace_hours" not in self.conditions:
            if self.unattended is None:
                return 0.0, "if nobody acts, for all that is known"
            risks["if nobody acts"] = self.unattended
        return min((outlook.lowest_nines(risk), case) for case, risk in risks.items())

    @property
    def meets_target(self) -> bool | None:
        if self.required_nines is None:
            return None
        return not self.has_lost_data and self.judged_nines[0] >= self.required_nines
