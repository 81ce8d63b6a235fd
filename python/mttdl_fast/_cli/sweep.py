"""`mttdl sweep`: durability over ranges of any option."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from mttdl_fast._cli import files, options, plots, stores, tables, terminal
from mttdl_fast._cli.conditions import SETTINGS_BY_KEY, check_complete, describe
from mttdl_fast._cli.durability import result_table
from mttdl_fast._cli.errors import InputError
from mttdl_fast._cli.grid import Grid
from mttdl_fast._cli.options import option
from mttdl_fast._cli.records import Columns, records

MAX_TERMINAL_ROWS = 2000
MAX_JSON_ROWS = 100_000


def sweep(
    context: typer.Context,
    layouts: Annotated[
        list[str],
        typer.Argument(metavar="LAYOUT...", help="Any count may be a range, as in 17+2..4."),
    ],
    afr: Annotated[list[str] | None, options.AFR] = None,
    mtbf: Annotated[list[str] | None, options.MTBF] = None,
    rebuild: Annotated[list[str] | None, options.REBUILD] = None,
    capacity: Annotated[list[str] | None, options.CAPACITY] = None,
    rebuild_speed: Annotated[list[str] | None, options.REBUILD_SPEED] = None,
    ure: Annotated[list[str] | None, options.URE] = None,
    growth: Annotated[list[str] | None, options.GROWTH] = None,
    max_afr: Annotated[list[str] | None, options.MAX_AFR] = None,
    repair: Annotated[list[str] | None, options.REPAIR] = None,
    groups: Annotated[list[str] | None, options.GROUPS] = None,
    mission: Annotated[list[str] | None, options.MISSION] = None,
    output: Annotated[
        Path | None, option("--output", "FILE", "Write .csv, .json, .parquet, .xlsx or .zarr.")
    ] = None,
    plot: Annotated[
        Path | None, option("--plot", "FILE", "Draw the nines to .png, .svg or .pdf.")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Give the durability for every combination of values.

    Each option takes a value, a list (12h,1d,3d), a range with its number of points (1%..4%:7) or
    a logarithmic range (1e-16..1e-13:4:log), and may be repeated.

    \b
    Examples:
      mttdl sweep 17+2..4 --afr 0.5%..4%:8 --rebuild 12h,2d
      mttdl sweep 8+3 17+3 --afr 1% --rebuild 6h..7d:50:log --output nines.csv --plot nines.png
    """
    grid = Grid.parse(layouts, context.params)
    check_complete(grid.conditions())
    writes_zarr = output is not None and output.suffix.lower() == ".zarr"
    # What can be known to fail does so now, not after a long computation.
    if output is not None:
        files.check_target("--output", output, [*tables.WRITERS, ".zarr"])
    if writes_zarr:
        stores.check_installed()
    if plot is not None:
        files.check_target("--plot", plot, plots.SUFFIXES)
        plots.check_drawable(grid)
    limit = MAX_JSON_ROWS if as_json else MAX_TERMINAL_ROWS
    if grid.size > limit and (as_json or not (output or plot)):
        raise InputError(
            f"{grid.size:,} rows are too many to print (the limit is {limit:,}); "
            "write them to a file instead, as in --output sweep.csv"
        )

    with terminal.progress("Solving", grid.size) as advance:
        results = grid.solve(advance)
    writers: dict[Path, files.Writer] = {}
    if output is not None and writes_zarr:
        writers[output] = partial(stores.write_zarr, grid, results)
    elif output is not None:
        writers[output] = partial(tables.write_table, grid.flatten(results))
    if plot is not None:
        writers[plot] = partial(plots.draw, grid, results)
    if writers:
        with terminal.progress("Writing", None):
            files.write_all(writers)

    if as_json:
        terminal.print_json(list(records(grid.flatten(results))))
        return
    layout = {"Layout": grid.layouts[0].describe()} if len(grid.layouts) == 1 else {}
    fields = layout | describe(grid.conditions())
    if writers:
        written = f"{grid.size:,} point{'s' * (grid.size > 1)} to {' and '.join(map(str, writers))}"
        terminal.print_fields(fields, {"Wrote": written})
    else:
        terminal.print_fields(fields)
        _print_rows(grid, grid.flatten(results))


def _print_rows(grid: Grid, columns: Columns) -> None:
    axes = {
        SETTINGS_BY_KEY[key].label: list(map(SETTINGS_BY_KEY[key].show, columns[key].tolist()))
        for key in grid.axes
    }
    terminal.print_table({"Layout": columns["layout"], **axes, **result_table(columns)})
