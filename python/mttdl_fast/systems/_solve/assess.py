"""The risk of a system and of each of its pools."""

import copy
import functools
from dataclasses import replace

from mttdl_fast._group.metrics import CAUSES
from mttdl_fast._parameters import Progress
from mttdl_fast._text.messages import note, option
from mttdl_fast.systems._solve.exact import cause_of
from mttdl_fast.systems._solve.inputs import Inputs
from mttdl_fast.systems._solve.parts import parts_of
from mttdl_fast.systems._solve.plain import plain_groups
from mttdl_fast.systems._solve.repair_order import first_to_repair
from mttdl_fast.systems._solve.risk import Assessment, Risk
from mttdl_fast.systems._solve.sampling import Effort
from mttdl_fast.systems._solve.split import solve
from mttdl_fast.systems._structure.topology import Topology

_STEPS_OF_A_RUN = 1000


def assess(
    topology: Topology,
    inputs: Inputs,
    threads: int,
    progress: Progress | None = None,
    *,
    ranks_repairs: bool = False,
) -> Assessment:
    """With `ranks_repairs`, it also does the work of finding `mend_first`."""
    effort = Effort(inputs["precision"], inputs["seed"], inputs.values["max_samples"], threads)
    model = parts_of(topology, inputs)
    parts, plain = model.parts, plain_groups(topology, model)
    by_pool = topology.groups_by_pool(plain.owners) if len(topology.pool_names) > 1 else []

    def report(run: int, share: float) -> None:
        if progress is not None:
            progress(int(_STEPS_OF_A_RUN * (run + share)), _STEPS_OF_A_RUN * (1 + len(by_pool)))

    system, hazards = solve(plain, parts, inputs, effort, functools.partial(report, 0))
    # Each pool has samples of its own, since a safe one hardly shows in those of the whole system.
    pools = [
        solve(plain.select(each), parts, inputs, effort, functools.partial(report, run))[0]
        for run, each in enumerate(by_pool, 1)
    ] or [system]
    first = None
    if ranks_repairs:
        first = first_to_repair(topology, model, plain, inputs, effort.threads)
    report(len(by_pool), 1)

    worst = max(pools, key=lambda pool: pool.loss_probability)
    if not system.exact and worst.loss_probability > system.loss_probability:  # by chance alone
        loss = worst.loss_probability
        system = replace(
            system, loss_probability=loss, nines=worst.nines, upper=max(system.upper, loss)
        )
    _note_shortfall([system, *pools], effort)
    causes = dict.fromkeys([*CAUSES, *map(cause_of, inputs["domain_loss"])], 0.0)
    return Assessment(
        **vars(system),
        pools=dict(zip(topology.pool_names, pools, strict=True)),
        causes=causes | dict(hazards.shares()),
        mend_first=first,
        inputs=copy.deepcopy(inputs.values),
    )


def _note_shortfall(risks: list[Risk], effort: Effort) -> None:
    if short := [risk for risk in risks if not risk.precision_reached]:
        worst = max(short, key=lambda risk: risk.upper / risk.loss_probability)
        note(
            f"the precision of {100 * effort.precision:g}% was not reached: after "
            f"{worst.samples:,} samples, an interval is "
            f"{100 * (worst.upper / worst.loss_probability - 1):.2g}% wide on each side, "
            f"and may be too narrow. Raise {option('max_samples')} to go on"
        )
