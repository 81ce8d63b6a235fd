"""The risk of a system and of each of its pools."""

import functools
from collections.abc import Callable
from dataclasses import replace

from mttdl_fast._group.metrics import CAUSES
from mttdl_fast._text.messages import note
from mttdl_fast.systems._solve.exact import cause_of
from mttdl_fast.systems._solve.inputs import Conditions, named
from mttdl_fast.systems._solve.parts import parts_of
from mttdl_fast.systems._solve.plain import plain_groups
from mttdl_fast.systems._solve.repair_order import first_to_repair
from mttdl_fast.systems._solve.risk import Assessment, Risk
from mttdl_fast.systems._solve.sampling import Effort
from mttdl_fast.systems._solve.split import solve
from mttdl_fast.systems._structure.topology import Topology

Progress = Callable[[int, int], object]
_STEPS_OF_A_RUN = 1000


def assess(
    topology: Topology,
    conditions: Conditions,
    effort: Effort,
    progress: Progress | None,
    *,
    ranks_repairs: bool,
) -> Assessment:
    model = parts_of(topology, conditions)
    parts, plain = model.parts, plain_groups(topology, model)
    by_pool = topology.groups_by_pool(plain.owners) if len(topology.pool_names) > 1 else []

    def report(run: int, share: float) -> None:
        if progress is not None:
            progress(int(_STEPS_OF_A_RUN * (run + share)), _STEPS_OF_A_RUN * (1 + len(by_pool)))

    whole, hazards = solve(plain, parts, conditions, effort, functools.partial(report, 0))
    # Each pool has samples of its own, since a safe one hardly shows in those of the whole.
    pools = [
        solve(plain.select(each), parts, conditions, effort, functools.partial(report, run))[0]
        for run, each in enumerate(by_pool, 1)
    ] or [whole]
    first = None
    if ranks_repairs:
        first = first_to_repair(topology, model, plain, conditions, effort.threads)
    report(len(by_pool), 1)

    worst = max(pools, key=lambda pool: pool.loss_probability)
    if not whole.exact and worst.loss_probability > whole.loss_probability:  # by chance alone
        loss = worst.loss_probability
        whole = replace(
            whole, loss_probability=loss, nines=worst.nines, upper=max(whole.upper, loss)
        )
    _note_shortfall([whole, *pools], effort)
    causes = dict.fromkeys([*CAUSES, *map(cause_of, conditions.domain_loss)], 0.0)
    return Assessment(
        **vars(whole),
        pools=dict(zip(topology.pool_names, pools, strict=True)),
        causes=causes | dict(hazards.shares()),
        mend_first=first,
    )


def _note_shortfall(risks: list[Risk], effort: Effort) -> None:
    if short := [risk for risk in risks if not risk.precision_reached]:
        worst = max(short, key=lambda risk: risk.upper / risk.loss_probability)
        note(
            f"the precision of {100 * effort.precision:g}% was not reached: after "
            f"{worst.samples:,} samples, an interval is "
            f"{100 * (worst.upper / worst.loss_probability - 1):.2g}% wide on each side, "
            f"and may be too narrow. Raise {named('max_samples')} to go on"
        )
