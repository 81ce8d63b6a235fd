"""Runs one kernel of the compiled core over NumPy arrays."""

import enum
import math
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Protocol

import numpy as np
from numpy.typing import NDArray

from mttdl_fast._calls.arguments import Rule, broadcast_shape, choice, reject, stored_part
from mttdl_fast._calls.engine import core, thread_count
from mttdl_fast._calls.memory import allocate, check_fits
from mttdl_fast._calls.types import Floats, Result
from mttdl_fast._calls.warnings import warn
from mttdl_fast._parameters import DEFAULTS, REPAIRS
from mttdl_fast.errors import InputError

# From this size on, a bad value on one axis of a grid is reported before the work starts.
_LARGE_BATCH = 100_000


class Form(enum.IntEnum):
    VALUE = 0
    LOG = 1
    NINES = 2


def unwrapped(values: Floats) -> Result:
    return float(values) if values.ndim == 0 else values


class Input(Protocol):
    """A parameter that broadcasts."""

    @property
    def name(self) -> str: ...
    def array(self, value: object) -> NDArray[Any]: ...


class Elementwise(Protocol):
    """A function of broadcasting arrays, which `name` finds under the package."""

    name: str
    outputs: int

    @property
    def rules(self) -> Sequence[Input]: ...
    def run(self, arguments: Mapping[str, Any]) -> list[Floats]: ...


class Routine:
    """A kernel and its options. `name` is the public function, and `log_name` its log form."""

    # The short path calls this and `report`.
    thread_count = staticmethod(thread_count)

    def __init__(
        self,
        name: str,
        kernel: str,
        form: Form = Form.VALUE,
        variant: int = 0,
        log_name: str | None = None,
    ) -> None:
        self.name = name
        self.log_name = log_name
        self.kernel = (kernel, int(form), variant)
        self.handle = core.routine(*self.kernel)
        self.rules = [Rule(*fields) for fields in core.parameters(self.handle)]
        self.outputs = core.outputs(self.handle)
        self._ceilings = core.ceilings(self.handle)

    def rule(self, name: str) -> Rule:
        return next(each for each in self.rules if each.name == name)

    def __reduce__(self) -> NoReturn:
        raise TypeError("a Routine cannot be pickled: its handle is valid in this process only")

    @classmethod
    def with_log(cls, name: str, kernel: str, variant: int = 0) -> tuple["Routine", "Routine"]:
        owner, dot, function = name.rpartition(".")
        log_name = f"{owner}{dot}log_{function}"
        return cls(name, kernel, Form.VALUE, variant, log_name), cls(
            log_name, kernel, Form.LOG, variant
        )

    def run(
        self,
        arguments: Mapping[str, Any],
        vectors: Mapping[str, Floats] | None = None,
        vector_outputs: Sequence[int] = (),
        states: int = 0,
    ) -> list[Floats]:
        """The kernel's outputs, and then one with a last axis of each length in `vector_outputs`.

        `arguments` holds the kernel's parameters by name, and optionally `out`, `threads` and
        `errors`; a group's may be left at their defaults. `vectors` are checked doubles with
        `states` on their last axis.
        """
        arguments = {**DEFAULTS, **arguments}
        vectors = vectors or {}
        repair = choice("repair", arguments["repair"], REPAIRS)
        raises = choice("errors", arguments["errors"], ("raise", "nan")) == 0
        threads = thread_count(arguments.get("threads"))
        out = arguments.get("out")

        inputs = [rule.array(arguments[rule.name]) for rule in self.rules]
        shapes = {rule.name: values.shape for rule, values in zip(self.rules, inputs, strict=True)}
        shapes.update((name, vector.shape[:-1]) for name, vector in vectors.items())
        shape = broadcast_shape(shapes)
        if out is not None:
            shape = check_out(out, shape)

        # The kernel checks as it goes, but by then it would have written to `out`.
        size = math.prod(shape)
        if raises and (out is not None or size == 0):
            self._check(inputs, threads)
        elif raises and size >= _LARGE_BATCH:
            self._check(inputs, threads, most_elements=size // 16)

        apart = out is not None and not any(np.may_share_memory(out, x) for x in inputs)
        outputs: list[Floats] = [arguments["out"]] if apart else []
        check_fits(shape, self.outputs - apart + sum(vector_outputs))
        outputs += allocate(shape, self.outputs - apart)
        wide = [allocate((*shape, length))[0] for length in vector_outputs]
        status = core.evaluate(
            self.handle,
            shape,
            inputs,
            outputs,
            list(vectors.values()),
            wide,
            repair,
            states,
            threads,
            raises,
        )
        if status & core.INVALID:
            self._check(inputs, threads)
            raise RuntimeError(f"an input of {self.name} changed while it was being read")
        self.report(status, raises)
        if out is not None and not apart:
            out[...] = outputs[0]
            outputs[0] = out
        return outputs + wide

    def _check(
        self, inputs: list[NDArray[Any]], threads: int, most_elements: float = math.inf
    ) -> None:
        for rule, values in zip(self.rules, inputs, strict=True):
            if values.size <= most_elements:
                rule.check(values, threads)
        for low, high in self._ceilings:
            rule, values, ceiling = self.rules[low], inputs[low], inputs[high]
            if values.size <= most_elements and stored_part(values).any():
                above = stored_part(values) > stored_part(ceiling)
                reject(above, rule.name, stored_part(values), f"be {rule.requirement}")

    def report(self, status: int, raises: bool) -> None:
        if status & core.REFUSED and raises:
            raise InputError(
                f"{self.name}: time is too long for these rates, as their product is past the "
                "limit of about 1e190 jumps; shorten it, or use log_mttdl"
            )
        problems = []
        if status & core.OVERFLOW:
            problems.append("too large for a double, and is given as inf")
        if status & core.UNDERFLOW and self.log_name:
            problems.append("too small for a double, and is given as 0 or with fewer digits")
        if problems:
            advice = f"; use {self.log_name}" if self.log_name else ""
            warn(f"a result of {self.name} is {'; another is '.join(problems)}{advice}")


def check_out(out: object, shape: tuple[int, ...]) -> tuple[int, ...]:
    if not isinstance(out, np.ndarray) or out.dtype != np.float64:
        got = f"dtype {out.dtype}" if isinstance(out, np.ndarray) else type(out).__name__
        raise TypeError(f"out must be a NumPy array of native float64; got {got}")
    if not out.flags.writeable:
        raise InputError("out must be writeable")
    if broadcast_shape({"the result": shape, "out": out.shape}) != out.shape:
        raise InputError(f"out must have the result's shape {shape}; got {out.shape}")
    span = out.itemsize
    for stride, extent in sorted(zip(map(abs, out.strides), out.shape, strict=True)):
        if extent > 1 and out.size and stride < span:
            raise InputError("out must not have elements that overlap each other")
        span += stride * (extent - 1)
    return tuple(out.shape)
