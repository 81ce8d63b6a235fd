"""Names the derivatives that a kernel of gradients gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from mttdl_fast._calls.signatures import Shortcut
from mttdl_fast._calls.types import Result
from mttdl_fast._group.routine import GroupRoutine
from mttdl_fast._parameters import Unset

Partials = tuple[Result, dict[str, Result]]


class Gradient:
    """`full` gives every derivative. A quicker `paper` kernel, if any, lacks the optional ones."""

    always = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
    optional = ("disaster_rate", "burst_share", "burst_size")

    def __init__(self, full: GroupRoutine, paper: GroupRoutine | None = None) -> None:
        self.full, self.paper = full, paper or full
        timed = [rule.name for rule in full.counted.rules if rule.name == "time"]
        self.names = (*self.always, *self.optional, *timed)

    def shortcuts(self) -> list[Shortcut]:
        none_given = " is ".join([*(f"type({name})" for name in self.optional), "Unset"])
        return [
            Shortcut(self.paper.counted, self._named, none_given, self.optional),
            Shortcut(self.full.counted, self._named, f"not {none_given}", self.optional),
        ]

    def __call__(self, group: Mapping[str, Any], **more: object) -> Partials:
        unset = {name: float(group[name]) for name in self.optional if type(group[name]) is Unset}
        routine = self.paper if len(unset) == len(self.optional) else self.full
        # A task of Dask's calls the public function again, and must get every output.
        outputs = routine(group, **(unset if routine is self.full else {}), **more)
        return self._named(outputs, *(group[name] for name in self.optional))

    def _named(self, outputs: Sequence[Result], *optional: object) -> Partials:
        partials = dict(zip(self.names, outputs[1:], strict=False))
        if len(partials) > len(self.always):
            for name, value in zip(self.optional, optional, strict=True):
                if type(value) is Unset:
                    del partials[name]
        return outputs[0], partials
