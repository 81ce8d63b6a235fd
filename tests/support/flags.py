"""The row and the unit of each flag of the library's options, by a name such as "max_afr"."""

from mttdl_fast._model.conditions import OPTIONS
from mttdl_fast._model.units import UNITS

ROW_OF = {row.flag.split()[0][2:].replace("-", "_"): row for row in OPTIONS.values()}
UNIT_OF = {name: UNITS[row.unit] for name, row in ROW_OF.items()}
