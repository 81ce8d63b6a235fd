"""What is assumed, so that a storage system's output gets an answer by itself."""

from collections.abc import Mapping
from typing import Any

from mttdl_fast._model.conditions import to_keywords
from mttdl_fast._model.failure_model import model_keywords
from mttdl_fast._parameters import QUEUED, UnsetText
from mttdl_fast.systems._solve.inputs import Inputs, needs_the_chain
from mttdl_fast.systems._solve.queue import obstacle
from mttdl_fast.systems._structure.origin import Origin
from mttdl_fast.systems._structure.topology import Topology

_AFR_PERCENT = 1.24  # Backblaze's fleet in the first quarter of 2026
REBUILD_HOURS = 24.0


def default_repair(topology: Topology, options: Mapping[str, Any]) -> dict[str, str]:
    """Queued repair, for a system that has one, unless the options ask for something else."""
    if type(options["repair"]) is not UnsetText or options["rebuild_speed"] is None:
        return {}
    if not topology.origin.has_repair_queue or options["domain_restore"] or obstacle(topology):
        return {}
    given = {**options, "repair": QUEUED}
    return {} if needs_the_chain(Inputs(given, topology.within)) else {"repair": QUEUED}


def assumed_rates(origin: Origin, options: Mapping[str, Any]) -> dict[str, float]:
    """The keywords for those of the two rates that the options leave open."""
    given = {x for x, value in options.items() if value is not None}
    given.update(model_keywords(options))
    assumed = {}
    if given.isdisjoint(["failure_rate", "mtbf", "weibull_shape", "weibull_scale"]):
        assumed["afr_percent"] = _AFR_PERCENT
    has_own_mean = not isinstance(options.get("rebuild_law") or "", str)
    if given.isdisjoint(["repair_rate", "rebuild_speed"]) and not has_own_mean:
        assumed["rebuild_hours"] = max(REBUILD_HOURS, float(f"{origin.rebuild_hours:.3g}"))
    return to_keywords(assumed) if origin.source else {}
