"""`mttdl estimate`: the durability of one layout."""

from typing import Annotated, Any

import typer

from mttdl_fast._cli import formats
from mttdl_fast._cli.output import terminal
from mttdl_fast._cli.output.echo import describe, describe_layout
from mttdl_fast._cli.output.records import (
    condition_columns,
    layout_columns,
    records,
)
from mttdl_fast._cli.parsing import options
from mttdl_fast._cli.parsing.layouts import one_layout, without_copies
from mttdl_fast._cli.parsing.settings import (
    check_complete,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._study.causes import loss_causes
from mttdl_fast._study.durability import durability
from mttdl_fast.codes._layout import Layout
from mttdl_fast.codes._notation.reader import EXAMPLES


@options.with_settings()
def estimate(
    layout: Annotated[list[str], typer.Argument(metavar="LAYOUT", help=f"Such as {EXAMPLES}.")],
    as_json: options.Json = False,
    **settings: Any,
) -> None:
    """Give the MTTDL, loss probability and nines of one layout.

    \b
    Examples:
      mttdl estimate 17+3 --afr 1.2% --rebuild 36h --capacity 16TB --ure 1e-15
      mttdl estimate 12x8 raidz2 --mtbf 2.5Mh --rebuild 2d --mission 5y --json
    """
    conditions = parse_conditions(settings)
    (group,), conditions["groups"] = without_copies(
        [one_layout(" ".join(layout))], conditions["groups"]
    )
    check_complete(conditions, [group])
    note_idle_options(settings, [group])
    results = durability(group.name, **conditions)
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
        {"Layout": describe_layout(group), **describe(conditions)},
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
        return "a read error with no parity to spare"
    if layout.local_groups:
        return "a set of failed drives that the code cannot decode"
    if layout.parity == 0:
        return "any failed drive, as there is no parity"
    return f"{layout.parity + 1} drives of one group failed at the same time"
