"""What completes the losses of a layout."""

from mttdl_fast._codes.layout import Layout
from mttdl_fast._group import metrics
from mttdl_fast._group.durability import durability
from mttdl_fast._model.conditions import WINDOW, Conditions, group_keywords


def loss_causes(layout: Layout, conditions: Conditions) -> dict[str, float]:
    """The shares of the losses within the mission. A burst or a disaster is listed if given."""
    group = group_keywords(conditions)
    shares = dict.fromkeys(metrics.CAUSES, 0.0)
    if not (group["read_error"] or group["disaster_rate"] or group.get("burst_share")):
        shares["drive_failures"] = 1.0
    elif group["repair"] == WINDOW:
        # Both hazards are constant, so the disasters' share is their rate times the MTTDL.
        log_hours = durability(layout.name, **conditions)["log10_mttdl_hours"]
        shares["disaster"] = min(float(group["disaster_rate"] * 10**log_hours), 1.0)
        shares["drive_failures"] = 1 - shares["disaster"]
    else:
        causes = metrics.loss_causes(code=layout.name, time=conditions["mission_hours"], **group)
        shares = {cause: float(share) for cause, share in causes.items()}
    given = {"burst": "burst_share", "disaster": "disaster_rate_percent"}
    return {x: share for x, share in shares.items() if x not in given or given[x] in conditions}
