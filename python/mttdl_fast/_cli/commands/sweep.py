"""`mttdl sweep`: durability over ranges of any option."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from mttdl_fast._cli.output import files, picture, tables, terminal
from mttdl_fast._cli.output.records import (
    Columns,
    condition_columns,
    layout_columns,
    records,
    result_texts,
    usable_column,
)
from mttdl_fast._cli.parsing.conditions import note_assumptions, without_scopes
from mttdl_fast._cli.parsing.layouts import parse_layouts, without_copies
from mttdl_fast._cli.parsing.options import JSON, Given, Words, command
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.durability import RESULT_KEYS
from mttdl_fast._layouts.grid import (
    check_solvable,
    conditions_of,
    groups_of,
    solve_in_rows,
    study_grid,
)
from mttdl_fast._model.conditions import BY_KEY, GROUP_OPTIONS, check_complete, shown
from mttdl_fast._model.description import describe, describe_layout
from mttdl_fast._parameters import Option, rows
from mttdl_fast._store.study import StudyStore
from mttdl_fast._sweep.grid import Grid
from mttdl_fast._text.messages import counted, located
from mttdl_fast.errors import InputError

MAX_TERMINAL_ROWS = 2000
MAX_JSON_ROWS = 100_000
_LAYOUTS = Words("layouts", "LAYOUT...", "Any count may be a range, as in 17+2..4.")
_FILES = rows(
    output=Option("Write .csv, .json, .parquet, .xlsx or .zarr.", unit="file"),
    plot=Option("Draw the nines to .png, .svg or .pdf.", unit="file"),
)


@command(_LAYOUTS, GROUP_OPTIONS, _FILES | JSON, as_lists=True)
def sweep(words: list[str], flags: Given, own: Given) -> None:
    """Give the durability for every combination of values.

    Each option takes a value, a list (12h,1d,3d), a range with its number of points (1%..4%:7) or
    a logarithmic range (1e-16..1e-13:4:log), and may be repeated.

    \b
    Examples:
      mttdl sweep 17+2..4 --afr 0.5%..4%:8 --rebuild 12h,2d
      mttdl sweep 8+3 17+3 --afr 1% --rebuild 6h..7d:50:log --plot nines.png
    """
    output, plot, as_json = own["output"], own["plot"], own["json"]
    values = without_scopes(flags)  # A failure model's fields are single values.
    lists = {key: values[key] if key in flags else [values[key]] for key in BY_KEY if key in values}
    groups, counts = without_copies(parse_layouts(words), lists.get("groups", [1]))
    if counts != [1]:
        lists["groups"] = counts
    grid = study_grid(groups, lists)
    # What can be known to fail does so now, not after a long computation.
    check_complete(conditions_of(grid), groups)
    note_assumptions(flags, conditions_of(grid), groups)
    check_solvable(grid)
    limit = MAX_JSON_ROWS if as_json else MAX_TERMINAL_ROWS
    printed = as_json or not (output or plot)
    if printed and grid.size > limit:
        raise InputError(
            f"{grid.size:,} rows are too many to print (the limit is {limit:,}); "
            "write them to a file instead, as in --output sweep.csv"
        )
    if output is not None:
        files.check_target("--output", output, [*tables.WRITERS, ".zarr"])
    if plot is not None:
        files.check_target("--plot", plot, picture.SUFFIXES)
        picture.check_drawable(grid)

    # The files take their places as this block ends, and so only if all are complete.
    with ExitStack() as stack:
        report = stack.enter_context(terminal.progress("Solving"))
        drawing = None if plot is None else stack.enter_context(files.draft_of(plot))
        keep = RESULT_KEYS if printed else ["nines"] if plot else []
        results = _solve(grid, groups, output, stack, report, keep)
        if plot is not None and drawing is not None:
            with files.writing(plot):
                picture.draw(_as_typed(grid, groups), results["nines"], drawing)

    if as_json:
        terminal.print_json(list(records(_columns(grid, groups, results))))
        return
    layout = {"Layout": describe_layout(groups[0])} if len(groups) == 1 else {}
    fields = layout | describe(conditions_of(grid))
    if printed:
        terminal.print_fields(fields, tables=[_table(grid, _columns(grid, groups, results))])
    else:
        paths = " and ".join(str(path) for path in (output, plot) if path)
        terminal.print_fields(fields, {"Wrote": f"{counted(grid.size, 'point')} to {paths}"})


def _solve(
    grid: Grid,
    layouts: Sequence[Layout],
    output: Path | None,
    stack: ExitStack,
    report: Callable[[int, int], None],
    keep: Sequence[str],
) -> Columns:
    """Streams the results to `output`. It returns those that it is to `keep`."""
    if output is not None and output.suffix.lower() == ".zarr":
        stack.enter_context(files.writing(output))
        with located(f"--output {output}"):
            store = StudyStore(output, grid, layouts)
        arrays = stack.enter_context(store.saving(report))
        return {key: arrays[key][...] for key in keep}

    kept = {key: np.empty(grid.shape) for key in keep}

    def parts() -> Iterator[Columns]:
        done = 0
        for region, results in solve_in_rows(grid):
            for key in keep:
                kept[key][region] = results[key]
            report(done := done + results["nines"].size, grid.size)
            yield _columns(grid.part(region), layouts, results, region[0])

    if output is None:
        for _ in parts():
            pass
    else:
        draft = stack.enter_context(files.draft_of(output))
        tables.check_rows(output, grid.size)
        tables.write_table(parts(), draft)
    return kept


def _as_typed(grid: Grid, layouts: Sequence[Layout]) -> Grid:
    labels = np.array([layout.label for layout in layouts], dtype=object)
    return replace(grid, axes=grid.axes | {"layout": labels})


def _columns(
    grid: Grid, layouts: Sequence[Layout], results: Columns, part: slice = slice(None)
) -> Columns:
    """`grid` has that `part` of the layouts."""
    some, conditions = layouts[part], conditions_of(grid)
    along_first = (-1, *[1] * (len(grid.axes) - 1))
    columns = {key: x.reshape(along_first) for key, x in layout_columns(some).items()}
    columns |= condition_columns(conditions) | {"groups": groups_of(grid), **results}
    if any(layout.label != layout.name for layout in layouts):
        columns["name"] = np.array([x.label for x in some], dtype=object).reshape(along_first)
    drives = np.reshape([layout.usable_drives for layout in some], along_first)
    return columns | usable_column(drives, conditions)


def _table(grid: Grid, columns: Columns) -> dict[str, list[str]]:
    flat = {key: np.broadcast_to(x, grid.shape).ravel().tolist() for key, x in columns.items()}
    keys = [key for key in grid.axes if key != "layout"]
    axes = {BY_KEY[key].label: [shown(key, value) for value in flat[key]] for key in keys}
    return {"Layout": flat.get("name", flat["layout"]), **axes, **result_texts(flat)}
