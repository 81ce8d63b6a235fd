"""Measures the worst error of each function against the tests' high-precision references.

Usage: PYTHONPATH=tests/support python bench/accuracy.py [--plot FILE]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import mpmath as mp
import numpy as np

import extended
import mttdl_fast as mf
import reference
from cases import RAID, RATES, log_uniform, random_chain, random_groups
from reference import REPAIRS, rates_of, relative_error, worst_error

Errors = Iterator[tuple[str, float]]


def groups(seed: int, count: int, most_parity: int = 16) -> list[dict]:
    each = random_groups(seed, count, most_parity)
    return [group | {"repair": REPAIRS[k % 4]} for k, group in enumerate(each)]


def log_error(got: float, expected: float) -> float:
    return abs(got - expected) / max(1, abs(expected))


def mttdl_errors() -> Errors:
    for group in groups(1, 2000):
        expected = reference.mttdl(**group)
        yield "mttdl, p ≤ 16", relative_error(mf.mttdl(**group), expected)
        yield "log_mttdl, p ≤ 16", log_error(mf.log_mttdl(**group), float(mp.log(expected)))
    for most, count in ((64, 2000), (100_000, 60)):
        for group in groups(2, count, most):
            group["read_error"] = min(group["read_error"], 0.5)
            error = log_error(mf.log_mttdl(**group), reference.long_log_mttdl(**group))
            yield f"log_mttdl, p ≤ {most:,}", error
    for group in groups(3, 150, 64):
        if (expected := reference.mttdl(**group)) < 1e308:
            yield "mttdl, p ≤ 64", relative_error(mf.mttdl(**group), expected)


def loss_errors() -> Errors:
    rng = np.random.default_rng(4)
    for group in groups(4, 160):
        group["time"] = float(log_uniform(rng, 1e-3, 1e7))
        expected = reference.loss_probability(**group)
        yield "loss_probability, p ≤ 16", relative_error(mf.loss_probability(**group), expected)
        yield "nines, p ≤ 16", log_error(mf.nines(**group), float(-mp.log10(expected)))
        plain = [group[name] for name in ("data", "parity", "failure_rate", "repair_rate", "time")]
        expected = reference.window_loss_probability(*plain, 1)
        yield (
            "window_loss_probability",
            relative_error(mf.window_loss_probability(*plain), expected),
        )


def gradient_errors() -> Errors:
    for group in groups(5, 200):
        partials, expected = mf.log_mttdl_grad(**group)[1], reference.log_mttdl_grad(group)
        for name in RATES:
            if expected[name]:
                yield "log_mttdl_grad, p ≤ 16", relative_error(partials[name], expected[name])


def extended_errors() -> Errors:
    """With bursts, degraded starts, lazy repair and disasters in random combinations."""
    rng = np.random.default_rng(8)
    for k, group in enumerate(extended.random_groups(8, 1000)):
        group["repair"] = REPAIRS[k % 4]
        expected = extended.mttdl(**group)
        yield "mttdl, extended, p ≤ 16", relative_error(mf.mttdl(**group), expected)
        if k % 5 == 0:
            time = float(log_uniform(rng, 1e-3, 1e7))
            got, expected = (
                mf.loss_probability(**group, time=time),
                extended.loss_probability(time, **group),
            )
            yield "loss_probability, extended, p ≤ 16", relative_error(got, expected)


def loss_gradient_errors() -> Errors:
    """Relative to the derivative, unless it has under 1e-6 of the effect of the failure rate."""
    rng = np.random.default_rng(9)
    for k, group in enumerate(extended.random_groups(9, 100, 5)):
        group |= {"repair": REPAIRS[k % 4], "time": float(log_uniform(rng, 0.1, 1e6))}
        if mf.nines(**group) < 1e-20:
            continue  # The reference cannot tell so likely a loss from a certain one.
        partials, expected = (
            mf.log_loss_probability_grad(**group)[1],
            extended.log_loss_grad(**group),
        )
        least = 1e-6 * abs(expected["failure_rate"]) * group["failure_rate"]
        for name, slope in expected.items():
            scale = max(
                abs(slope), least / (1 if name in ("read_error", "growth") else group[name] or 1)
            )
            if slope:
                yield "log_loss_probability_grad, p ≤ 5", float(abs(partials[name] - slope) / scale)


def chain_errors() -> Errors:
    rng = np.random.default_rng(6)
    for case in range(600):
        chain = random_chain(rng, case % 17, step=case % 2 == 0)
        rates, initial = rates_of(chain), case % 3 % (chain.parity + 1)
        times = reference.laplace(rates, 0, initial)
        methods = ["elimination", "sparse_lu"]
        if case % 2:
            methods.append("closed_form")
        for method in methods:
            yield (
                f"Chain.mttdl, {method}",
                relative_error(chain.mttdl(initial, method), mp.fsum(times)),
            )
        yield "Chain.occupancy", worst_error(chain.occupancy(initial), times)
        s = complex(*log_uniform(rng, 1e-9, 1, 2))
        yield (
            "Chain.laplace",
            worst_error(chain.laplace(s, initial), reference.laplace(rates, s, initial)),
        )
        if chain.parity > 6 or case > 200:
            continue
        *states, loss = reference.distribution(rates, 100, initial)
        yield "Chain.loss_probability", relative_error(chain.loss_probability(100, initial), loss)
        yield "Chain.reliability", relative_error(chain.reliability(100, initial), mp.fsum(states))
        for got, expected in zip(chain.state_probabilities(100, initial), states, strict=True):
            if expected > 1e-250:
                yield "Chain.state_probabilities", relative_error(got, expected)
        partials = chain.log_mttdl_grad(initial)[1]
        for name, expected in reference.chain_log_mttdl_grad(rates, initial).items():
            yield "Chain.log_mttdl_grad", worst_error(partials[name], expected)


def placement_errors() -> Errors:
    for k, group in enumerate(groups(7, 200, 8)):
        group |= {"groups": 1 + 2 * k, "weibull_shape": 0.9}
        expected = float(mp.log(reference.vertical(**group)))
        yield "placement.log_vertical", log_error(mf.placement.log_vertical(**group), expected)


def plot(path: Path) -> None:
    from matplotlib.figure import Figure

    parities = range(1, 17)
    errors: dict[str, list[float]] = {"numpy.linalg.solve": [], "mttdl_fast.mttdl": []}
    for parity in parities:
        group = RAID | {"parity": parity, "failure_rate": mf.units.afr_to_rate(0.01)}
        general = np.linalg.solve(mf.Chain.mds(**group).matrix(), np.eye(parity + 1)[0]).sum()
        for column, got in zip(errors.values(), (general, mf.mttdl(**group)), strict=True):
            column.append(relative_error(got, reference.mttdl(**group)))
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for name, column in errors.items():
        axes.semilogy(parities, column, "o-", label=name)
    axes.set(xlabel="Parity disks", ylabel="Relative error of MTTDL")
    axes.set_title("17 data disks, 1% failures a year, one-day repair")
    axes.legend()
    axes.grid(alpha=0.3)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", type=Path)
    if path := parser.parse_args().plot:
        plot(path)
    print(mf.build_info(), "\n\n| Function | Comparisons | Worst error |\n|---|---|---|")
    of_groups = (mttdl_errors, loss_errors, extended_errors, gradient_errors, loss_gradient_errors)
    for measure in (*of_groups, chain_errors, placement_errors):
        errors: dict[str, list[float]] = {}
        for name, error in measure():
            errors.setdefault(name, []).append(error)
        for name, each in errors.items():
            print(f"| {name} | {len(each):,} | {max(each):.1e} |", flush=True)


if __name__ == "__main__":
    main()
