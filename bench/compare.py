"""Times mttdl_fast beside its peers in one run, and checks that their answers agree.

Usage: python bench/compare.py [--plot FILE] [WORD ...], where words choose comparisons by name.
"""

import argparse
import itertools
import platform
import statistics
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jax
import numpy as np
import scipy.linalg

import mttdl_fast as mf
import peers
from suite.designs import CAP, DATA, SWEEP_AXES, random_rates

POINTS = 8_000_000
ROUNDS = 9
Call = Callable[[], Any]


@dataclass
class Comparison:
    name: str
    points: int
    ours: Call
    peers: dict[str, Call] = field(default_factory=dict)  # same answer, to `tolerance`
    yardsticks: dict[str, Call] = field(default_factory=dict)  # other work, for scale
    tolerance: float = 1e-11
    # A slow peer gets only so many of the points.
    fewer: dict[str, int] = field(default_factory=dict)


def on_device(function: Callable[..., Any], *arrays: Any) -> Call:
    """JAX keeps its inputs and its result: no transfer is timed."""
    placed = jax.block_until_ready(jax.device_put(arrays))
    return lambda: jax.block_until_ready(function(*placed))


def group_comparison(name: str, model: peers.Model) -> Comparison:
    rates = random_rates(POINTS)
    arrays = list(rates.values())
    parity = (
        np.random.default_rng(1).integers(1, model.parity + 1, POINTS)
        if model.mixed
        else model.parity
    )
    group = {"data": DATA, "parity": parity, "max_failure_rate": CAP, **rates}
    group |= {"read_error": model.read_error, "repair": "parallel" if model.steps else "concurrent"}
    in_numpy, in_numba, some = peers.numpy_mttdl(model), peers.numba_mttdl(model), 250_000
    first = [x[:some] if np.ndim(x) else x for x in (*arrays, parity)]
    return Comparison(
        name,
        POINTS,
        lambda: mf.mttdl(**group),
        {
            "Numba": lambda: in_numba(*arrays, parity),
            "JAX": on_device(peers.jax_mttdl(model), *arrays, parity),
            "NumPy": lambda: in_numpy(*first),
        },
        {"a + b": lambda: arrays[0] + arrays[1], "log_mttdl": lambda: mf.log_mttdl(**group)},
        fewer={"NumPy": some},
    )


def sweep_comparison(name: str) -> Comparison:
    calls = {
        " × ".join(order): lambda order=order: mf.sweep(
            mf.mttdl,
            data=DATA,
            repair_rate=0.1,
            max_failure_rate=CAP,
            **{axis: SWEEP_AXES[axis] for axis in order},
        )
        for order in itertools.permutations(SWEEP_AXES)
    }
    points = next(iter(calls.values()))().values.size
    slowest = max(calls, key=lambda order: median_seconds({order: calls[order]})[order])
    return Comparison(
        f"{name} ({slowest})", points, calls[slowest], {}, {"np.full": lambda: np.full(points, 1.0)}
    )


def long_comparison(name: str) -> Comparison:
    rates, model = random_rates(10_000), peers.Model(DATA, 10_000, CAP)
    return Comparison(
        name,
        10_000,
        lambda: mf.log_mttdl(data=DATA, parity=model.parity, max_failure_rate=CAP, **rates),
        {"JAX scan": on_device(peers.jax_log_scan(model), *rates.values())},
    )


def chain_comparison(name: str) -> Comparison:
    # Failures as quick as repairs: on realistic rates the general solver has no digit to compare.
    forward, reset, step = np.random.default_rng(2).uniform(0.5, 1, (3, 200_000, 9))
    reset[:, 0] = step[:, 0] = 0
    chain = mf.Chain(forward, reset / 4, step / 4, forward / 100)
    matrices, start = chain.matrix(), np.eye(9)[:, :1]
    return Comparison(
        name,
        200_000,
        chain.mttdl,
        {"numpy.linalg.solve": lambda: np.linalg.solve(matrices, start).sum((1, 2))},
    )


def loss_comparison(name: str, hours: float = 8760) -> Comparison:
    rates, some = random_rates(1_000_000), 4000
    group = {"data": DATA, "parity": 4, "max_failure_rate": CAP}
    chain = mf.Chain.mds(**group, **{key: x[:some] for key, x in rates.items()})
    generators = np.zeros((some, 6, 6))
    generators[:, :5, :5] = -hours * chain.matrix().transpose(0, 2, 1)
    generators[:, 4, 5] = hours * chain.forward[:, 4]
    return Comparison(
        name,
        1_000_000,
        lambda: mf.loss_probability(**group, **rates, time=hours),
        {"scipy.linalg.expm": lambda: scipy.linalg.expm(generators)[:, 0, 5]},
        tolerance=1e-6,
        fewer={"scipy.linalg.expm": some},
    )


def gradient_comparison(name: str) -> Comparison:
    rates, model = random_rates(1_000_000), peers.Model(DATA, 16, CAP)

    def ours() -> Any:
        value, partials = mf.log_mttdl_grad(data=DATA, parity=16, max_failure_rate=CAP, **rates)
        return value, tuple(partials.values())

    in_jax = on_device(peers.jax_value_and_grad(model), *rates.values())
    return Comparison(name, 1_000_000, ours, {"JAX": in_jax}, tolerance=1e-7)


def vertical_comparison(name: str) -> Comparison:
    rates = random_rates(100_000)
    rates["repair_rate"] += 3  # so that no node collapses, which the NumPy version cannot survive
    layout = {"data": 195, "parity": 5, "max_failure_rate": 0.01, "groups": 200}
    return Comparison(
        name,
        100_000,
        lambda: mf.placement.vertical(**layout, **rates),
        {"NumPy": lambda: peers.numpy_vertical(195, 5, *rates.values(), 0.01, 200)},
    )


def burst_comparison(name: str) -> Comparison:
    group = {"data": DATA, "parity": 4, "max_failure_rate": CAP, **random_rates(1_000_000)}
    return Comparison(
        name,
        1_000_000,
        lambda: mf.log_mttdl(**group, burst_share=0.044, burst_size=3.4),
        yardsticks={"without bursts": lambda: mf.log_mttdl(**group)},
    )


def jit_comparison(name: str, metric: str) -> Comparison:
    rates, layout = random_rates(1_000_000), {"data": DATA, "parity": 4, "max_failure_rate": CAP}
    compiled = jax.jit(lambda each: getattr(mf.jax, metric)(**layout, **each))
    direct = getattr(mf, metric)
    return Comparison(
        name,
        1_000_000,
        lambda: direct(**layout, **rates),
        yardsticks={"under jax.jit": on_device(compiled, rates)},
    )


def group(parity: int, **options: Any) -> Callable[[str], Comparison]:
    return lambda name: group_comparison(name, peers.Model(DATA, parity, CAP, **options))


COMPARISONS = {
    "mttdl, p = 4": group(4),
    "mttdl, p = 16": group(16),
    "mttdl, p = 64": group(64),
    "hard errors, p = 16": group(16, read_error=1e-3),
    "step repair, p = 16": group(16, steps=True),
    "mixed parity 1..16": group(16, mixed=True),
    "sweep, slowest axis order": sweep_comparison,
    "log_mttdl, p = 10,000": long_comparison,
    "Chain.mttdl, 9 states": chain_comparison,
    "loss_probability, p = 4, a year": loss_comparison,
    "loss_probability, p = 4, 10 hours": lambda name: loss_comparison(name, 10),
    "log_mttdl_grad, p = 16": gradient_comparison,
    "placement.vertical, z = 200": vertical_comparison,
    "log_mttdl with bursts, p = 4": burst_comparison,
    "direct log_mttdl, p = 4": lambda name: jit_comparison(name, "log_mttdl"),
    "direct nines, p = 4": lambda name: jit_comparison(name, "nines"),
}


def check_agreement(comparison: Comparison) -> None:
    ours = jax.tree.leaves(comparison.ours())
    for name, call in comparison.peers.items():
        for mine, theirs in zip(ours, jax.tree.leaves(call()), strict=True):
            np.testing.assert_allclose(
                theirs, mine[: len(theirs)], comparison.tolerance, err_msg=name
            )


def median_seconds(calls: dict[str, Call]) -> dict[str, float]:
    """The contenders take turns, so that a noisy moment costs them all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(ROUNDS):
        for name, call in calls.items():
            time.sleep(0.02)  # lets the previous contender's threads stop spinning
            start = time.perf_counter()
            result = call()
            seconds[name].append(time.perf_counter() - start)
            del result
    return {name: statistics.median(each) for name, each in seconds.items()}


def measure(words: list[str]) -> Iterator[tuple[Comparison, dict[str, float]]]:
    for name, prepare in COMPARISONS.items():
        if words and not any(word in name for word in words):
            continue
        comparison = prepare(name)
        check_agreement(comparison)
        seconds = median_seconds(
            {"ours": comparison.ours, **comparison.peers, **comparison.yardsticks}
        )
        yield (
            comparison,
            {
                who: 1e9 * x / comparison.fewer.get(who, comparison.points)
                for who, x in seconds.items()
            },
        )


def multiply_add_rate() -> float:
    """Billions a second in a large matrix product: the most that real code gets from the units."""
    matrix = np.ones((3000, 3000))
    return len(matrix) ** 3 / 1e9 / median_seconds({"": lambda: matrix @ matrix})[""]


def plot(speedups: dict[str, float], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 0.9 + 0.3 * len(speedups)), layout="constrained")
    axes = figure.subplots()
    axes.barh(list(speedups), [x - 1 for x in speedups.values()], left=1)
    for row, speedup in enumerate(speedups.values()):
        axes.text(1.1 * max(speedup, 1), row, f"{speedup:,.1f}×", va="center")
    axes.set(
        xscale="log",
        xlim=(0.8, 5 * max(speedups.values())),
        xlabel="Times as fast as the fastest peer",
    )
    axes.invert_yaxis()
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    # At p = 64 a few of the designs outlast the double range, for every contender alike.
    warnings.filterwarnings("ignore", "overflow encountered|a result of mttdl is too large")
    print(f"{platform.machine()}, {mf.build_info()}")
    print(f"Nanoseconds a point, median of {ROUNDS}; in brackets, that time over ours.\n")
    speedups = {}
    for comparison, nanoseconds in measure(arguments.words):
        ours = nanoseconds.pop("ours")
        others = ", ".join(f"{who} {x:,.2f} ({x / ours:,.2f})" for who, x in nanoseconds.items())
        print(f"{comparison.name}: ours {ours:,.2f}; {others}", flush=True)
        if comparison.peers:
            best = min(comparison.peers, key=nanoseconds.__getitem__)
            speedups[f"{comparison.name} ({best})"] = nanoseconds[best] / ours
    print(f"\nAll answers agree. BLAS does {multiply_add_rate():.1f} multiply-adds a nanosecond.")
    if arguments.plot:
        plot(speedups, arguments.plot)


if __name__ == "__main__":
    main()
