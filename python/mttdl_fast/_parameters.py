"""The parameters of a group, each declared once.

Signatures, docstrings and type checkers read these classes, and `make generate` writes
``cpp/include/mttdl/group.hpp`` from them. That script loads this file alone, so it imports nothing
else of the package.
"""

import math
import sys
from collections.abc import Sequence
from typing import Annotated, Any, Literal, NamedTuple, Protocol, TypedDict, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Repair = Literal["concurrent", "batch", "parallel", "serial"]
Errors = Literal["raise", "nan"]
REPAIRS: tuple[str, ...] = get_args(Repair)


class Number(NamedTuple):
    """A parameter that broadcasts. `requirement` completes "<name> must be ..."."""

    description: str
    default: float | None = None
    requirement: str = "finite and not negative"
    lowest: float = 0.0
    highest: float = sys.float_info.max
    whole: bool = False
    shapes_loop: bool = False
    """Points that share this parameter run faster together."""
    not_above: str | None = None
    """Another parameter, which this one may not exceed."""


class Unset(float):
    """A default that can be told from the same number given by the caller."""


class Choice(NamedTuple):
    """Any other parameter."""

    description: str
    default: object = None


class CodeLike(Protocol):
    """A `mttdl_fast.codes.Code`."""

    @property
    def recoverability(self) -> NDArray[np.float64]: ...


_DATA = Number(
    "The data disks of one group.",
    requirement="a whole number from 1 to 1e12",
    lowest=1,
    highest=1e12,
    whole=True,
    shapes_loop=True,
)
_PARITY = Number(
    "Its parity disks. Any so many disks may fail without loss.",
    requirement=(
        "a whole number from 0 to the limit of 10,000,000 (split a wider stripe into groups)"
    ),
    highest=1e7,
    whole=True,
    shapes_loop=True,
)


class _Data(TypedDict):
    data: Annotated[ArrayLike, _DATA]


class _Counts(_Data):
    parity: Annotated[ArrayLike, _PARITY]


class _Code(TypedDict, total=False):
    code: Annotated[
        CodeLike | Sequence[Any] | ArrayLike | None,
        Choice(
            'In place of `data` and `parity`: a `codes.Code`, or a layout such as "8+3" or '
            '"lrc:12,2,2". A list of them broadcasts.'
        ),
    ]


class _OptionalCounts(TypedDict, total=False):
    data: Annotated[ArrayLike | None, _DATA]
    parity: Annotated[ArrayLike | None, _PARITY]


class _Layout(_OptionalCounts, _Code): ...


class _FailureRate(TypedDict):
    failure_rate: Annotated[
        ArrayLike, Number("Failures of one disk per unit of time, while none is down.")
    ]


class _RepairRate(TypedDict):
    repair_rate: Annotated[ArrayLike, Number("One over the mean time of a repair.")]


class Growth(TypedDict, total=False):
    growth: Annotated[
        ArrayLike,
        Number("Each failed disk multiplies the others' failure rate by ``1 + growth``.", 0.0),
    ]
    max_failure_rate: Annotated[
        ArrayLike,
        Number(
            "The rate at which that growth levels off.",
            math.inf,
            "positive (inf for no cap)",
            lowest=math.ulp(0),
            highest=math.inf,
        ),
    ]


class _Rebuilds(TypedDict, total=False):
    read_error: Annotated[
        ArrayLike,
        Number(
            "The chance of an unrecoverable error in reading one whole disk.",
            0.0,
            "a probability from 0 to 1",
            highest=1,
        ),
    ]
    repair: Annotated[
        Repair,
        Choice(
            'With i disks down, "concurrent" restores all at i times the repair rate, and "batch" '
            'at that rate; "parallel" restores one at i times the rate, and "serial" at that rate.',
            "concurrent",
        ),
    ]


class _PaperConditions(Growth, _Rebuilds, total=False):
    groups: Annotated[
        ArrayLike,
        Number(
            "Independent groups, of which none may lose data. MTTDL is divided by it.",
            1,
            "a whole number of at least 1",
            lowest=1,
            whole=True,
        ),
    ]


class _Repairs(TypedDict, total=False):
    failed: Annotated[
        ArrayLike,
        Number(
            "Disks of one group that are down at the start, with their rebuild still to do.",
            0,
            "a whole number from 0 to parity, the most failures that a group can survive",
            whole=True,
            not_above="parity",
        ),
    ]
    repair_threshold: Annotated[
        ArrayLike,
        Number(
            "Repair runs only while at least so many disks of a group are down.",
            1,
            "a whole number of at least 1",
            lowest=1,
            whole=True,
        ),
    ]


class _Disasters(TypedDict, total=False):
    disaster_rate: Annotated[
        ArrayLike, Number("Events per unit of time that destroy every group at once.", Unset(0))
    ]


class _Conditions(_PaperConditions, _Repairs, _Disasters, total=False):
    """Declare a new parameter here, last: every metric, sweep and search then takes it."""

    burst_share: Annotated[
        ArrayLike,
        Number(
            "The share of failure events that take several disks of a group at once. "
            "`failure_rate` still counts every failed disk.",
            Unset(0),
            "a share from 0 to 1",
            highest=1,
        ),
    ]
    burst_size: Annotated[
        ArrayLike,
        Number(
            "The mean number of disks that such a burst takes.",
            Unset(2),
            "from 2 to 1e12",
            lowest=2,
            highest=1e12,
        ),
    ]


class Group(_Counts, _FailureRate, _RepairRate, _Conditions):
    """The fields of the C++ `mttdl::Group`, whose order is public."""


class _Threads(TypedDict, total=False):
    threads: Annotated[
        int | None,
        Choice("The most threads to use; by default, one for each CPU that the process may use."),
    ]


class _Options(_Threads, total=False):
    errors: Annotated[
        Errors,
        Choice('"raise" a ValueError for an invalid element, or give "nan" for it.', "raise"),
    ]


class _Output(_Options, total=False):
    out: Annotated[NDArray[np.float64] | None, Choice("A float64 array to hold the result.")]


# What each family of functions takes.


class Metric(_Layout, _FailureRate, _RepairRate, _Conditions, _Output): ...


class MetricWithoutOut(_Layout, _FailureRate, _RepairRate, _Conditions, _Options): ...


class Window(_Code, _Disasters, _Output): ...


class ParitySearch(_Data, _FailureRate, _RepairRate, _Conditions, _Options): ...


class FailureRateSearch(_Layout, _RepairRate, _Conditions, _Options): ...


class RepairRateSearch(_Layout, _FailureRate, _Conditions, _Options): ...


class LayoutSearch(Group, _Threads): ...


class Mixture(_Counts, _FailureRate, _RepairRate, _PaperConditions, _Options): ...


class Formula(Mixture, _Output): ...


class ChainOfGroup(_Counts, _FailureRate, _RepairRate, Growth, _Rebuilds): ...


class Node(_FailureRate, _RepairRate, Growth, _Threads): ...


def declared(family: Any) -> dict[str, Number | Choice]:
    """The keywords of one of the classes above, in their order."""
    return {name: get_args(hint)[1] for name, hint in family.__annotations__.items()}


DEFAULTS: dict[str, Any] = {
    name: parameter.default
    for name, parameter in declared(Metric).items()
    if parameter.default is not None
}
