"""Two ways to place `groups` groups on storage nodes whose disks fail together.

Both give the MTTDL of the whole system. Each group's lifetime is taken as Weibull with the shape
`weibull_shape`, so the first loss comes ``groups ** (1 / weibull_shape)`` times sooner than one
group's. The other parameters are those of the paper's model in `mttdl_fast.mttdl`.
"""

from dataclasses import dataclass
from typing import Unpack

from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import single
from mttdl_fast._calls.evaluate import evaluate
from mttdl_fast._calls.pairing import agreed_labels
from mttdl_fast._calls.routine import Routine, unwrapped
from mttdl_fast._calls.signatures import Shortcut, spelled_out
from mttdl_fast._calls.types import Floats, Result
from mttdl_fast._parameters import Formula, Node

__all__ = [
    "NodeSteadyState",
    "horizontal",
    "log_horizontal",
    "log_vertical",
    "node_steady_state",
    "vertical",
]

_HORIZONTAL, _LOG_HORIZONTAL = Routine.with_log("placement.horizontal", "horizontal")
_VERTICAL, _LOG_VERTICAL = Routine.with_log("placement.vertical", "vertical")
_NODE = Routine("placement.node_steady_state", "node")


@spelled_out(Shortcut(_HORIZONTAL))
def horizontal(*, weibull_shape: ArrayLike = 1.0, **group: Unpack[Formula]) -> Result:
    """Each group on a node of its own, where a failure speeds up the group's other disks."""
    return evaluate(_HORIZONTAL, {**group, "weibull_shape": weibull_shape})[0]


@spelled_out(Shortcut(_LOG_HORIZONTAL))
def log_horizontal(*, weibull_shape: ArrayLike = 1.0, **group: Unpack[Formula]) -> Result:
    """The natural logarithm of `horizontal`."""
    return evaluate(_LOG_HORIZONTAL, {**group, "weibull_shape": weibull_shape})[0]


@spelled_out(Shortcut(_VERTICAL))
def vertical(*, weibull_shape: ArrayLike = 1.0, **group: Unpack[Formula]) -> Result:
    """Each disk of a group on another node, so that a node holds `groups` disks.

    Growth then acts within a node and not within a group. A group starts with each disk down at
    the node's steady-state chance, and its disks fail at the node's average rate: see
    `node_steady_state`. `parity` goes up to 10,000.
    """
    return evaluate(_VERTICAL, {**group, "weibull_shape": weibull_shape})[0]


@spelled_out(Shortcut(_LOG_VERTICAL))
def log_vertical(*, weibull_shape: ArrayLike = 1.0, **group: Unpack[Formula]) -> Result:
    """The natural logarithm of `vertical`."""
    return evaluate(_LOG_VERTICAL, {**group, "weibull_shape": weibull_shape})[0]


@dataclass(frozen=True)
class NodeSteadyState:
    """The long-run state of a node. The last axis of a vector counts its failed disks, from 0."""

    probabilities: Floats
    """π: the chance that so many disks are down."""
    theta: Floats
    """θ: the chance that a given disk works while so many others are down."""
    theta_failed: Result
    """θ_F: the chance that a given disk is down."""
    theta_working: Result
    """1 - θ_F, with its own digits where it is tiny."""
    average_failure_rate: Result
    """λ_avg: the sum of θ_j λ_j."""


@spelled_out()
def node_steady_state(*, groups: int, **group: Unpack[Node]) -> NodeSteadyState:
    """The steady state of a node of `groups` disks that repairs one disk at a time."""
    arguments = {**group, "data": 1, "parity": 0, "groups": groups}
    agreed_labels(group)
    states = single(_NODE.rule("groups"), groups) + 1
    *scalars, probabilities, theta = _NODE.run(arguments, vector_outputs=(states, states))
    return NodeSteadyState(probabilities, theta, *map(unwrapped, scalars))
