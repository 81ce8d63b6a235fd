"""Whole clusters with queued repair, by a closed form that is as quick to sweep as one group."""

from mttdl_fast.declustered._metrics import (
    log_loss_probability,
    log_loss_probability_grad,
    loss_causes,
    loss_probability,
    lost_fraction,
    nines,
    nines_grad,
    required_rebuild_speed,
    tolerable_failure_rate,
)
from mttdl_fast.declustered._plan import Design, Plan
from mttdl_fast.declustered._planning import plan

__all__ = [
    "Design",
    "Plan",
    "log_loss_probability",
    "log_loss_probability_grad",
    "loss_causes",
    "loss_probability",
    "lost_fraction",
    "nines",
    "nines_grad",
    "plan",
    "required_rebuild_speed",
    "tolerable_failure_rate",
]
