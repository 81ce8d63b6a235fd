"""Seeded designs and chains that span the ranges which the accuracy claims name."""

import math

import numpy as np

import mttdl_fast as mf

RAID = {"data": 17, "parity": 3, "failure_rate": 4e-6, "repair_rate": 1 / 24}
RATES = ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")


def log_uniform(rng, low, high, size=None):
    return np.exp(rng.uniform(math.log(low), math.log(high), size))


def random_group(rng, most_parity=16):
    def one_of(*options):
        return float(options[rng.integers(len(options))])

    return {
        "data": int(log_uniform(rng, 1, 300)),
        "parity": int(rng.integers(most_parity + 1)),
        "failure_rate": float(log_uniform(rng, 1e-8, 1e-2)),
        "repair_rate": float(log_uniform(rng, 1e-4, 10)),
        "growth": one_of(0, rng.uniform(0, 20), log_uniform(rng, 1e-9, 1)),
        "max_failure_rate": one_of(math.inf, log_uniform(rng, 1e-3, 1)),
        "read_error": one_of(0, 0, log_uniform(rng, 1e-18, 1), rng.uniform(), 1),
    }


def random_groups(seed, count, most_parity=16):
    rng = np.random.default_rng(seed)
    return [random_group(rng, most_parity) for _ in range(count)]


def columns(groups):
    return {name: np.array([group[name] for group in groups]) for name in groups[0]}


def random_chain(rng, parity, step=True, loss=True):
    """Stiff or not, with about a third of the optional rates absent."""

    def rates(low, high, wanted=True):
        present = rng.uniform(size=parity + 1) < (0.7 if wanted else 0)
        return log_uniform(rng, low, high, parity + 1) * present

    fastest = float(log_uniform(rng, 1e-5, 10))
    repairs = np.arange(parity + 1) > 0
    return mf.Chain(
        log_uniform(rng, fastest * 1e-3, fastest, parity + 1),
        rates(1e-4, 10, rng.uniform() < 0.7) * repairs,
        rates(1e-4, 10, step) * repairs,
        rates(1e-14, 1e-3, loss and rng.uniform() < 0.7),
    )
