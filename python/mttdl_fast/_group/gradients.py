"""Names the derivatives that a kernel of gradients gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from mttdl_fast._calls.signatures import Shortcut
from mttdl_fast._calls.types import Result
from mttdl_fast._group.points import Formula
from mttdl_fast._group.routine import GroupRoutine, has_variance
from mttdl_fast._parameters import Unset

Partials = tuple[Result, dict[str, Result]]
ALWAYS = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
OPTIONAL = ("disaster_rate", "burst_share", "burst_size")


class Gradient:
    """`full` gives every derivative. A quicker `paper` kernel, if any, lacks the optional ones."""

    def __init__(
        self, formula: Formula, full: GroupRoutine, paper: GroupRoutine | None = None
    ) -> None:
        self.full = full.averaged_by(formula, slope_at=1 + len(ALWAYS) + len(OPTIONAL))
        self.paper = paper or full
        self._timed = [rule.name for rule in full.counted.rules if rule.name == "time"]
        self.names = (*ALWAYS, *OPTIONAL, *self._timed)

    def shortcuts(self) -> list[Shortcut]:
        none_given = " is ".join([*(f"type({name})" for name in OPTIONAL), "Unset"])
        return [
            Shortcut(self.paper.counted, self._named, none_given, OPTIONAL),
            Shortcut(self.full.counted, self._named, f"not {none_given}", OPTIONAL),
        ]

    def __call__(self, group: Mapping[str, Any], **more: object) -> Partials:
        unset = {name: float(group[name]) for name in OPTIONAL if type(group[name]) is Unset}
        names, routine = self.names, self.paper if len(unset) == len(OPTIONAL) else self.full
        if has_variance(group):
            names, routine = (*ALWAYS, *OPTIONAL, "unit_variance", *self._timed), self.full
        # A task of Dask's calls the public function again, and must get every output.
        outputs = routine(group, **(unset if routine is self.full else {}), **more)
        partials = zip(names, outputs[1:], strict=False)
        return outputs[0], {name: x for name, x in partials if name not in unset}

    def _named(self, outputs: Sequence[Result], *optional: object) -> Partials:
        partials = dict(zip(self.names, outputs[1:], strict=False))
        if len(partials) > len(ALWAYS):
            for name, value in zip(OPTIONAL, optional, strict=True):
                if type(value) is Unset:
                    del partials[name]
        return outputs[0], partials
