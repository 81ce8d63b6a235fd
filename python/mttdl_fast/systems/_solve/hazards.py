"""Independent risks, added up as cumulative hazards, -log(chance of survival)."""

import collections
import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mttdl_fast._calls.types import Floats
from mttdl_fast._group.hazard import to_log_loss
from mttdl_fast.systems._structure.groups import Indices

_LOG_HUGE = 700  # in place of infinity, which has no share


def log_of(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf


@dataclass
class Hazards:
    by_cause: dict[str, float] = field(default_factory=dict)
    """The log hazard of each cause, since the chain goes far below the range of a double."""
    at_once: float = 0.0
    """The hazard of read errors in the rebuilds that are under way, which comes first."""
    relief: dict[int, float] = field(default_factory=lambda: collections.defaultdict(float))
    """For each failed disk, the hazard that would go if it were healthy."""

    def add(self, cause: str, log_values: Floats | float) -> None:
        every = np.append(log_values, self.by_cause.get(cause, -math.inf))
        self.by_cause[cause] = min(float(np.logaddexp.reduce(every)), _LOG_HUGE)

    def relieve(self, disks: Indices, hazards: Floats) -> None:
        for disk, hazard in zip(disks.tolist(), hazards.tolist(), strict=True):
            self.relief[disk] += hazard

    def log_loss(self) -> float:
        return float(to_log_loss(np.logaddexp(self._log_later(), log_of(self.at_once))))

    def shares(self) -> Mapping[str, float]:
        """Each cause's share of the loss. After `at_once`, they share in proportion to hazard."""
        later, log_loss = self._log_later(), self.log_loss()
        shares = dict.fromkeys([*self.by_cause, "read_error"], 0.0)
        if later > -math.inf:
            log_share = to_log_loss(later) - self.at_once - log_loss
            shares |= {x: math.exp(each - later + log_share) for x, each in self.by_cause.items()}
        if self.at_once:
            shares["read_error"] += math.exp(to_log_loss(math.log(self.at_once)) - log_loss)
        return shares

    def _log_later(self) -> float:
        return float(np.logaddexp.reduce([-math.inf, *self.by_cause.values()]))
