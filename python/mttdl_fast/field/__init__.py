"""Field data: drive tables, failure logs and lives, and the fits to them. Needs the ``cli`` extra."""

from mttdl_fast.field._drive_table import DriveTable, read_drive_table
from mttdl_fast.field._fit.fitting import fit
from mttdl_fast.field._fit.result import Candidate, Fit
from mttdl_fast.field._interval import Interval
from mttdl_fast.field._log import FailureLog
from mttdl_fast.field._log_reader import read_log

__all__ = [
    "Candidate",
    "DriveTable",
    "FailureLog",
    "Fit",
    "Interval",
    "fit",
    "read_drive_table",
    "read_log",
]
