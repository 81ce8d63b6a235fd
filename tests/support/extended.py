"""References for bursts, degraded starts, lazy repair and disasters.

The full matrix has an entry for each size of burst out of each state, written from the definition.
It shares nothing with the package's O(p) recurrence.
"""

import math
from fractions import Fraction

import mpmath as mp
import numpy as np

import cases
import reference

CAUSES = ("drive_failures", "read_error", "burst", "disaster")
DEFAULTS = {
    **{"growth": 0, "max_failure_rate": math.inf, "read_error": 0, "repair": "concurrent"},
    **{"groups": 1, "failed": 0, "repair_threshold": 1, "disaster_rate": 0},
    **{"burst_share": 0, "burst_size": 2},
}
SLOPES = (*cases.RATES, "disaster_rate", "burst_share", "burst_size")


class Model:
    """Give `data` and `parity`, or `disks` and the `shares` of patterns that a code recovers."""

    def __init__(self, **group):
        if "shares" not in group:
            group |= {"disks": group["data"] + group["parity"]}
            group |= {"shares": [Fraction(1)] * (group["parity"] + 1)}
        self.q = [*map(reference.exactly, group.pop("shares")), 0]
        self.states = len(self.q) - 1
        for name, value in (DEFAULTS | group).items():
            setattr(self, name, value if name == "repair" else mp.mpf(value))

    def unreadable(self, j):
        """The chance that the rebuild from state j is lost to a read error."""
        error = 1 - (1 - self.read_error) ** (self.disks - j)
        return (1 - self.q[j + 1] / self.q[j]) * error if j else 0

    def generator(self, by_cause=False, disasters=True):
        b, s = self.burst_share, self.burst_size
        c = (s - 2) / (s - 1)
        matrix = mp.zeros(self.states + (len(CAUSES) if by_cause else 1))

        def add(i, to, rate):
            to = self.states + by_cause * CAUSES.index(to) if isinstance(to, str) else to
            matrix[i, to] += rate
            matrix[i, i] -= rate

        for i in range(self.states):
            rate = reference.logistic_rate(self.failure_rate, self.growth, self.max_failure_rate, i)
            events = (self.disks - i) * rate / (1 - b + b * s)
            for j in range(i + 1, self.states + 1):
                chance = 1 - b if j == i + 1 else b * (1 - c) * c ** (j - i - 2)
                survived = self.q[j] / self.q[i]
                add(
                    i, "drive_failures" if j == i + 1 else "burst", events * chance * (1 - survived)
                )
                if j < self.states:
                    add(i, "read_error", events * chance * survived * self.unreadable(j))
                    add(i, j, events * chance * survived * (1 - self.unreadable(j)))
            add(i, "burst", events * b * c ** (self.states - i - 1))  # all that go further still
            add(i, "disaster", disasters * self.disaster_rate / self.groups)
            if i >= self.repair_threshold:
                crews = i if self.repair in ("concurrent", "parallel") else 1
                add(
                    i,
                    0 if self.repair in ("concurrent", "batch") else i - 1,
                    crews * self.repair_rate,
                )
        return matrix

    def mttdl(self):
        live = self.generator()[: self.states, : self.states]
        times = mp.lu_solve(-live, mp.ones(self.states, 1))
        return (1 - self.unreadable(int(self.failed))) * times[int(self.failed)] / self.groups

    def losses(self, time, by_cause=False):
        """By cause, the chances that the first group is lost, and that any one other is."""
        end = mp.expm(self.generator(by_cause) * time)
        at_once = self.unreadable(int(self.failed))
        first = (1 - at_once) * end[int(self.failed), self.states :]
        first[0, CAUSES.index("read_error") * by_cause] += at_once
        return first, end[0, self.states :]

    def loss_probability(self, time):
        first, other = self.losses(mp.mpf(time))
        return 1 - (1 - first[0]) * (1 - other[0]) ** (self.groups - 1)


def mttdl(digits=reference.DIGITS, **group):
    with mp.workdps(digits):
        return Model(**group).mttdl()


def loss_probability(time, **group):
    """With more digits until the result stands well clear of the last one."""
    digits = 40
    while True:
        with mp.workdps(digits + 40):
            loss = Model(**group).loss_probability(time)
            if loss > mp.mpf(10) ** (20 - digits):
                return loss
        digits *= 3


def loss_causes(time, digits=200, **group):
    with mp.workdps(digits):
        model = Model(**group)
        first, other = model.losses(mp.mpf(time), by_cause=True)
        losses = first + (model.groups - 1) * other
        return {cause: x / mp.fsum(losses) for cause, x in zip(CAUSES, losses, strict=True)}


def log_mttdl_grad(group):
    with mp.workdps(reference.SLOPE_DIGITS):
        base = mp.log(Model(**group).mttdl())

        def slope(name):
            value = (DEFAULTS | group)[name]
            if value == math.inf:
                return 0
            moved = Model(**group | {name: mp.mpf(value) + reference.STEP}).mttdl()
            return mp.chop((mp.log(moved) - base) / reference.STEP, mp.mpf(10) ** -90)

        return {name: slope(name) for name in SLOPES}


def log_loss_grad(time, digits=160, **group):
    """One-sided differences of the matrix exponential, for losses above about 1e-50."""
    with mp.workdps(digits):
        step = mp.mpf(10) ** -30
        values = DEFAULTS | group | {"time": time}

        def log_loss(time, **group):
            return mp.log(Model(**group).loss_probability(time))

        base = log_loss(**values)
        slopes = {"max_failure_rate": 0}
        for name in (*SLOPES, "time"):
            if values[name] != math.inf:
                # At 0, a loss of 1e-50 may move in proportion to the step.
                moved = step * (values[name] or mp.exp(base))
                slopes[name] = (log_loss(**values | {name: values[name] + moved}) - base) / moved
        return slopes


def random_conditions(rng, parity):
    """Each is at its default in about half of the cases."""

    def one_of(*options):
        return options[rng.integers(len(options))]

    def some(low, high):
        return float(cases.log_uniform(rng, low, high))

    return {
        "groups": one_of(1, 1, 2, int(some(1, 1e6))),
        "failed": one_of(0, 0, parity, int(rng.integers(parity + 1))),
        "repair_threshold": one_of(1, int(rng.integers(1, parity + 3))),
        "disaster_rate": one_of(0.0, 0.0, some(1e-12, 1e-2), some(1e-40, 1e-12)),
        "burst_share": one_of(0.0, 0.0, 1.0, rng.uniform(), some(1e-3, 0.3), some(1e-30, 1e-3)),
        "burst_size": one_of(2.0, rng.uniform(2, 6), 2 + some(1e-9, 1e4)),
    }


def random_groups(seed, count, most_parity=16):
    rng = np.random.default_rng(seed)
    groups = (cases.random_group(rng, most_parity) for _ in range(count))
    return [group | random_conditions(rng, group["parity"]) for group in groups]


def long_log_mttdl(data, parity, failure_rate, repair_rate, burst_share, burst_size):
    """For concurrent repair, where a cycle from state 0 meets each state at most once.

    It goes up the states with the chance of reaching each, where the package comes down.
    """
    with mp.workdps(40):
        b, s = mp.mpf(burst_share), mp.mpf(burst_size)
        c = (s - 2) / (s - 1)
        arriving, beyond, time = mp.mpf(1), mp.mpf(0), mp.mpf(0)
        for i in range(parity + 1):
            events = (data + parity - i) * mp.mpf(failure_rate) / (1 - b + b * s)
            stay = arriving / (events + i * mp.mpf(repair_rate))
            time += stay
            landing, beyond = beyond * (1 - c), beyond * c + stay * events * b
            arriving = stay * events * (1 - b) + landing
        return float(mp.log(time / (arriving + beyond)))
