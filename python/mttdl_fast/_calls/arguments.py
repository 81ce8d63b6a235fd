"""Turns arguments into arrays, and names what is wrong with them."""

import numbers
import sys
from collections import deque
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.engine import core
from mttdl_fast._calls.memory import check_fits
from mttdl_fast._calls.types import Floats
from mttdl_fast._parameters import Option, Unset
from mttdl_fast.errors import InputError

_BARE = frozenset({float, int, np.ndarray, np.float64, np.int64})
_MOST_DIMENSIONS = 64


class Rule(NamedTuple):
    """What a parameter may be. NaN always may: it means missing data."""

    name: str
    requirement: str = "finite and not negative"
    lowest: float = 0.0
    highest: float = sys.float_info.max
    whole: bool = False

    def array(self, value: object) -> NDArray[Any]:
        return as_numbers(self.name, value)

    def check(self, values: NDArray[Any], threads: int = 1) -> None:
        index = core.first_invalid(values, self.lowest, self.highest, self.whole, threads)
        if index is not None:
            raise _invalid(self.name, f"be {self.requirement}", values, index)

    def checked(self, value: object) -> NDArray[Any]:
        values = self.array(value)
        self.check(values)
        return values

    def owned(self, value: object) -> Floats:
        """A checked, read-only copy in doubles, in which broadcast axes stay broadcast."""
        values = self.checked(value)
        return np.broadcast_to(np.array(stored_part(values), dtype=np.float64), values.shape)


def _invalid(name: str, rule: str, values: NDArray[Any], index: Sequence[int]) -> InputError:
    place = f" at index {index[0] if len(index) == 1 else tuple(index)}" if index else ""
    return InputError(f"{name} must {rule}; got {values[tuple(index)]}{place}")


def reject(bad: NDArray[np.bool_], name: str, values: NDArray[Any], rule: str) -> None:
    """For what no `Rule` can say: raises for the first element of `values` that `bad` marks."""
    if np.any(bad):
        index = [int(i) for i in np.unravel_index(np.argmax(bad), np.shape(bad))]
        raise _invalid(name, rule, np.broadcast_to(values, np.shape(bad)), index)


def stored_part(values: NDArray[Any]) -> NDArray[Any]:
    """The array with each broadcast axis cut to one element."""
    return values[(..., *(slice(None if stride else 1) for stride in values.strides))]


def as_numbers(name: str, value: object, kinds: str = "iuf") -> NDArray[Any]:
    """`value` as an array of integers or floats, without a copy if it is one."""
    if type(value) in (float, Unset):
        return np.asarray(value)
    if isinstance(value, range):
        check_fits(((value.stop - value.start) // value.step,))
        value = np.arange(value.start, value.stop, value.step)
    bare = _bare(name, value)
    try:
        values = np.asarray(bare)
    except ValueError as error:
        raise InputError(f"{name} must be a number or a rectangular array: {error}") from None
    if values.dtype.kind == "O" and all(_is_real(item) for item in values.flat):
        try:
            values = values.astype(np.float64)
        except OverflowError:
            raise InputError(f"{name} holds a number beyond the double range") from None
    if values.dtype.kind not in kinds:
        got = repr(value) if values.ndim == 0 else f"an array of dtype {values.dtype}"
        raise TypeError(f"{name} must be a real number or an array of them; got {got}")
    return values


def _bare(name: str, value: Any, depth: int = 0) -> Any:
    """NumPy would drop a unit or a mask without a word, in a list too. A mask becomes NaN."""
    if type(value) in _BARE:
        return value
    if has_unit(value):
        raise TypeError(f"{name} must be a plain number; convert it to your time unit first")
    if is_masked(value) and value.dtype.kind in "iufcO":
        return np.where(np.ma.getmask(value), np.nan, np.asarray(value))
    is_list = isinstance(value, list | tuple | deque) and depth < _MOST_DIMENSIONS
    if is_list and not _BARE.issuperset(map(type, value)):
        return [_bare(name, item, depth + 1) for item in value]
    return value


def has_unit(value: object) -> bool:
    """A quantity of Pint, astropy, unyt or the like, by itself or inside xarray or pandas."""
    if isinstance(value, np.ndarray):
        return hasattr(value, "unit") or hasattr(value, "units")
    # On a labelled array itself, such a name may be just a label.
    if hasattr(type(value), "dims") and hasattr(type(value), "data"):
        return has_unit(getattr(value, "data", None))
    return any(hasattr(type(value), x) for x in ("unit", "units")) or hasattr(
        getattr(value, "dtype", None), "units"
    )


def is_masked(value: object) -> bool:
    """Whether it has masked elements. It does not import numpy.ma, which takes 50 ms."""
    masked = sys.modules.get("numpy.ma")
    return masked is not None and isinstance(value, masked.MaskedArray) and masked.is_masked(value)


def _is_real(item: object) -> bool:
    return isinstance(item, numbers.Real | Decimal) and not isinstance(item, bool | np.timedelta64)


def choice(name: str, value: object, options: Sequence[str]) -> int:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{name} must be one of {', '.join(map(repr, options))}; got {value!r}")
    return options.index(value)


def broadcast_shape(shapes: Mapping[str, tuple[int, ...]]) -> tuple[int, ...]:
    # By hand, since NumPy's version refuses a grid that is merely too large in the same words.
    distinct = set(shapes.values()) - {()}
    if len(distinct) <= 1:
        return distinct.pop() if distinct else ()
    result = [1] * max(map(len, distinct))
    for shape in distinct:
        for axis, extent in enumerate(shape, start=len(result) - len(shape)):
            if result[axis] == 1:
                result[axis] = extent
            elif extent not in (1, result[axis]):
                listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items() if shape)
                raise InputError(f"these shapes do not broadcast: {listed}")
    return tuple(result)


def single(rule: Rule, value: object) -> int:
    """A count that sets the length of an axis, and so cannot broadcast."""
    values = rule.checked(value)
    if values.ndim != 0 or np.isnan(values):
        raise InputError(f"{rule.name} must be one number for the whole batch; got {value!r}")
    return int(values)


def one_number(rule: Rule, value: object) -> float:
    values = rule.checked(value)
    if values.ndim != 0 or np.isnan(values):
        raise InputError(f"{rule.name} must be one number; got {value!r}")
    return float(values)


def checked_option(keyword: str, option: Option, value: object) -> float:
    """One number, within the range of the option's row."""
    assert option.rule is not None
    number = one_number(Rule(keyword, *option.rule), value)
    return int(number) if option.rule.whole else number


def whole_number(name: str, value: Any, least: int, most: int = 2**53) -> int:
    """A count that describes a code. Unlike `single` it is exact beyond 2^53, as a seed must be."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Decimal) or not _is_real(value):
        raise TypeError(f"{name} must be a single whole number; got {type(value).__name__}")
    if value > most:
        raise InputError(f"{name} must be at most {most:,}; got {value}")
    if not value >= least or value != int(value):
        raise InputError(f"{name} must be a whole number of at least {least}; got {value}")
    return int(value)


def probabilities(name: str, value: object, most: int | None = None) -> Floats:
    """Chances on the last axis that sum to at most 1."""
    values = Rule(name, "a probability from 0 to 1", highest=1.0).owned(value)
    if values.ndim == 0 or values.shape[-1] == 0 or (most and values.shape[-1] > most):
        limit = f"1 to {most}" if most else "some"
        raise InputError(f"{name} must hold {limit} probabilities on its last axis; got {value!r}")
    totals = stored_part(values).sum(axis=-1)
    if values.strides[-1] == 0:
        totals = totals * values.shape[-1]
    rounding = 1e-6 if as_numbers(name, value).dtype.itemsize < 8 else 1e-9
    Rule(f"the sum of {name}", "at most 1", highest=1 + rounding).check(np.asarray(totals))
    return values


def missing_marker(*vectors: Floats) -> Floats:
    """NaN for each point whose vectors hold one, else 0; a scalar if none does."""
    marker = np.zeros(())
    for vector in map(stored_part, vectors):
        if vector.size and np.isnan(vector.min()):
            marker = marker + 0 * vector.min(axis=-1)
    return np.asarray(marker)
