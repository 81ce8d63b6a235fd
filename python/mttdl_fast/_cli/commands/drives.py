"""`mttdl drives`: durability for each model of a drive table, with the uncertainty of its AFR."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from mttdl_fast._cli.output import files, terminal
from mttdl_fast._cli.output.echo import describe, describe_layout
from mttdl_fast._cli.output.records import (
    Columns,
    condition_columns,
    layout_columns,
)
from mttdl_fast._cli.output.report import check_output, deliver
from mttdl_fast._cli.parsing import options
from mttdl_fast._cli.parsing.layouts import one_layout, without_copies
from mttdl_fast._cli.parsing.options import option
from mttdl_fast._cli.parsing.settings import (
    check_complete,
    note_idle_options,
    parse_conditions,
)
from mttdl_fast._codes.layout import Layout
from mttdl_fast._model.conditions import Conditions, needs_capacity
from mttdl_fast._text import formats, quantities
from mttdl_fast._text.messages import located
from mttdl_fast.errors import InputError
from mttdl_fast.field._drive_tables.nines import assess_models


def _column_option(role: str) -> Any:
    return option(f"--{role}-column", "COLUMN", f"Name or number of the {role} column.")


@options.with_settings(without=("afr", "mtbf"))
def drives(
    file: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...",
            help="Delimited text or .xlsx, or - for standard input. "
            "Daily rows may be in many files, folders and zips.",
        ),
    ],
    layout: Annotated[str, option("--layout", "LAYOUT", "Such as 17+3 or raidz2:8.")],
    confidence: Annotated[str, option("--confidence", "PERCENT", "Of the AFR interval.")] = "95%",
    model_column: Annotated[str | None, _column_option("model")] = None,
    failures_column: Annotated[str | None, _column_option("failures")] = None,
    drive_days_column: Annotated[str | None, _column_option("drive-days")] = None,
    capacity_column: Annotated[str | None, _column_option("capacity")] = None,
    drive_count_column: Annotated[
        str | None,
        option(
            "--drive-count-column", "COLUMN", "The count of drives, where the time is that of each."
        ),
    ] = None,
    sheet: options.Sheet = None,
    encoding: options.Encoding = None,
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "point or comma, where the table leaves it open.")
    ] = None,
    date_order: options.DateOrder = None,
    output: options.Output = None,
    as_json: options.Json = False,
    **settings: Any,
) -> None:
    """Give the AFR and nines of each model in a drive table.

    FILE has columns for the model, its failures and its drive-days, or a row for each drive and
    day, as Backblaze publishes. Each AFR comes with its exact Poisson interval, and the nines with
    their values at its bounds. Without --capacity, --rebuild-speed and --ure take each model's
    capacity from the table.

    \b
    Examples:
      mttdl drives drives.csv --layout 17+3 --rebuild 36h
      mttdl drives fleet.xlsx --layout raidz2:8 --rebuild-speed 150MB/s
      mttdl drives data_Q1_2025.zip --layout 17+3 --rebuild 36h
    """
    from mttdl_fast.field import read_drive_table  # The other commands start sooner without it.

    conditions = parse_conditions(settings)
    (group,), conditions["groups"] = without_copies([one_layout(layout)], conditions["groups"])
    check_complete(conditions, [group], supplied_later=("afr_percent", "capacity_bytes"))
    note_idle_options(settings, [group])
    with located("--confidence"):
        level = quantities.confidence_percent(confidence)
    if "capacity_bytes" in conditions and capacity_column is not None:
        raise InputError("give --capacity or --capacity-column, not both")
    check_output(output)
    files.check_apart("--output", output, file)
    files.check_outside("--output", output, file)

    with terminal.progress("Reading") as progress:
        table = read_drive_table(
            file,
            with_capacity="capacity_bytes" not in conditions and needs_capacity(conditions),
            model_column=model_column,
            failures_column=failures_column,
            drive_days_column=drive_days_column,
            capacity_column=capacity_column,
            drive_count_column=drive_count_column,
            sheet=sheet,
            encoding=encoding,
            decimal=decimal,
            date_order=date_order,
            progress=progress,
        )
    if table.capacity_bytes is not None:
        conditions["capacity_bytes"] = table.capacity_bytes
    shared = layout_columns([group]) | condition_columns(conditions)
    del shared["afr_percent"], shared["mtbf_hours"]
    columns = assess_models(table, group, conditions, level) | shared
    deliver(
        columns,
        _fields(columns, group, conditions),
        lambda: _table(columns),
        output,
        as_json=as_json,
    )


def _fields(columns: Columns, layout: Layout, conditions: Conditions) -> dict[str, str]:
    interval = f"{columns['confidence_percent']:.10g}% exact Poisson"
    if not columns["failures"].all():
        interval += "; one-sided for a model with no failures"
    return {"Layout": describe_layout(layout), **describe(conditions), "Interval": interval}


def _table(columns: Columns) -> dict[str, list[str]]:
    def percents(key: str) -> list[str]:
        return [f"{v:.2f}%" if v == 0 or v >= 0.01 else f"{v:.2g}%" for v in columns[key]]

    table = {"Model": columns["model"]}
    if np.ndim(columns["capacity_bytes"]):
        table["Capacity"] = [formats.capacity(size) for size in columns["capacity_bytes"]]
    return table | {
        "Failures": [f"{count:,}" for count in columns["failures"]],
        "Drive-days": [formats.number(days) for days in columns["drive_days"]],
        "AFR": percents("afr_percent"),
        "AFR low": percents("afr_lower_percent"),
        "AFR high": percents("afr_upper_percent"),
        "Nines": list(map(formats.nines, columns["nines"])),
        "Nines low": list(map(formats.nines, columns["nines_lower"])),
        "Nines high": list(map(formats.nines, columns["nines_upper"])),
    }
