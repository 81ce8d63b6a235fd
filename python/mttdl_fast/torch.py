"""The log metrics and nines as PyTorch operations, for autograd and `torch.func`.

They run on the CPU. Inputs of any precision are widened, and the result is float64. They have first
derivatives in every rate and share, and in `time`.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Optional, Unpack

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule
from mttdl_fast._calls.extras import require
from mttdl_fast._group.operation import Operation
from mttdl_fast._model.failure_model import takes_a_model
from mttdl_fast._parameters import MetricWithoutOut

if TYPE_CHECKING:
    import torch
else:
    torch = require("torch", "torch")

__all__ = ["log_loss_probability", "log_mttdl", "nines"]

# The manual is built with a stand-in for PyTorch, which has no `|`.
_TensorOrNone = Optional[torch.Tensor]  # noqa: UP045


@torch.library.custom_op("mttdl_fast::run", mutates_args=(), device_types="cpu")
def _run(
    inputs: Sequence[torch.Tensor],
    tables: _TensorOrNone,
    moving: str,
    metric: str,
    repair: str,
    threads: int,
    errors: str,
) -> list[torch.Tensor]:
    """The value, and with the names of some `moving` inputs, the derivatives."""
    routine = Operation(metric, tables is not None, repair, threads, errors).routine(moving.split())
    arguments = {x.name: y.numpy(force=True) for x, y in zip(routine.rules, inputs, strict=True)}
    options = {"repair": repair, "threads": threads, "errors": errors}
    vectors = {} if tables is None else {"tables": tables.numpy()}
    return list(map(torch.from_numpy, routine.run({**arguments, **options}, vectors)))


@_run.register_fake
def _shapes(
    inputs: Sequence[torch.Tensor],
    tables: _TensorOrNone,
    moving: str,
    metric: str,
    *options: Any,
) -> list[torch.Tensor]:
    outputs = Operation(metric, tables is not None, *options).routine(moving.split()).outputs
    shape = functools.reduce(torch.add, inputs).shape
    return [inputs[0].new_empty(shape) for _ in range(outputs)]


class _Kernel(torch.autograd.Function):
    """An operator's own rule would serve reverse mode alone. This serves `torch.func` too."""

    @staticmethod
    def forward(
        operation: Operation, moving: str, tables: _TensorOrNone, *inputs: torch.Tensor
    ) -> tuple[torch.Tensor, ...]:
        metric, _, *options = operation
        return tuple(_run(inputs, tables, moving, metric, *options))

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: object) -> None:
        ctx.operation, ctx.moving, *tensors = inputs
        ctx.set_materialize_grads(False)
        ctx.save_for_backward(*tensors)
        ctx.save_for_forward(*tensors)

    @staticmethod
    def backward(ctx: Any, *upstream: _TensorOrNone) -> tuple[_TensorOrNone, ...]:
        saved = ctx.saved_tensors  # A checkpoint gives them only once.
        partials = _partials(ctx, saved, ctx.needs_input_grad[3:])
        gradient = upstream[0]
        return (
            None,
            None,
            None,
            *(
                None if x is None or gradient is None else (gradient * x).sum_to_size(given.shape)
                for x, given in zip(partials, saved[1:], strict=True)
            ),
        )

    @staticmethod
    def jvp(ctx: Any, *tangents: _TensorOrNone) -> tuple[torch.Tensor]:
        partials = _partials(ctx, ctx.saved_tensors, [x is not None for x in tangents[3:]])
        pairs = zip(partials, tangents[3:], strict=True)
        return (torch.stack([x * y for x, y in pairs if x is not None and y is not None]).sum(0),)

    @staticmethod
    def vmap(info: object, axes: Sequence[Any], *arguments: Any) -> tuple[Any, int]:
        """The mapped axis goes in front of all that broadcast."""
        placed = [
            x[None] if k is None else x.movedim(k, 0)
            for x, k in zip(arguments[3:], axes[3:], strict=True)
        ]
        rank = max(x.dim() for x in placed)
        aligned = (x[(slice(None), *[None] * (rank - x.dim()))] for x in placed)
        return _outputs(*arguments[:3], *aligned), 0


def _outputs(*arguments: Any) -> tuple[torch.Tensor, ...]:
    apply: Any = _Kernel.apply
    return tuple(apply(*arguments))


def _partials(
    ctx: Any, saved: Sequence[_TensorOrNone], wanted: Sequence[bool]
) -> list[_TensorOrNone]:
    operation: Operation = ctx.operation
    if ctx.moving:
        raise operation.no_second_derivatives()
    places = {x: operation.output_of(x) for x, y in zip(operation.inputs, wanted, strict=True) if y}
    outputs = _outputs(operation, " ".join(places), *saved)
    return [outputs[places[name]] if name in places else None for name in operation.inputs]


def _tensor(rule: Rule, value: Any) -> torch.Tensor:
    if not isinstance(value, torch.Tensor):
        return torch.from_numpy(np.array(rule.array(value), np.float64))
    if value.is_complex() or value.dtype == torch.bool:
        raise TypeError(f"{rule.name} must be a real number or a tensor of them; got {value.dtype}")
    if value.device.type != "cpu":
        raise TypeError(f"{rule.name} must be on the CPU; got {value.device}")
    return value.to(torch.float64)


def _eagerly(metric: str, arguments: Mapping[str, Any]) -> torch.Tensor:
    operation, inputs, tables = Operation.of(metric, arguments)
    tensors = [_tensor(rule, inputs[rule.name]) for rule in operation.routine().rules]
    return _outputs(operation, "", None if tables is None else torch.from_numpy(tables), *tensors)[
        0
    ]


# torch.compile cannot trace the checks of the arguments, and is to leave them as they are.
_apply: Callable[[str, Mapping[str, Any]], torch.Tensor]
_apply = torch.compiler.disable(_eagerly)  # type: ignore[no-untyped-call]


@takes_a_model()
def log_mttdl(**group: Unpack[MetricWithoutOut]) -> torch.Tensor:
    """`mttdl_fast.log_mttdl` on tensors."""
    return _apply("log_mttdl", group)


@takes_a_model()
def log_loss_probability(*, time: ArrayLike, **group: Unpack[MetricWithoutOut]) -> torch.Tensor:
    """`mttdl_fast.log_loss_probability` on tensors."""
    return _apply("log_loss_probability", {**group, "time": time})


@takes_a_model()
def nines(*, time: ArrayLike = 8760.0, **group: Unpack[MetricWithoutOut]) -> torch.Tensor:
    """`mttdl_fast.nines` on tensors."""
    return _apply("nines", {**group, "time": time})
