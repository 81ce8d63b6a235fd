"""Lets xarray write a fixed `data` to netCDF through SciPy.

SciPy keeps a variable's attributes in the same namespace as its values, so one named "data" takes
their place and the write fails. That attribute is part of our interface, so it is renamed only on
its way into such a file. Its type tells it from an attribute of that name on anybody else's array.
"""

import functools
import numbers
from collections.abc import Callable
from types import ModuleType
from typing import Any, Self


class _DataDisks(int):
    def __reduce__(self) -> tuple[Callable[[int], int], tuple[int]]:
        return int, (int(self),)  # A user's pickle must not need this class.

    def __deepcopy__(self, memo: object) -> Self:
        return self


def allow_netcdf(array: Any, xarray: ModuleType) -> None:
    """Tags the `data` attribute of one of our arrays, so that it is renamed when written."""
    data = array.attrs.get("data")
    if isinstance(data, numbers.Real) and float(data).is_integer():
        array.attrs["data"] = _DataDisks(float(data))
        _extend_scipy_backend(xarray)


@functools.cache
def _extend_scipy_backend(xarray: ModuleType) -> None:
    store = xarray.backends.ScipyDataStore
    encode = store.encode_variable

    @functools.wraps(encode)
    def encode_variable(self: Any, variable: Any, *arguments: Any, **keywords: Any) -> Any:
        if isinstance(variable.attrs.get("data"), _DataDisks):
            variable = variable.copy(deep=False)
            variable.attrs = {
                "data_disks" if k == "data" else k: x for k, x in variable.attrs.items()
            }
        return encode(self, variable, *arguments, **keywords)

    store.encode_variable = encode_variable
