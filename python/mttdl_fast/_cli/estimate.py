"""`mttdl estimate`: the durability of one layout."""

from typing import Annotated

import typer

from mttdl_fast._cli import formats, options, terminal
from mttdl_fast._cli.conditions import check_complete, describe, parse_conditions
from mttdl_fast._cli.durability import evaluate, loss_causes
from mttdl_fast._cli.layouts import EXAMPLES, Layout, parse_layout
from mttdl_fast._cli.records import condition_columns, layout_columns, records


def estimate(
    context: typer.Context,
    layout: Annotated[str, typer.Argument(metavar="LAYOUT", help=f"Such as {EXAMPLES}.")],
    afr: options.Afr = None,
    mtbf: options.Mtbf = None,
    rebuild: options.Rebuild = None,
    capacity: options.Capacity = None,
    rebuild_speed: options.RebuildSpeed = None,
    ure: options.Ure = None,
    growth: options.Growth = None,
    max_afr: options.MaxAfr = None,
    repair: options.Repair = None,
    groups: options.Groups = None,
    mission: options.Mission = None,
    as_json: options.Json = False,
) -> None:
    """Give the MTTDL, loss probability and nines of one layout.

    \b
    Examples:
      mttdl estimate 17+3 --afr 1.2% --capacity 16TB --rebuild-speed 150MB/s --ure 1e-15
      mttdl estimate raidz2:8 --mtbf 2500000h --rebuild 2d --groups 12 --mission 5y --json
    """
    group = parse_layout(layout)
    conditions = parse_conditions(context.params)
    check_complete(conditions)
    results = evaluate(group, conditions)
    causes = loss_causes(group, conditions)
    main_cause = max(causes, key=causes.__getitem__)
    if as_json:
        (record,) = records(layout_columns([group]) | condition_columns(conditions) | results)
        terminal.print_json(record | {"main_cause": main_cause, "cause_shares": causes})
        return

    log10_hours, nines = float(results["log10_mttdl_hours"]), float(results["nines"])
    cause = _describe_cause(main_cause, group)
    if sum(share > 0 for share in causes.values()) > 1:
        cause += f" ({formats.share(causes[main_cause])} of losses)"
    terminal.print_fields(
        {"Layout": group.describe(), **describe(conditions)},
        {
            "MTTDL": f"{formats.years(log10_hours)} years ({formats.power_of_ten(log10_hours)} h)",
            "Loss probability": (
                f"{formats.loss(nines)} in {formats.period(conditions['mission_hours'])}"
            ),
            "Nines": formats.nines(nines),
            "Main cause": cause,
        },
    )


def _describe_cause(cause: str, layout: Layout) -> str:
    if cause == "read_error":
        return "a read error in a rebuild with no parity to spare"
    if layout.local_groups:
        return "a set of failed drives that the code cannot decode"
    if layout.parity == 0:
        return "any failed drive, as there is no parity"
    return f"{layout.parity + 1} drives of one group failed at the same time"
