"""Field data: tables of drives, as people save them. Workbooks need the ``cli`` extra."""

from mttdl_fast.field._drive_table import DriveTable, read_drive_table

__all__ = ["DriveTable", "read_drive_table"]
