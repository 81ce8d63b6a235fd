"""The conditions of the commands that solve one group at a time."""

from collections.abc import Collection, Sequence

from mttdl_fast._cli.parsing.layouts import one_layout, without_copies
from mttdl_fast._cli.parsing.options import Given
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import cautions
from mttdl_fast._model.conditions import (
    DEFAULTS,
    Conditions,
    check_complete,
    note_idle_options,
    with_model,
)
from mttdl_fast._model.failure_model import GROUP, SCOPES
from mttdl_fast._text.messages import listed, note, visible


def without_scopes(flags: Given) -> Given:
    """The flags and their failure model's fields. A group lies in one unit, whatever its type."""
    values = with_model(flags)
    if units := {values.pop(name) for name in SCOPES if name in values} - {GROUP}:
        note(
            f"each group is taken to lie within one {visible(listed(sorted(units)))}; "
            "`mttdl assess` takes other placements"
        )
    return values


def note_assumptions(flags: Given, conditions: Conditions, layouts: Sequence[Layout]) -> None:
    note_idle_options(flags, layouts)
    for caution in cautions(layouts, conditions):
        note(caution)


def one_group(
    text: str, flags: Given, supplied_later: Collection[str] = ()
) -> tuple[Layout, Given]:
    """The layout in `text` and its conditions, which are checked."""
    conditions = {**DEFAULTS, **without_scopes(flags)}
    (layout,), (conditions["groups"],) = without_copies([one_layout(text)], [conditions["groups"]])
    check_complete(conditions, [layout], supplied_later)
    note_assumptions(flags, conditions, [layout])
    return layout, conditions
