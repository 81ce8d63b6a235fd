"""The best that a user could write in NumPy, Numba and JAX for each benchmark.

The peers run the same division-free recurrence as the package, with the counts, the cap and the
read error compiled in as constants, and with no input checks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numba
import numpy as np

jax.config.update("jax_enable_x64", True)

Peer = Callable[..., Any]


@dataclass(frozen=True)
class Model:
    data: int
    parity: int  # the largest, where it differs from point to point
    cap: float
    read_error: float = 0.0
    steps: bool = False  # parallel repair rather than concurrent
    mixed: bool = False  # a parity count for each point


def source(model: Model, where: str) -> str:
    """The recurrence for one point or one array, unrolled, since Numba vectorises only that."""
    lines = [
        "def point(failure, repair, growth, parity):",
        "    keep = 1 / (1 + growth)",
        f"    gain = repair * growth * keep * {1 / model.cap!r}",
        "    wait = repair / failure",
        "    total = last = 0.0",
    ]
    for left in range(model.parity, -1, -1):
        one = 1 / (model.data + left)
        share = f"(parity - {left}) * {one!r}" if model.mixed else repr((model.parity - left) * one)
        if left == 0 and model.read_error:
            clean = (1 - model.read_error) ** model.data
            lines.append(f"    wait = {clean!r} * wait / (1 + {share} * {1 - clean!r} * wait)")
        step = f"({'last' if model.steps else 'total'} * ({share}) + {one!r}) * wait"
        onward = "wait * keep + gain"
        if model.mixed:
            step = where.format(f"parity >= {left}", step, "0.0")
            onward = where.format(f"parity >= {left}", onward, "wait")
        lines += [f"    last = {step}", "    total = total + last"]
        if left > 0:
            lines.append(f"    wait = {onward}")
    return "\n".join([*lines, "    return total / repair"])


def _point(model: Model, where: str, library: Any = None) -> Peer:
    scope = {"library": library}
    exec(source(model, where), scope)
    return scope["point"]


def numpy_mttdl(model: Model) -> Peer:
    return _point(model, "library.where({}, {}, {})", np)


def jax_mttdl(model: Model) -> Peer:
    return jax.jit(_point(model, "library.where({}, {}, {})", jnp))


def numba_mttdl(model: Model, parallel: bool = True) -> Peer:
    options = {"fastmath": True, "error_model": "numpy"}
    point = numba.njit(inline="always", **options)(_point(model, "({1} if {0} else {2})"))

    @numba.njit(parallel=parallel, **options)
    def fill_mixed(failure, repair, growth, parity, out):
        for i in numba.prange(len(out)):
            out[i] = point(failure[i], repair[i], growth[i], float(parity[i]))

    @numba.njit(parallel=parallel, **options)
    def fill(failure, repair, growth, out):
        for i in numba.prange(len(out)):
            out[i] = point(failure[i], repair[i], growth[i], 0.0)

    def run(failure: Any, repair: Any, growth: Any, parity: Any) -> Any:
        out = np.empty(len(failure))  # NumPy's allocator asks for huge pages; Numba's does not
        if model.mixed:
            fill_mixed(failure, repair, growth, parity, out)
        else:
            fill(failure, repair, growth, out)
        return out

    return run


def jax_value_and_grad(model: Model) -> Peer:
    """The same five derivatives as log_mttdl_grad."""

    def log_mttdl(failure: Any, repair: Any, growth: Any, cap: Any, read_error: Any) -> Any:
        keep = 1 / (1 + growth)
        gain, wait, total = repair * growth * keep / cap, repair / failure, 0.0
        for i in range(model.parity + 1):
            one = 1 / (model.data + model.parity - i)
            if i == model.parity:
                clean = (1 - read_error) ** model.data
                wait = clean * wait / (1 + i * one * (1 - clean) * wait)
            total = total + (total * (i * one) + one) * wait
            wait = wait * keep + gain
        return jnp.log(total / repair)

    both = jax.vmap(jax.value_and_grad(log_mttdl, argnums=range(5)), (0, 0, 0, None, None))
    return jax.jit(lambda failure, repair, growth: both(failure, repair, growth, model.cap, 0.0))


def jax_log_scan(model: Model) -> Peer:
    """log T' = logaddexp(log T + log(1 + r / f), -log f), with the growth kept linear."""

    def log_mttdl(failure: Any, repair: Any, growth: Any) -> Any:
        keep = 1 / (1 + growth)
        gain = growth * keep / model.cap

        def step(carry: Any, failed: Any) -> Any:
            log_total, wait = carry
            stay = wait / (model.data + model.parity - failed)
            log_total = jnp.logaddexp(log_total + jnp.log1p(failed * repair * stay), jnp.log(stay))
            return (log_total, wait * keep + gain), None

        start = (jnp.full_like(failure, -jnp.inf), 1 / failure)
        return jax.lax.scan(step, start, jnp.arange(model.parity + 1.0))[0][0]

    return jax.jit(log_mttdl)


def numpy_vertical(
    data: int, parity: int, failure: Any, repair: Any, growth: Any, cap: float, disks: int
) -> Any:
    """For exponential lifetimes, and nodes whose weights fit a double, so with no rescaling."""
    keep = 1 / (1 + growth)
    gain, wait = repair * growth * keep / cap, repair / failure
    weight, degraded, failed = np.ones_like(wait), np.zeros_like(wait), np.zeros_like(wait)
    scratch = np.empty_like(wait)
    for j in range(1, disks + 1):
        weight *= disks - j + 1
        weight /= wait
        degraded += weight
        failed += np.multiply(weight, j, out=scratch)
        wait *= keep
        wait += gain
    down = failed / (disks * (1 + degraded))
    wait = disks * (1 + degraded) / degraded
    result = 0.0
    for defects in range(parity + 1):
        total, width = 0.0, data + parity - defects
        for i in range(parity - defects + 1):
            total = total + (total * i + 1) * wait / (width - i)
        result = (
            result + math.comb(data + parity, defects) * down**defects * (1 - down) ** width * total
        )
    return result / repair / disks
