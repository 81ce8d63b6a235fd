"""The options that several commands share. `sweep` takes each as a list, the others as one text."""

from pathlib import Path
from typing import Annotated, Any

import typer


def option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text)


AFR = option("--afr", "PERCENT", "Failures a drive-year, such as 1.2%.")
MTBF = option("--mtbf", "TIME", "Mean time between failures of a drive, in place of --afr.")
REBUILD = option("--rebuild", "TIME", "Mean time to replace and rebuild a drive, such as 36h.")
CAPACITY = option("--capacity", "SIZE", "Size of one drive, such as 16TB or 14.5TiB.")
REBUILD_SPEED = option(
    "--rebuild-speed", "SPEED", "Such as 150MB/s or 1Gbit/s. With --capacity, replaces --rebuild."
)
URE = option("--ure", "RATE", "Unrecoverable read errors a bit, such as 1e-15. Needs --capacity.")
GROWTH = option("--growth", "R", "Each failed drive multiplies the failure rate by 1 + R.")
MAX_AFR = option("--max-afr", "PERCENT", "The AFR at which --growth levels off.")
REPAIR = option("--repair", "POLICY", "concurrent (the default), batch, parallel or serial.")
GROUPS = option("--groups", "COUNT", "Independent groups; a loss in any one counts. Default: 1.")
MISSION = option("--mission", "TIME", "The period of the loss probability. Default: 1y.")

Afr = Annotated[str | None, AFR]
Mtbf = Annotated[str | None, MTBF]
Rebuild = Annotated[str | None, REBUILD]
Capacity = Annotated[str | None, CAPACITY]
RebuildSpeed = Annotated[str | None, REBUILD_SPEED]
Ure = Annotated[str | None, URE]
Growth = Annotated[str | None, GROWTH]
MaxAfr = Annotated[str | None, MAX_AFR]
Repair = Annotated[str | None, REPAIR]
Groups = Annotated[str | None, GROUPS]
Mission = Annotated[str | None, MISSION]

Json = Annotated[bool, typer.Option("--json", help="Print JSON, at full precision.")]
Output = Annotated[Path | None, option("--output", "FILE", "Write .csv, .json, .parquet or .xlsx.")]
