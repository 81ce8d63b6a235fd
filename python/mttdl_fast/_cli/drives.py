"""`mttdl drives`: durability for each model of a drive table, with the uncertainty of its AFR."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from mttdl_fast import afr
from mttdl_fast._cli import formats, options, quantities, terminal
from mttdl_fast._cli.columns import WantedColumns
from mttdl_fast._cli.conditions import (
    Conditions,
    check_complete,
    describe,
    needs_capacity,
    parse_conditions,
)
from mttdl_fast._cli.drive_table import DriveModel, read_drive_table
from mttdl_fast._cli.durability import evaluate
from mttdl_fast._cli.errors import InputError, located, quoted
from mttdl_fast._cli.layouts import Layout, parse_layout
from mttdl_fast._cli.numerals import DECIMAL_MARKS
from mttdl_fast._cli.options import option
from mttdl_fast._cli.records import Columns, condition_columns, layout_columns
from mttdl_fast._cli.report import check_output, deliver


def _column_option(role: str) -> Any:
    return option(f"--{role}-column", "COLUMN", f"Name or number of the {role} column.")


def drives(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Delimited text or .xlsx; - is standard input.")
    ],
    layout: Annotated[str, option("--layout", "LAYOUT", "Such as 17+3 or raidz2:8.")],
    rebuild: options.Rebuild = None,
    capacity: options.Capacity = None,
    rebuild_speed: options.RebuildSpeed = None,
    ure: options.Ure = None,
    growth: options.Growth = None,
    max_afr: options.MaxAfr = None,
    repair: options.Repair = None,
    groups: options.Groups = None,
    mission: options.Mission = None,
    confidence: Annotated[str, option("--confidence", "PERCENT", "Of the AFR interval.")] = "95%",
    model_column: Annotated[str | None, _column_option("model")] = None,
    failures_column: Annotated[str | None, _column_option("failures")] = None,
    drive_days_column: Annotated[str | None, _column_option("drive-days")] = None,
    capacity_column: Annotated[str | None, _column_option("capacity")] = None,
    sheet: Annotated[str | None, option("--sheet", "NAME", "The worksheet to read.")] = None,
    encoding: Annotated[str | None, option("--encoding", "NAME", "Such as cp1252.")] = None,
    decimal: Annotated[
        str | None, option("--decimal", "MARK", "point or comma, where the table leaves it open.")
    ] = None,
    output: options.Output = None,
    as_json: options.Json = False,
) -> None:
    """Give the AFR and nines of each model in a drive table.

    FILE has columns for the model, its failures and its drive-days. Each AFR comes with its exact
    Poisson interval, and the nines with their values at its bounds. Without --capacity,
    --rebuild-speed and --ure take each model's capacity from the table.

    \b
    Examples:
      mttdl drives drives.csv --layout 17+3 --rebuild 36h
      mttdl drives fleet.xlsx --layout raidz2:8 --rebuild-speed 150MB/s --output nines.xlsx
    """
    group = parse_layout(layout)
    conditions = parse_conditions(context.params)
    check_complete(conditions, supplied_later=("afr_percent", "capacity_bytes"))
    with located("--confidence"):
        level = quantities.confidence_percent(confidence)
    mark = None if decimal is None else DECIMAL_MARKS.get(decimal.lower(), decimal)
    if mark not in (None, *DECIMAL_MARKS.values()):
        raise InputError(f"--decimal: {quoted(str(decimal))} is neither point nor comma")
    if capacity is not None and capacity_column is not None:
        raise InputError("give --capacity or --capacity-column, not both")
    check_output(output)
    if output is not None and output.exists() and file.exists() and output.samefile(file):
        raise InputError(f"--output {output} would replace the table being read")

    wanted = {"model": model_column, "failures": failures_column, "drive-days": drive_days_column}
    if capacity_column is not None or (capacity is None and needs_capacity(conditions)):
        wanted["capacity"] = capacity_column
    notes: list[str] = []
    models = read_drive_table(
        file,
        WantedColumns(wanted),
        notes.append,
        encoding=encoding,
        sheet_name=sheet,
        decimal_mark=mark,
    )
    if "capacity" in wanted:
        conditions["capacity_bytes"] = np.array([model.capacity_bytes for model in models])
    columns = _assess(models, group, conditions, level)
    deliver(columns, lambda: _show(columns, group, conditions), output, as_json=as_json)
    for message in notes:
        terminal.note(message)


def _assess(
    models: Sequence[DriveModel], layout: Layout, conditions: Conditions, level: float
) -> Columns:
    failures = np.array([model.failures for model in models])
    days = np.array([model.drive_days for model in models])
    two_sided = afr.estimate(failures, days, confidence=level / 100)
    # With no failure the lower bound is zero for certain, so the upper one takes the whole tail.
    one_sided = afr.estimate(failures, days, confidence=level / 100, bounds="upper")
    rates = 100 * np.where(failures == 0, one_sided, two_sided)

    # An AFR of zero is a want of data, not infinite durability: its nines stay unknown.
    stand_in = np.where(rates > 0, rates, rates[2])
    nines = evaluate(layout, {**conditions, "afr_percent": stand_in})["nines"]
    nines = np.where(rates > 0, nines, np.nan)
    settings = condition_columns(conditions)
    del settings["afr_percent"], settings["mtbf_hours"]
    return {
        "model": np.array([model.name for model in models], dtype=object),
        "failures": failures,
        "drive_days": days,
        "afr_percent": rates[0],
        "afr_lower_percent": rates[1],
        "afr_upper_percent": rates[2],
        "nines": nines[0],
        "nines_lower": nines[2],
        "nines_upper": nines[1],
        "interval": np.where(failures == 0, "one-sided", "two-sided"),
        "confidence_percent": level,
        **layout_columns([layout]),
        **settings,
    }


def _show(columns: Columns, layout: Layout, conditions: Conditions) -> None:
    def percents(key: str) -> list[str]:
        return [f"{v:.2f}%" if v == 0 or v >= 0.01 else f"{v:.2g}%" for v in columns[key]]

    interval = f"{columns['confidence_percent']:.10g}% exact Poisson"
    if not columns["failures"].all():
        interval += "; one-sided for a model with no failures"
    fields = {"Layout": layout.describe(), **describe(conditions), "Interval": interval}
    table = {"Model": columns["model"]}
    if np.ndim(columns["capacity_bytes"]):
        table["Capacity"] = [formats.capacity(size) for size in columns["capacity_bytes"]]
    table |= {
        "Failures": [f"{count:,}" for count in columns["failures"]],
        "Drive-days": [formats.number(days) for days in columns["drive_days"]],
        "AFR": percents("afr_percent"),
        "AFR low": percents("afr_lower_percent"),
        "AFR high": percents("afr_upper_percent"),
        "Nines": list(map(formats.nines, columns["nines"])),
        "Nines low": list(map(formats.nines, columns["nines_lower"])),
        "Nines high": list(map(formats.nines, columns["nines_upper"])),
    }
    terminal.print_fields(fields)
    terminal.print_table(table)
