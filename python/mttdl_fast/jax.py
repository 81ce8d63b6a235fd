"""The log metrics and nines as JAX operations, for `jit`, `vmap`, `grad` and `jacfwd`.

They run on the CPU, in double precision, so ``jax_enable_x64`` must be on. They have first
derivatives in every rate and share, and in `time`. `code` and `repair` cannot be traced.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule, broadcast_shape
from mttdl_fast._calls.engine import core
from mttdl_fast._calls.extras import require
from mttdl_fast._calls.routine import Routine
from mttdl_fast._group.operation import Operation
from mttdl_fast._model.failure_model import takes_a_model
from mttdl_fast._parameters import REPAIRS, MetricWithoutOut

if TYPE_CHECKING:
    import jax
else:
    jax = require("jax", "jax")

__all__ = ["log_loss_probability", "log_mttdl", "nines"]

_TARGET = "mttdl_fast"
jax.ffi.register_ffi_target(_TARGET, core.xla_handler(), platform="cpu")


def _run(
    operation: Operation, routine: Routine, operands: Sequence[jax.Array]
) -> Sequence[jax.Array]:
    """The operands are the routine's inputs, and then any tables."""
    inputs, tables = operands[: len(routine.rules)], operands[len(routine.rules) :]
    shape = broadcast_shape({x.name: y.shape for x, y in zip(routine.rules, inputs, strict=True)})
    # vmap puts a new axis in front of every operand, so they must have one rank.
    aligned = [jax.lax.broadcast_to_rank(x, len(shape)) for x in inputs]
    aligned += [jax.lax.broadcast_to_rank(x, len(shape) + 1) for x in tables]
    kernel, form, _ = routine.kernel
    options = REPAIRS.index(operation.repair), operation.threads, int(operation.errors == "raise")
    # The type of this sum is that of a result, with the mesh axes along which it varies.
    result = jax.typeof(sum(aligned[1 : len(inputs)], aligned[0]))
    call = jax.ffi.ffi_call(_TARGET, [result] * routine.outputs, vmap_method="expand_dims")
    return call(*aligned, task=" ".join(map(str, (kernel, form, *options))))


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(operation: Operation, *operands: jax.Array) -> jax.Array:
    return _run(operation, operation.routine(), operands)[0]


@functools.partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _partials(
    operation: Operation, moving: tuple[str, ...], *operands: jax.Array
) -> Sequence[jax.Array]:
    return _run(operation, operation.routine(moving), operands)


def _value_and_tangent(
    operation: Operation, operands: Sequence[jax.Array], tangents: Sequence[Any]
) -> tuple[jax.Array, jax.Array]:
    named = zip(operation.inputs, tangents, strict=False)
    moving = {x: y for x, y in named if not isinstance(y, jax.custom_derivatives.SymbolicZero)}
    places = [operation.output_of(name) for name in moving]
    outputs = _partials(operation, tuple(moving), *operands)
    terms = [outputs[k] * tangent for k, tangent in zip(places, moving.values(), strict=True)]
    return outputs[0], functools.reduce(jax.numpy.add, terms or [jax.numpy.zeros_like(outputs[0])])


def _refuse(operation: Operation, *_: object) -> Any:
    raise operation.no_second_derivatives()


_value.defjvp(_value_and_tangent, symbolic_zeros=True)
_partials.defjvp(_refuse)


@functools.partial(jax.jit, static_argnums=0)
def _compiled(operation: Operation, *operands: jax.Array) -> jax.Array:
    """Under `shard_map`, an operand that all devices share must get the sum of their gradients."""
    own = [jax.typeof(x).manual_axis_type.varying for x in operands]
    every = frozenset().union(*own)
    return _value(
        operation,
        *(
            jax.lax.pcast(x, tuple(every - axes), to="varying")
            for x, axes in zip(operands, own, strict=True)
        ),
    )


def _operand(rule: Rule, value: Any, raises: bool) -> Any:
    """What is known now is checked now. The kernel checks the rest when it runs."""
    if not any(isinstance(x, jax.core.Tracer) for x in jax.tree.leaves(value)):
        checked = rule.checked(value) if raises else rule.array(value)
        if not isinstance(value, jax.Array):
            return checked.astype(np.float64, copy=False)
    array = jax.numpy.asarray(value)
    if array.dtype.kind in "bc":
        raise TypeError(f"{rule.name} must be a real number or an array of them; got {array.dtype}")
    return array.astype(np.float64)


def _apply(metric: str, arguments: Mapping[str, Any]) -> jax.Array:
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise TypeError(
            f"{metric} does not work in single precision, and JAX is set to that; "
            'call jax.config.update("jax_enable_x64", True) first'
        )
    operation, inputs, tables = Operation.of(metric, arguments)
    raises = operation.errors == "raise"
    operands = [_operand(rule, inputs[rule.name], raises) for rule in operation.routine().rules]
    result: jax.Array = _compiled(operation, *operands, *([] if tables is None else [tables]))
    return result


@takes_a_model()
def log_mttdl(**group: Unpack[MetricWithoutOut]) -> jax.Array:
    """`mttdl_fast.log_mttdl` on JAX arrays."""
    return _apply("log_mttdl", group)


@takes_a_model()
def log_loss_probability(*, time: ArrayLike, **group: Unpack[MetricWithoutOut]) -> jax.Array:
    """`mttdl_fast.log_loss_probability` on JAX arrays."""
    return _apply("log_loss_probability", {**group, "time": time})


@takes_a_model()
def nines(*, time: ArrayLike = 8760.0, **group: Unpack[MetricWithoutOut]) -> jax.Array:
    """`mttdl_fast.nines` on JAX arrays."""
    return _apply("nines", {**group, "time": time})
