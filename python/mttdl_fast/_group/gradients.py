"""Names the derivatives that a kernel of gradients gives."""

from collections.abc import Mapping, Sequence
from typing import Any

from mttdl_fast._calls.routine import Form
from mttdl_fast._calls.types import Result
from mttdl_fast._group.routine import GroupRoutine
from mttdl_fast._parameters import Unset

Partials = tuple[Result, dict[str, Result]]


class Gradient:
    """A kernel for the paper's parameters, and a slower one that adds the optional ones."""

    always = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
    optional = ("disaster_rate", "burst_share", "burst_size")

    def __init__(self, name: str, kernel: str, form: Form) -> None:
        self.paper = GroupRoutine(name, kernel, form)
        self._full = GroupRoutine(name, f"full_{kernel}", form)

    def named(self, outputs: Sequence[Result]) -> Partials:
        return outputs[0], dict(zip(self.always, outputs[1:], strict=True))

    def __call__(self, group: Mapping[str, Any]) -> Partials:
        unset = {name: float(group[name]) for name in self.optional if type(group[name]) is Unset}
        if len(unset) == len(self.optional):
            return self.named(self.paper(group))
        # A task of Dask's calls the public function again, and must get every output.
        value, *partials = self._full(group, **unset)
        named = zip(self.always + self.optional, partials, strict=True)
        return value, {name: partial for name, partial in named if name not in unset}
