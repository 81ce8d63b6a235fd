"""Names the derivatives that a kernel of gradients gives."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mttdl_fast._calls.routine import Form
from mttdl_fast._calls.signatures import Shortcut
from mttdl_fast._calls.types import Result
from mttdl_fast._group.points import Formula
from mttdl_fast._group.routine import GroupRoutine, has_variance
from mttdl_fast._parameters import Unset

Partials = tuple[Result, dict[str, Result]]
ALWAYS = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
OPTIONAL = ("disaster_rate", "burst_share", "burst_size")


class Gradient:
    """`full` gives every derivative. The quicker `paper` kernel lacks the optional ones."""

    def __init__(self, name: str, kernel: str, form: Form, formula: Formula) -> None:
        self.paper = GroupRoutine(name, kernel, form)
        self.full = GroupRoutine(name, f"full_{kernel}", form)
        self.full.averaged_by(formula, slope_at=1 + len(ALWAYS) + len(OPTIONAL))
        self._timed = [rule.name for rule in self.full.counted.rules if rule.name == "time"]
        self._paper_names = (*ALWAYS, *self._timed)
        self.names = (*ALWAYS, *OPTIONAL, *self._timed)

    def shortcuts(self) -> list[Shortcut]:
        none_given = " is ".join([*(f"type({name})" for name in OPTIONAL), "Unset"])
        return [
            Shortcut(self.paper.counted, self._named_by_paper, none_given),
            Shortcut(self.full.counted, self._named_in_full, f"not {none_given}", OPTIONAL),
        ]

    def __call__(self, group: Mapping[str, Any], **more: object) -> Partials:
        unset = {name: float(group[name]) for name in OPTIONAL if type(group[name]) is Unset}
        if len(unset) == len(OPTIONAL) and not has_variance(group):
            return self._named_by_paper(self.paper(group, **more))
        variance = ["unit_variance"] if has_variance(group) else []
        # A task of Dask's calls the public function again, and must get every output.
        outputs = self.full(group, **unset, **more)
        return _named((*ALWAYS, *OPTIONAL, *variance, *self._timed), outputs, unset)

    def _named_by_paper(self, outputs: Sequence[Result]) -> Partials:
        return _named(self._paper_names, outputs)

    def _named_in_full(self, outputs: Sequence[Result], *optional: object) -> Partials:
        unset = [name for name, x in zip(OPTIONAL, optional, strict=True) if type(x) is Unset]
        return _named(self.names, outputs, unset)


def _named(names: Sequence[str], outputs: Sequence[Result], unset: Iterable[str] = ()) -> Partials:
    partials = dict(zip(names, outputs[1:], strict=True))
    for name in unset:
        del partials[name]
    return outputs[0], partials
