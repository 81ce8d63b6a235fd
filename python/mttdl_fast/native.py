"""The metrics as C function pointers, for Numba's ``@njit`` code, cffi and other native callers.

Each is a ctypes function that takes, in this order and with no defaults::

    data, parity, failure_rate, repair_rate, growth, max_failure_rate, read_error, repair, groups

`repair` is a C int, one of the constants here, and the rest are doubles. The loss functions take
`time` next. `log_mttdl_grad` takes a pointer to five doubles next, and writes the derivatives in
the five rates there, in the order above.

They give the same digits as the array functions and need no GIL. They cannot raise or warn:
invalid input gives NaN, and a result beyond the double range gives inf or 0.
"""

import ctypes
from typing import Any

from mttdl_fast._calls.engine import core

__all__ = [
    "BATCH",
    "CONCURRENT",
    "PARALLEL",
    "SERIAL",
    "log_loss_probability",
    "log_mttdl",
    "log_mttdl_grad",
    "loss_probability",
    "mttdl",
    "nines",
]

CONCURRENT, BATCH, PARALLEL, SERIAL = range(4)

_ADDRESSES = core.c_functions()


def _function(name: str, *more: Any) -> Any:
    group: list[Any] = [ctypes.c_double] * 7 + [ctypes.c_int, ctypes.c_double]
    return ctypes.CFUNCTYPE(ctypes.c_double, *group, *more)(_ADDRESSES[name])


mttdl = _function("mttdl")
log_mttdl = _function("log_mttdl")
loss_probability = _function("loss_probability", ctypes.c_double)
log_loss_probability = _function("log_loss_probability", ctypes.c_double)
nines = _function("nines", ctypes.c_double)
log_mttdl_grad = _function("log_mttdl_grad", ctypes.POINTER(ctypes.c_double))
