"""Runs a routine on xarray, pandas and Dask inputs, and gives results of the same kind.

Nothing here imports those libraries: an object of theirs can exist only once they are loaded.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from mttdl_fast._calls import dask_inputs
from mttdl_fast._calls.routine import Elementwise
from mttdl_fast.errors import InputError

_Inputs = dict[str, Any]

_XARRAY, _DASK_ARRAY, _DASK_SERIES = "an xarray object", "a Dask array", "a Dask Series"
_CLASSES = (
    ("xarray", ("DataArray", "Dataset", "Variable"), _XARRAY),
    ("pandas", ("Series",), "a pandas Series"),
    ("pandas", ("DataFrame",), "a pandas DataFrame"),
    ("dask.array", ("Array",), _DASK_ARRAY),
    ("dask.dataframe", ("Series",), _DASK_SERIES),
)


def evaluate(routine: Elementwise, arguments: Mapping[str, Any]) -> list[Any] | None:
    """The outputs of `routine` on labelled or lazy inputs, or None if there are no such inputs."""
    rules = {rule.name: rule for rule in routine.rules if rule.name in arguments}
    inputs = {name: arguments[name] for name in rules}
    kinds = {name: kind for name, value in inputs.items() if (kind := _kind(value))}
    if not kinds:
        return None
    if arguments.get("out") is not None:
        name, kind = kinds.popitem()
        raise TypeError(f"out works only with NumPy inputs, and {name} is {kind}")
    # xarray can hold a Dask array; the other kinds have no rule for matching their labels.
    if len(distinct := set(kinds.values())) > 1 and distinct != {_XARRAY, _DASK_ARRAY}:
        listed = " and ".join(f"{name} is {kind}" for name, kind in kinds.items())
        raise TypeError(f"{listed}; convert them to one kind")
    arrays = {name: x if name in kinds else rules[name].array(x) for name, x in inputs.items()}
    arrays = {name: x for name, x in arrays.items() if name in kinds or x.ndim > 0}
    if _XARRAY in distinct:
        return _on_xarray(routine, arguments, arrays)
    if _DASK_ARRAY in distinct:
        return dask_inputs.map_blocks(routine, arguments, arrays)
    if _DASK_SERIES in distinct:
        return dask_inputs.map_partitions(routine, arguments, arrays, _output_names(routine))
    return _on_pandas(routine, arguments, arrays)


def _kind(value: object) -> str | None:
    for module_name, class_names, kind in _CLASSES:
        module = sys.modules.get(module_name)
        if isinstance(value, tuple(getattr(module, name, ()) for name in class_names)):
            return kind
    return None


def _output_names(routine: Elementwise) -> list[str | None]:
    """The label of each output: the function's name, or None for derivatives and shares."""
    function = routine.name.rpartition(".")[2]
    if routine.outputs > 1 and not function.endswith("_grad"):
        return [None] * routine.outputs
    return [function.removesuffix("_grad"), *[None] * (routine.outputs - 1)]


def _on_xarray(routine: Elementwise, arguments: Mapping[str, Any], arrays: _Inputs) -> list[Any]:
    xarray = sys.modules["xarray"]
    names = _output_names(routine)
    labelled = [x for x in arrays.values() if _kind(x) == _XARRAY]
    dimensions = {dimension for x in labelled for dimension in x.dims}
    for name, x in arrays.items():
        if _kind(x) != _XARRAY and x.ndim > len(dimensions):
            raise InputError(
                f"{name} has more dimensions than the xarray inputs; name them in a DataArray"
            )

    def on_data(*data: Any) -> Any:
        unlabelled = {**arguments, **dict(zip(arrays, data, strict=True))}
        outputs = evaluate(routine, unlabelled) or routine.run(unlabelled)
        return tuple(outputs) if len(names) > 1 else outputs[0]

    results = xarray.apply_ufunc(
        on_data,
        *arrays.values(),
        output_core_dims=[()] * len(names),
        join=xarray.get_options()["arithmetic_join"],
        dataset_join="inner",
        dask="allowed",
        keep_attrs="drop_conflicts",  # For the coordinates, whose units still hold.
    )
    results = list(results) if len(names) > 1 else [results]
    for result, output_name in zip(results, names, strict=True):
        result.attrs = {}
        if isinstance(result, xarray.DataArray):
            result.name = output_name
        elif isinstance(result, xarray.Dataset):
            for variable in result.data_vars.values():
                variable.attrs = {}
    return results


def _on_pandas(routine: Elementwise, arguments: Mapping[str, Any], arrays: _Inputs) -> list[Any]:
    tables = {name: x for name, x in arrays.items() if not isinstance(x, np.ndarray)}
    first, *others = tables.values()
    for other in others:
        first = first.align(other)[0]
    values = {}
    for name, x in arrays.items():
        if name in tables:
            values[name] = _numbers(x if _same_labels(x, first) else _aligned_to(name, x, first))
        elif x.ndim > first.ndim or any(
            n not in (1, m) for n, m in zip(x.shape[::-1], first.shape[::-1], strict=False)
        ):
            raise InputError(f"{name} {x.shape} does not fit the pandas inputs {first.shape}")
    outputs = routine.run({**arguments, **values})
    pandas = sys.modules["pandas"]
    if first.ndim == 2:
        return [pandas.DataFrame(x, first.index, first.columns, copy=False) for x in outputs]
    return [
        pandas.Series(x, first.index, name=name, copy=False)
        for x, name in zip(outputs, _output_names(routine), strict=True)
    ]


def _same_labels(one: Any, other: Any) -> bool:
    return all(ours.equals(theirs) for ours, theirs in zip(one.axes, other.axes, strict=True))


def _aligned_to(name: str, table: Any, reference: Any) -> Any:
    aligned = table.align(reference, join="right")[0]
    if aligned.shape != reference.shape:
        raise InputError(f"{name} has repeated labels, which cannot be matched with the others")
    return aligned


def _numbers(table: Any) -> Any:
    """The values as a NumPy array, with NaN in place of `pandas.NA`."""
    dtypes = list(table.dtypes) if table.ndim == 2 else [table.dtype]
    if all(x.kind in "iuf" for x in dtypes) and not all(isinstance(x, np.dtype) for x in dtypes):
        return table.to_numpy(np.float64, na_value=np.nan)
    return table.to_numpy()
