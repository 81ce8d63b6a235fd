"""`mttdl design`: the cheapest layouts that reach a target."""

from mttdl_fast._cli.output.records import (
    condition_columns,
    layout_columns,
    result_texts,
    usable_column,
)
from mttdl_fast._cli.output.report import check_output, deliver
from mttdl_fast._cli.parsing.conditions import note_assumptions, without_scopes
from mttdl_fast._cli.parsing.options import JSON, OUTPUT, REQUIRED, Given, command
from mttdl_fast._layouts.cheapest import MAX_PARITY, cheapest_layouts, most_nines
from mttdl_fast._layouts.durability import durability
from mttdl_fast._model.conditions import DEFAULTS, GROUP_OPTIONS, check_complete
from mttdl_fast._model.description import describe
from mttdl_fast._parameters import Option, rows
from mttdl_fast._text import formats
from mttdl_fast.errors import InputError

DEFAULT_MAX_WIDTH = 24
MAX_CANDIDATES = 2000


class NoAnswerError(Exception):
    """The input is valid, but nothing meets the request."""


_SEARCH = rows(
    nines=Option("The target over --mission, such as 11.", REQUIRED, unit="nines"),
    data=Option("Data drives to try, such as 17 or 8..12.", (), unit="counts"),
    max_width=Option(
        f"Most drives in a group. Default: {DEFAULT_MAX_WIDTH}, or no limit with --data.",
        unit="count",
    ),
    top=Option("How many layouts to list. Default: 10.", 10, unit="count"),
)


@command(None, GROUP_OPTIONS, _SEARCH | OUTPUT | JSON)
def design(words: list[str], flags: Given, own: Given) -> None:
    """List the cheapest layouts that reach a number of nines.

    Each count of data drives gets the least parity that reaches the target. The layouts are ranked
    by overhead, the parity drives for each data drive.

    \b
    Examples:
      mttdl design --nines 11 --afr 1.2% --rebuild 36h --max-width 20
      mttdl design --nines 9 --data 8..12 --afr 2% --rebuild 1d --groups 500
    """
    target, output = own["nines"], own["output"]
    data_counts, width = _search_space(list(own["data"]), own["max_width"])
    conditions = {**DEFAULTS, **without_scopes(flags)}
    check_complete(conditions)
    check_output(output)

    goal = f"{formats.number(target)} nines"
    if (ceiling := most_nines(conditions)) < target:
        raise NoAnswerError(
            f"no layout reaches {goal}, as disasters alone allow {formats.nines(ceiling)}. "
            "Lower --disaster-rate or --nines"
        )
    layouts = cheapest_layouts(target, data_counts, width, conditions)[: own["top"]]
    if own["max_width"] or not own["data"]:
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
    results |= usable_column([layout.usable_drives for layout in layouts], conditions)
    overheads = [layout.overhead_percent for layout in layouts]

    note_assumptions(flags, conditions, layouts)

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
        columns | condition_columns(conditions) | results,
        fields,
        table,
        output,
        as_json=own["json"],
    )


def _search_space(counts: list[int], max_width: int | None) -> tuple[list[int], int]:
    width = max_width or DEFAULT_MAX_WIDTH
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
