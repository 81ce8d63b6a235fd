"""What every public function of a group's parameters does with its arguments."""

from collections.abc import Mapping
from typing import Any

from mttdl_fast._routine import Routine, unwrapped
from mttdl_fast._types import Result


def evaluate(routine: Routine, arguments: Mapping[str, Any]) -> list[Result]:
    """Each output of `routine`, in the kind of container that the arguments came in."""
    outputs = routine.run(arguments)
    return outputs if arguments.get("out") is not None else [unwrapped(x) for x in outputs]
