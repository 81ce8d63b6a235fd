"""Field data: drive tables, failure logs and lives, and the fits to them. Needs the ``cli`` extra."""

from mttdl_fast.field._drive_table import DriveTable, read_drive_table
from mttdl_fast.field._log import FailureLog
from mttdl_fast.field._log_reader import read_log

__all__ = ["DriveTable", "FailureLog", "read_drive_table", "read_log"]
