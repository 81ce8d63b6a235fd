"""`mttdl drives`: durability for each model of a drive table, with the uncertainty of its AFR."""

from pathlib import Path

import numpy as np

from mttdl_fast._cli.output import files, terminal
from mttdl_fast._cli.output.records import Columns, condition_columns, layout_columns
from mttdl_fast._cli.output.report import check_output, deliver
from mttdl_fast._cli.parsing.conditions import one_group
from mttdl_fast._cli.parsing.options import JSON, OUTPUT, READING, REQUIRED, Given, Words, command
from mttdl_fast._codes.layout import Layout
from mttdl_fast._layouts.drive_models import nines_by_model
from mttdl_fast._model.conditions import GROUP_OPTIONS, Conditions, needs_capacity
from mttdl_fast._model.description import describe, describe_layout
from mttdl_fast._parameters import Option, rows
from mttdl_fast._text import formats
from mttdl_fast._text.messages import note
from mttdl_fast.errors import InputError

_FILES = Words(
    "file",
    "FILE...",
    "Delimited text or .xlsx, or - for standard input. "
    "Daily rows may be in many files, folders and zips.",
)
_QUESTION = rows(
    layout=Option("Such as 17+3 or raidz2:8.", REQUIRED, unit="layout"),
    confidence=Option("Of the AFR interval. Default: 95%.", 95.0, unit="confidence"),
)
_TABLE = READING | rows(
    model_column=Option("Name or number of the model column.", unit="column"),
    failures_column=Option("Name or number of the failures column.", unit="column"),
    drive_days_column=Option("Name or number of the drive-days column.", unit="column"),
    capacity_column=Option("Name or number of the capacity column.", unit="column"),
    drive_count_column=Option(
        "The count of drives, where the time is that of each.", unit="column"
    ),
    decimal=Option("point or comma, where the table leaves it open.", unit="choice"),
)
_CONDITIONS = {x: row for x, row in GROUP_OPTIONS.items() if x not in ("failure_rate", "mtbf")}


@command(_FILES, _CONDITIONS, _QUESTION | _TABLE | OUTPUT | JSON)
def drives(words: list[str], flags: Given, own: Given) -> None:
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

    paths, output = list(map(Path, words)), own["output"]
    group, conditions = one_group(own["layout"], flags, ("afr_percent", "capacity_bytes"))
    if conditions.pop("afr_percent", None) is not None:
        note("each AFR is that of the table; --failure-model gives only the other effects")
    if "capacity_bytes" in conditions and own["capacity_column"] is not None:
        raise InputError("give --capacity or --capacity-column, not both")
    check_output(output)
    files.check_apart("--output", output, paths)
    files.check_outside("--output", output, paths)

    with terminal.progress("Reading") as progress:
        table = read_drive_table(
            paths,
            with_capacity="capacity_bytes" not in conditions and needs_capacity(conditions),
            progress=progress,
            **{name: own[name] for name in _TABLE},
        )
    if table.capacity_bytes is not None:
        conditions["capacity_bytes"] = table.capacity_bytes
    shared = layout_columns([group]) | condition_columns(conditions)
    del shared["afr_percent"], shared["mtbf_hours"]
    counts = table.models, table.failures, table.drive_days
    columns = nines_by_model(*counts, group, conditions, own["confidence"]) | shared
    deliver(
        columns,
        _fields(columns, group, conditions),
        lambda: _table(columns),
        output,
        as_json=own["json"],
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
