"""What every broadcasting public function does with its arguments."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mttdl_fast._calls import labelled
from mttdl_fast._calls.routine import Elementwise, unwrapped
from mttdl_fast._calls.types import Result
from mttdl_fast._parameters import Unset

_PLAIN = frozenset(
    {float, Unset, int, str, type(None), np.ndarray, np.float64, np.int64, list, range}
)


def evaluate(routine: Elementwise, arguments: Mapping[str, Any]) -> list[Result]:
    """Each output of `routine`, in the kind of container that the arguments came in."""
    if not _PLAIN.issuperset(map(type, arguments.values())) and (
        outputs := labelled.evaluate(routine, arguments)
    ):
        return outputs
    outputs = routine.run(arguments)
    return outputs if arguments.get("out") is not None else [unwrapped(x) for x in outputs]
