"""High-precision references. They share no code and no recurrence with the package.

A chain here is a list of (forward, reset, step, loss) rates, one for each state. It is turned into
its full matrix, which mpmath then solves or exponentiates with hundreds of digits.
"""

import decimal
import math
from decimal import Decimal

import mpmath as mp
import numpy as np

DIGITS = 400
SLOPE_DIGITS = 500
STEP = mp.mpf(10) ** -120
REPAIRS = ("concurrent", "batch", "parallel", "serial")


def logistic_rate(failure_rate, growth, cap, failed):
    factor = (1 + growth) ** failed
    return failure_rate * factor / (1 + (factor - 1) * failure_rate / cap)


def group_rates(
    number,
    *,
    data,
    parity,
    failure_rate,
    repair_rate,
    growth=0.0,
    max_failure_rate=math.inf,
    read_error=0.0,
    repair="concurrent",
):
    """The chain of a group as the paper defines it, in the number type `number`."""
    data, parity, zero = int(data), int(parity), number(0)
    chain = []
    for i in range(parity + 1):
        rate = logistic_rate(number(failure_rate), number(growth), number(max_failure_rate), i)
        forward, loss = (data + parity - i) * rate, zero
        if i == parity - 1:
            clean = (1 - number(read_error)) ** data
            forward, loss = forward * clean, forward * (1 - clean)
        fix = number(repair_rate) * (i if repair in ("concurrent", "parallel") else min(i, 1))
        chain.append(
            (forward, fix, zero, loss) if repair in REPAIRS[:2] else (forward, zero, fix, loss)
        )
    return chain


def exactly(share):
    return mp.mpf(share.numerator) / share.denominator


def code_rates(
    *,
    disks,
    shares,
    failure_rate,
    repair_rate,
    growth=0.0,
    max_failure_rate=math.inf,
    read_error=0.0,
    repair="concurrent",
):
    """The chain of a code that recovers these shares of the patterns of 0, 1, ... failures."""
    shares, chain = [*map(exactly, shares), 0], []
    for i in range(len(shares) - 1):
        rate = logistic_rate(*map(mp.mpf, (failure_rate, growth, max_failure_rate)), i)
        # A read error in the rebuild counts as one more failure.
        error = 1 - (1 - mp.mpf(read_error)) ** (disks - i - 1)
        onward = shares[i + 1] and ((1 - error) * shares[i + 1] + error * shares[i + 2]) / shares[i]
        fix = mp.mpf(repair_rate) * (i if repair in ("concurrent", "parallel") else min(i, 1))
        fixes = (fix, 0) if repair in REPAIRS[:2] else (0, fix)
        chain.append(((disks - i) * rate * onward, *fixes, (disks - i) * rate * (1 - onward)))
    return chain


def code_mttdl(digits=DIGITS, **code):
    with mp.workdps(digits):
        return chain_mttdl(code_rates(**code), digits=digits)


def rates_of(chain):
    """The rates of one of the package's chains."""
    columns = (chain.forward, chain.reset, chain.step, chain.loss)
    return [tuple(mp.mpf(float(x)) for x in state) for state in zip(*columns, strict=True)]


def generator(chain, by_cause=False):
    """Row i holds the rates out of state i. Data loss comes last, as one state or one a cause."""
    states = len(chain)
    size = states + (states + 1 if by_cause else 1)
    matrix = mp.zeros(size)
    for i, (forward, reset, step, loss) in enumerate(chain):
        onward = i + 1 if i + 1 < states else size - 1
        lost = states + i if by_cause else states
        for target, rate in ((onward, forward), (0, reset), (max(i - 1, 0), step), (lost, loss)):
            matrix[i, target] += rate
            matrix[i, i] -= rate
    return matrix


def _start(initial, size):
    shares = [0] * initial + [1] if isinstance(initial, int) else [float(x) for x in initial]
    return mp.matrix(shares + [0] * (size - len(shares)))


def laplace(chain, s=0, initial=0, digits=DIGITS):
    with mp.workdps(digits):
        states = len(chain)
        matrix = mp.mpmathify(s) * mp.eye(states) - generator(chain)[:states, :states].T
        return list(mp.lu_solve(matrix, _start(initial, states)))


def chain_mttdl(chain, initial=0, digits=DIGITS):
    with mp.workdps(digits):
        return mp.fsum(laplace(chain, 0, initial, digits))


def mttdl(groups=1, digits=DIGITS, **group):
    with mp.workdps(digits):
        return chain_mttdl(group_rates(mp.mpf, **group), digits=digits) / groups


def distribution(chain, time, initial=0, by_cause=False, digits=DIGITS):
    """The chance of each state at `time`, to `digits` decimal places."""
    with mp.workdps(digits):
        matrix = generator(chain, by_cause)
        return list(_start(initial, matrix.rows).T * mp.expm(matrix * mp.mpf(time)))


def loss_probability(time, groups=1, **group):
    """With more digits until the result stands well clear of the last one."""
    digits = 60
    while True:
        with mp.workdps(digits + 40):
            loss = distribution(group_rates(mp.mpf, **group), time, digits=digits + 40)[-1]
            if loss > mp.mpf(10) ** (20 - digits):
                return 1 - (1 - loss) ** groups
        digits *= 3


def long_log_mttdl(**group):
    """For chains too long for a matrix, from the flows of a system that is renewed at each loss.

    Going down from the last state, the flow across each cut gives the time in the state below it;
    MTTDL is the total time for each unit of flow into data loss.
    """
    with decimal.localcontext(prec=50, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN):
        chain = group_rates(Decimal, **group)
        returning = lost = chain[-1][0]  # for a unit of time in the last state
        time, total = Decimal(1), Decimal(0)
        for i in range(len(chain) - 1, -1, -1):
            _, reset, step, loss = chain[i]
            total += time
            lost += time * loss
            returning += time * (reset + loss)
            if i > 0:
                time = (returning + time * step) / chain[i - 1][0]
        return float((total / lost).ln())


def window_loss_probability(data, parity, failure_rate, repair_rate, time, groups):
    with mp.workdps(700):
        disks = data + parity
        clean = mp.exp(-mp.mpf(failure_rate) / repair_rate)
        survives = mp.fsum(
            mp.binomial(disks, j) * (1 - clean) ** j * clean ** (disks - j)
            for j in range(parity + 1)
        )
        return 1 - survives ** (mp.mpf(time) * repair_rate * groups)


def log_mttdl_grad(group, mttdl=mttdl):
    """One-sided differences of the full-matrix solve, with a step far below a double's digits."""
    with mp.workdps(SLOPE_DIGITS):
        base = mp.log(mttdl(**group, digits=SLOPE_DIGITS))

        def slope(name):
            if group.get(name) == math.inf:
                return 0
            moved = group | {name: mp.mpf(group[name]) + STEP}
            change = (mp.log(mttdl(**moved, digits=SLOPE_DIGITS)) - base) / STEP
            return mp.chop(change, mp.mpf(10) ** -100)

        return {
            name: slope(name)
            for name in ("failure_rate", "repair_rate", "growth", "max_failure_rate", "read_error")
        }


def chain_log_mttdl_grad(rates, initial):
    with mp.workdps(SLOPE_DIGITS):
        base = mp.log(chain_mttdl(rates, initial, SLOPE_DIGITS))
        slopes = np.zeros((len(rates), 4))
        for state, kind in np.ndindex(slopes.shape):
            moved = [list(each) for each in rates]
            moved[state][kind] += STEP
            change = mp.log(chain_mttdl(moved, initial, SLOPE_DIGITS)) - base
            slopes[state, kind] = mp.chop(change / STEP, mp.mpf(10) ** -100)
        return dict(zip(("forward", "reset", "step", "loss"), slopes.T, strict=True))


def node_steady_state(groups, failure_rate, repair_rate, growth, max_failure_rate):
    """π, θ, θ_F and λ_avg, each summed as the paper prints it."""
    numbers = [mp.mpf(x) for x in (failure_rate, growth, max_failure_rate)]
    rates = [logistic_rate(*numbers, j) for j in range(groups + 1)]
    weights = [mp.mpf(1)]
    for j in range(groups):
        weights.append(weights[-1] * (groups - j) * rates[j] / repair_rate)
    total = mp.fsum(weights)
    pi = [weight / total for weight in weights]
    theta = [(groups - j) * x / groups for j, x in enumerate(pi)]
    failed = mp.fsum(j * x / groups for j, x in enumerate(pi))
    return pi, theta, failed, mp.fdot(rates, theta)


def vertical(data, parity, weibull_shape, read_error=0.0, repair="concurrent", **node):
    with mp.workdps(60):
        _, theta, failed, average = node_steady_state(**node)
        group = {"data": data, "failure_rate": average, "repair_rate": node["repair_rate"]}
        group |= {"read_error": read_error, "repair": repair}
        disks = data + parity
        return mp.fsum(
            mp.binomial(disks, down)
            * failed**down
            * mp.fsum(theta) ** (disks - down)
            * mttdl(**group, parity=parity - down)
            for down in range(parity + 1)
        ) / mp.mpf(node["groups"]) ** (1 / mp.mpf(weibull_shape))


def relative_error(got, expected):
    if got == expected:
        return 0.0
    if expected == 0 or not mp.isfinite(got):
        return math.inf
    with mp.workdps(60):
        return float(abs((mp.mpmathify(got) - expected) / expected))


def worst_error(got, expected):
    return max(relative_error(a, b) for a, b in zip(got, expected, strict=True))
