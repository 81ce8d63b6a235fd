"""`mttdl design`: the cheapest layouts that reach a target."""

from typing import Annotated

import numpy as np
import typer

from mttdl_fast._cli import formats, options, quantities, terminal
from mttdl_fast._cli.conditions import (
    Conditions,
    check_complete,
    describe,
    library_arguments,
    parse_conditions,
)
from mttdl_fast._cli.durability import evaluate, result_table
from mttdl_fast._cli.errors import InputError, NoAnswerError, located
from mttdl_fast._cli.layouts import Layout
from mttdl_fast._cli.options import option
from mttdl_fast._cli.ranges import parse_values
from mttdl_fast._cli.records import condition_columns, layout_columns
from mttdl_fast._cli.report import check_output, deliver
from mttdl_fast.design import min_parity

DEFAULT_MAX_WIDTH = 24
MAX_PARITY = 100
MAX_CANDIDATES = 2000


def design(
    context: typer.Context,
    nines: Annotated[str, option("--nines", "NINES", "The target over --mission, such as 11.")],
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
    data: Annotated[
        list[str] | None, option("--data", "COUNTS", "Data drives to try, such as 17 or 8..12.")
    ] = None,
    max_width: Annotated[
        str | None,
        option(
            "--max-width",
            "COUNT",
            f"Most drives in a group. Default: {DEFAULT_MAX_WIDTH}, or no limit with --data.",
        ),
    ] = None,
    top: Annotated[str, option("--top", "COUNT", "How many layouts to list.")] = "10",
    output: options.Output = None,
    as_json: options.Json = False,
) -> None:
    """List the cheapest layouts that reach a number of nines.

    Each count of data drives gets the least parity that reaches the target. The layouts are ranked
    by overhead, the parity drives for each data drive.

    \b
    Examples:
      mttdl design --nines 11 --afr 1.2% --rebuild 36h --max-width 20
      mttdl design --nines 9 --data 8..12 --afr 2% --rebuild 1d --groups 500
    """
    with located("--nines"):
        target = quantities.nines(nines)
    with located("--top"):
        limit = quantities.count(top)
    data_counts, width = _search_space(data, max_width)
    conditions = parse_conditions(context.params)
    check_complete(conditions)
    check_output(output)

    layouts = _cheapest(target, data_counts, width, conditions)[:limit]
    goal = f"{formats.number(target)} nines"
    if max_width or not data:
        goal += f" within a width of {width}"
    if not layouts:
        remedy = (
            "Raise --max-width, shorten" if width - min(data_counts) < MAX_PARITY else "Shorten"
        )
        raise NoAnswerError(
            f"no layout of up to {MAX_PARITY} parity drives reaches {goal}. "
            f"{remedy} the rebuild or lower --nines"
        )
    outcomes = [evaluate(layout, conditions) for layout in layouts]
    results = {key: np.array([outcome[key] for outcome in outcomes]) for key in outcomes[0]}
    overheads = [100 * layout.parity / layout.data for layout in layouts]

    def show() -> None:
        terminal.print_fields({"Target": goal, **describe(conditions)})
        terminal.print_table(
            {
                "Layout": [layout.name for layout in layouts],
                "Drives": [str(layout.width) for layout in layouts],
                "Overhead": [f"{overhead:.1f}%" for overhead in overheads],
                **result_table(results),
            }
        )

    columns = layout_columns(layouts) | {"overhead_percent": overheads}
    deliver(columns | condition_columns(conditions) | results, show, output, as_json=as_json)


def _search_space(data: list[str] | None, max_width: str | None) -> tuple[list[int], int]:
    with located("--max-width"):
        width = DEFAULT_MAX_WIDTH if max_width is None else quantities.count(max_width)
    with located("--data"):
        counts = [int(count) for count in parse_values(data or [], quantities.count)]
    if (len(counts) or width) > MAX_CANDIDATES:
        raise InputError(
            f"the search covers at most {MAX_CANDIDATES:,} counts of data drives; "
            "lower --max-width or narrow --data"
        )
    if not counts:
        return list(range(1, width + 1)), width
    if max_width is None:
        return counts, max(counts) + MAX_PARITY
    if min(counts) > width:
        raise InputError(f"--data {min(counts)} is more drives than --max-width {width}")
    return counts, width


def _cheapest(target: float, data: list[int], width: int, conditions: Conditions) -> list[Layout]:
    parities = min_parity(
        data=np.array(data),
        target_nines=target,
        time=conditions["mission_hours"],
        max_parity=min(MAX_PARITY, width - min(data)),
        **library_arguments(conditions),
    )
    layouts = [
        Layout(count, parity)
        for count, parity in zip(data, np.asarray(parities).tolist(), strict=True)
        if 0 <= parity <= width - count
    ]
    return sorted(layouts, key=lambda layout: (layout.parity / layout.data, layout.width))
