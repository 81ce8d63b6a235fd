"""A metric as an operation of JAX or PyTorch: what is fixed when a program is traced."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from mttdl_fast._calls.arguments import choice
from mttdl_fast._calls.engine import thread_count
from mttdl_fast._calls.routine import Routine
from mttdl_fast._calls.types import Floats
from mttdl_fast._effects import Solver
from mttdl_fast._group.gradients import ALWAYS
from mttdl_fast._group.metrics import DIFFERENTIABLE
from mttdl_fast._group.routine import GroupRoutine
from mttdl_fast._model.refusals import check_one_group
from mttdl_fast._parameters import REPAIRS


class Operation(NamedTuple):
    metric: str
    coded: bool
    repair: str
    threads: int
    errors: str

    @classmethod
    def of(
        cls, metric: str, arguments: Mapping[str, Any]
    ) -> tuple["Operation", Mapping[str, Any], Floats | None]:
        """With its inputs by name, and the tables of its codes."""
        check_one_group(Solver.FRAMEWORKS, arguments)
        choice("repair", arguments["repair"], REPAIRS)
        choice("errors", arguments["errors"], ("raise", "nan"))
        inputs, tables = DIFFERENTIABLE[metric][0].resolved(arguments)
        options = arguments["repair"], thread_count(arguments["threads"]), arguments["errors"]
        return cls(metric, tables is not None, *options), inputs, tables

    @property
    def inputs(self) -> list[str]:
        return [rule.name for rule in self.routine().rules]

    def routine(self, moving: Collection[str] = ()) -> Routine:
        """For the value, and for the derivatives in the inputs that are `moving`."""
        value, gradient = DIFFERENTIABLE[self.metric]
        chosen: GroupRoutine = value
        if moving:
            chosen = gradient.paper if set(moving) <= set(ALWAYS) else gradient.full
        return chosen.coded if self.coded else chosen.counted

    def output_of(self, name: str) -> int:
        """Where the derivative in that input is."""
        names = DIFFERENTIABLE[self.metric][1].names
        if name not in names:
            raise TypeError(f"{self.metric} has no derivative in {name}, which is a count")
        return 1 + names.index(name)

    def no_second_derivatives(self) -> NotImplementedError:
        return NotImplementedError(f"second derivatives of {self.metric} are not supported")
