"""Runs a kernel of the closed form, and says why a point is outside its range."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mttdl_fast._calls.arguments import choice
from mttdl_fast._calls.engine import core
from mttdl_fast._calls.routine import Form, Input, Routine
from mttdl_fast._calls.types import Floats
from mttdl_fast._calls.warnings import warn
from mttdl_fast._group.routine import WithCodes, has_code
from mttdl_fast._model.units import REBUILD_SCOPES
from mttdl_fast._parameters import Unset
from mttdl_fast._text.messages import option
from mttdl_fast.errors import InputError, UnsupportedError

_REASONS = {
    core.COMMON_FAILURES: "failures are not rare within a repair, or a repair is long for the time",
    core.UNEQUAL_DISKS: (
        "a disk has too few shards (10, and 10 more for each parity above 4) or two of one group"
    ),
    core.UNEQUAL_RACKS: "racks are unequal and have few hosts",
    core.MANY_ARRANGEMENTS: (
        "much of the risk is from the loss of several racks or hosts that hold unequal parts of a "
        "group"
    ),
    core.FEW_HOSTS: (
        "a group has several shards in a host together with growth, a variance above 2, over 4 "
        "parities, racks that it survives, or bursts (of over 5 disks, or meeting over 4 shards)"
    ),
    core.STRONG_GROWTH: "growth adds many failures, as it does in large hosts without a cap",
}


class _Kernel(Routine):
    def report(self, status: int, raises: bool) -> None:
        super().report(status, raises)
        if raises and (reasons := [text for bit, text in _REASONS.items() if status & bit]):
            warn(
                f"a result of {self.name} is NaN, as the closed form does not hold where "
                f"{', nor where '.join(reasons)}; `systems.spread(...).assess` can sample it"
            )


class ClusterRoutine:
    """A kernel that takes `code` too, and `rebuild_within` as a text."""

    def __init__(
        self,
        name: str,
        kernel: str,
        form: Form = Form.VALUE,
        variant: int = 0,
        log_name: str | None = None,
    ) -> None:
        self.name = f"declustered.{name}"
        self.kernel = _Kernel(self.name, f"declustered_{kernel}", form, variant, log_name)
        self.outputs = self.kernel.outputs
        self._codes = WithCodes(self.kernel, self.kernel)
        self.rules: Sequence[Input] = [
            self._codes.rules[0],
            *(rule for rule in self.kernel.rules if rule.name != "rebuild_within"),
        ]

    def run(self, arguments: Mapping[str, Any]) -> list[Floats]:
        return self.kernel.run(self.numbers(arguments))

    def numbers(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments as the kernel takes them."""
        if has_code(self.name, arguments):
            arguments, tables = self._codes.resolved(arguments)
            if tables is not None:
                raise UnsupportedError(
                    f"{self.name} takes only codes that survive any `parity` failures, and no LRC; "
                    "`systems.spread(...).assess` takes any"
                )
        if type(arguments["racks"]) is Unset:
            rates = self.kernel.rule("rack_loss_rate").array(arguments["rack_loss_rate"])
            if np.any(rates > 0):
                raise InputError(f"{option('rack_loss_rate')} needs {option('racks')}")
        scope = choice("rebuild_within", arguments["rebuild_within"], REBUILD_SCOPES)
        return {**arguments, "rebuild_within": scope}
