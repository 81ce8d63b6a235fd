"""Lets xarray write a fixed `data` to netCDF through SciPy.

SciPy keeps a variable's attributes in the same namespace as its values, so one named "data" takes
their place and the write fails. That attribute is part of our interface, so it is renamed only on
its way into such a file. Nothing that could be written before is changed.
"""

import functools
from types import ModuleType
from typing import Any


@functools.cache
def mend_scipy_backend(xarray: ModuleType) -> None:
    store = xarray.backends.ScipyDataStore
    encode = store.encode_variable

    @functools.wraps(encode)
    def encode_variable(self: Any, *arguments: Any, **keywords: Any) -> Any:
        variable = encode(self, *arguments, **keywords)
        if "data" in variable.attrs:
            variable = variable.copy(deep=False)
            variable.attrs = {
                "data_disks" if k == "data" else k: x for k, x in variable.attrs.items()
            }
        return variable

    store.encode_variable = encode_variable
