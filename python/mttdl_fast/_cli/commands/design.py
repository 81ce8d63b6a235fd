"""`mttdl design`: the cheapest layouts that reach a target."""

from typing import Annotated, Any

from mttdl_fast._cli.output.echo import describe
from mttdl_fast._cli.output.records import (
    condition_columns,
    layout_columns,
    result_texts,
)
from mttdl_fast._cli.output.report import check_output, deliver
from mttdl_fast._cli.parsing import options
from mttdl_fast._cli.parsing.options import option
from mttdl_fast._cli.parsing.ranges import parse_values
from mttdl_fast._cli.parsing.settings import (
    check_complete,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._group.cheapest import MAX_PARITY, cheapest_layouts, most_nines
from mttdl_fast._group.durability import durability
from mttdl_fast._text import formats, quantities
from mttdl_fast._text.messages import located
from mttdl_fast.errors import InputError

DEFAULT_MAX_WIDTH = 24
MAX_CANDIDATES = 2000


class NoAnswerError(Exception):
    """The input is valid, but nothing meets the request."""


@options.with_settings()
def design(
    nines: Annotated[str, option("--nines", "NINES", "The target over --mission, such as 11.")],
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
    **settings: Any,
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
    conditions = parse_conditions(settings)
    check_complete(conditions)
    check_output(output)

    goal = f"{formats.number(target)} nines"
    if (ceiling := most_nines(conditions)) < target:
        raise NoAnswerError(
            f"no layout reaches {goal}, as disasters alone allow {formats.nines(ceiling)}. "
            "Lower --disaster-rate or --nines"
        )
    layouts = cheapest_layouts(target, data_counts, width, conditions)[:limit]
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
    results = durability([layout.name for layout in layouts], **conditions)
    overheads = [layout.overhead_percent for layout in layouts]

    note_idle_options(settings, layouts)

    def table() -> dict[str, list[str]]:
        return {
            "Layout": [layout.name for layout in layouts],
            "Drives": [str(layout.width) for layout in layouts],
            "Overhead": [f"{overhead:.1f}%" for overhead in overheads],
            **result_texts(results),
        }

    columns = layout_columns(layouts) | {"overhead_percent": overheads}
    fields = {"Target": goal, **describe(conditions)}
    deliver(
        columns | condition_columns(conditions) | results, fields, table, output, as_json=as_json
    )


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
