"""For functions that pair arrays by position: refuses labels that would pair them otherwise."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

from mttdl_fast.errors import InputError


class _Axis(NamedTuple):
    owner: str
    dimension: object  # None for pandas
    labels: Any  # a pandas Index, or None


Labels = tuple[_Axis, ...]
"""The labelled axes of a batch, from the last backward."""


def agreed_labels(
    values: Mapping[str, object], vectors: Mapping[str, object] | None = None, known: Labels = ()
) -> Labels:
    """The batch labels that the arguments share. Raises if they differ.

    The last axis of each of the `vectors` is not a batch axis.
    """
    agreed = list(known)
    axes_of_arguments = [_axes(name, x) for name, x in values.items()]
    axes_of_arguments += [_axes(name, x)[1:] for name, x in (vectors or {}).items()]
    for axes in axes_of_arguments:
        for position, axis in enumerate(axes):
            if position == len(agreed):
                agreed.append(axis)
            elif not _match(agreed[position], axis):
                raise InputError(
                    f"{agreed[position].owner} and {axis.owner} are paired by position here, but "
                    "their labels or dimensions differ; align them first, or pass plain arrays"
                )
            elif agreed[position].labels is None:
                agreed[position] = axis
    return tuple(agreed)


def _axes(name: str, value: Any) -> list[_Axis]:
    pandas, xarray = (sys.modules.get(module) for module in ("pandas", "xarray"))
    if pandas and isinstance(value, pandas.Series | pandas.DataFrame):
        return [_Axis(name, None, index) for index in reversed(value.axes)]
    if xarray and isinstance(value, xarray.DataArray | xarray.Variable):
        indexes = value.indexes if isinstance(value, xarray.DataArray) else {}
        return [_Axis(name, each, indexes.get(each)) for each in reversed(value.dims)]
    return []


def _match(one: _Axis, other: _Axis) -> bool:
    if None not in (one.dimension, other.dimension) and one.dimension != other.dimension:
        return False
    return one.labels is None or other.labels is None or bool(one.labels.equals(other.labels))
