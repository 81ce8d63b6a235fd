"""Field data: drive tables, failure logs, lifetimes and their fits.

Most of these need the ``cli`` extra.
"""

import sys

from mttdl_fast.field._drive_tables.table import DriveTable, read_drive_table
from mttdl_fast.field._fit.estimates import Candidate
from mttdl_fast.field._fit.fitting import fit
from mttdl_fast.field._fit.result import Fit
from mttdl_fast.field._interval import Interval
from mttdl_fast.field._lifetimes.lifetimes import Lives
from mttdl_fast.field._lifetimes.reader import read_lives
from mttdl_fast.field._lifetimes.results import Survival, WeibullFit
from mttdl_fast.field._logs.log import FailureLog
from mttdl_fast.field._logs.reader import read_log

__all__ = [
    "Candidate",
    "DriveTable",
    "FailureLog",
    "Fit",
    "Interval",
    "Lives",
    "Survival",
    "WeibullFit",
    "fit",
    "read_drive_table",
    "read_lives",
    "read_log",
]

# Pickles of a FailureLog or Lives from the first release name these modules.
for _old, _new in {
    "_labels": "_records.labels",
    "_log": "_logs.log",
    "_request": "_records.request",
}.items():
    sys.modules[f"{__name__}.{_old}"] = sys.modules[f"{__name__}.{_new}"]
