"""All that `mttdl assess` has found out, for each form of its output."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from mttdl_fast._study import outlook
from mttdl_fast._study.conditions import Conditions
from mttdl_fast._study.system import Census, census, origin_of
from mttdl_fast.systems import Assessment, Pool, System
from mttdl_fast.systems._origin import Origin


@dataclass(frozen=True)
class Findings:
    system: System
    risk: Assessment
    whole: Assessment | None
    """`risk` itself if nothing is missing."""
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
    def meets_target(self) -> bool | None:
        if self.required_nines is None:
            return None
        return outlook.lowest_nines(self.risk) >= self.required_nines
