"""Simulated failure logs, and their likelihood by brute force. Neither uses the package."""

import itertools
import math
import random
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

YEAR = 8760
PARAMETERS = ("afr", "growth", "burst_share", "burst_size", "unit_variance")


class Truth(NamedTuple):
    afr: float = 0.03
    growth: float = 0
    burst_share: float = 0
    burst_size: float = 2
    unit_variance: float = 0
    units: int = 600
    drives: int = 24
    hours: float = 2 * YEAR
    window: float = 24

    def event_rate(self, down):
        size = 1 - self.burst_share + self.burst_share * self.burst_size
        return self.afr / YEAR / size * (self.drives - down) * (1 + self.growth) ** down


def simulate(truth, seed, jitter=0.0):
    """The hours and the units. The drives of a burst fail up to `jitter` hours apart."""
    rng, rows = random.Random(seed), []
    for unit in range(truth.units):
        variance = truth.unit_variance
        quality = rng.gammavariate(1 / variance, variance) if variance else 1
        now, returns = 0, []
        while now < truth.hours:
            rate = quality * truth.event_rate(len(returns))
            now += rng.expovariate(rate) if rate else math.inf
            if returns and returns[0] < now:
                now = returns.pop(0)
            elif now < truth.hours:
                count = 1 + (rng.random() < truth.burst_share)
                while count > 1 and rng.random() > 1 / (truth.burst_size - 1):
                    count += 1
                for k in range(min(count, truth.drives - len(returns))):
                    rows.append((min(now + jitter * rng.random() * (k > 0), truth.hours), unit))
                    returns.append(now + truth.window)
                assert len(rows) < 10**7, "the growth runs away"
    hours, units = np.array(rows).reshape(-1, 2).T
    return hours, units.astype(int)


def log_likelihood(truth, hours, units, gap=0.5):
    """Tries every reading of the close failures, and integrates over the unit's factor."""
    quiet = truth.units - len(set(units))
    return quiet * _unit_log_likelihood(truth, [], gap) + sum(
        _unit_log_likelihood(truth, sorted(hours[units == unit]), gap) for unit in set(units)
    )


def _unit_log_likelihood(truth, times, gap):
    def down_at(moment, count=None):
        return sum(0 <= moment - time < truth.window for time in times[:count])

    edges = sorted({0, truth.hours, *times, *(min(x + truth.window, truth.hours) for x in times)})
    load = sum(
        truth.event_rate(down_at((a + b) / 2)) * (b - a) for a, b in itertools.pairwise(edges)
    )
    ways = [
        (True, False) if k and x - times[k - 1] <= gap else (True,) for k, x in enumerate(times)
    ]
    clusters = ways.count((True,))

    def waiting(k, chance_events):
        """The method's limit on a chance event, where the rate is lower after its cluster."""
        end = next((x for x in range(k, len(times)) if ways[x] == (True,)), len(times))
        fall = truth.event_rate(down_at(times[k], k)) - truth.event_rate(
            down_at(times[end - 1], end)
        )
        quality = (1 + truth.unit_variance * (clusters + chance_events)) / (
            1 + truth.unit_variance * load
        )
        return (1 + max(fall * quality * gap, 0) ** 4) ** -0.25

    by_events = {}
    for begins in itertools.product(*ways):
        starts = [k for k, begin in enumerate(begins) if begin]
        close = [k for k in starts if ways[k] != (True,)]
        chance = math.prod(waiting(k, count) for count, k in enumerate(close))
        for first, end in itertools.pairwise([*starts, len(times)]):
            fills = down_at(times[end - 1], end) == truth.drives
            chance *= truth.event_rate(down_at(times[first], first))
            chance *= _size_chance(truth, end - first, fills) / gap ** (end - first - 1)
        by_events[len(starts)] = by_events.get(len(starts), 0) + chance
    return math.log(sum(x * _moment(truth.unit_variance, n, load) for n, x in by_events.items()))


def _size_chance(truth, size, or_more):
    if size == 1:
        return 1 if or_more else 1 - truth.burst_share
    more = (truth.burst_size - 2) / (truth.burst_size - 1)
    return truth.burst_share * more ** (size - 2) * (1 if or_more else 1 - more)


def _moment(variance, events, load):
    if variance == 0:
        return math.exp(-load)
    shape = 1 / variance

    def integrand(log_u):
        log_density = shape * (math.log(shape) + log_u - math.exp(log_u)) - math.lgamma(shape)
        return math.exp(log_density + events * log_u - load * math.exp(log_u))

    peak = math.log((shape + events) / (shape + load))
    sides = (-np.inf, peak), (peak, peak + 8)
    return sum(integrate.quad(integrand, *side, epsabs=0, epsrel=1e-11)[0] for side in sides)


def weibull_lives(shape, scale, count, seed, late=0.0, watch=0.6):
    """Exits, whether each is a failure, and entries. Both `late` and `watch` are of the scale."""
    rng = np.random.default_rng(seed)
    lives = stats.weibull_min.rvs(shape, scale=scale, size=count, random_state=rng)
    entries = late * scale * rng.random(count)
    ends = entries + watch * scale * rng.random(count)
    seen = lives > entries
    return np.minimum(lives, ends)[seen], (lives < ends)[seen], entries[seen]


class Study(NamedTuple):
    truth: Truth
    jitter: float = 0.0
    dates_only: bool = False

    def log(self, seed):
        hours, units = simulate(self.truth, seed, self.jitter)
        return (hours // 24 * 24 if self.dates_only else hours), units


# Growth much above these would run away: a unit's new drives would fail at once, for ever.
NODES = Truth(0.03, 1.1, 0.044, 3.4, 0.8, units=2000, drives=12)
STUDIES = {
    "every effect": Study(NODES, jitter=0.2),
    "every effect, by date": Study(NODES, dates_only=True),
    "pods, by date": Study(Truth(0.02, 0.3, 0.03, 2.5, 0.8, units=800, drives=60), dates_only=True),
    "growth alone": Study(Truth(growth=2, units=2000, drives=12)),
    "bursts alone": Study(Truth(burst_share=0.1, burst_size=3.4), jitter=0.2),
    "bursts that fill units": Study(Truth(burst_share=0.1, burst_size=8, units=200, drives=12)),
    "bad batches alone": Study(Truth(unit_variance=3)),
    "bad batches, by date": Study(Truth(unit_variance=3), dates_only=True),
    "independent": Study(Truth()),
    "about 40 failures": Study(NODES._replace(units=55)),
}
