"""Refuses the effects that a solver does not take, as `EFFECTS` lists them."""

import numbers
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from mttdl_fast._effects import EFFECTS, Effect, Solver
from mttdl_fast._text.messages import option
from mttdl_fast.errors import UnsupportedError

_TAKEN = {
    solver: {name for x in EFFECTS.values() if solver in x.solvers for name in x.keywords}
    for solver in Solver
}


def _is_on(value: Any, effect: Effect) -> bool:
    if isinstance(value, numbers.Real | str | np.ndarray):
        return bool(np.any(value != effect.off))
    return value is not None


def check_one_group(solver: Solver, keywords: Mapping[str, Any]) -> None:
    """Refuse any of these keywords that the solver cannot take for a group by itself."""
    for effect in EFFECTS.values():
        for keyword in effect.keywords:
            if keyword not in _TAKEN[solver] and _is_on(keywords.get(keyword), effect):
                advice = f"choose another {option('repair')}"
                if solver is not Solver.WINDOW or keyword == "weibull_shape":
                    is_exact = keyword in _TAKEN[Solver.CHAIN]
                    advice = "the NumPy metrics do" if is_exact else "only `assess` does"
                raise UnsupportedError(f"{solver.value} cannot take {option(keyword)}; {advice}")


def system_refusal(found: Collection[str]) -> UnsupportedError:
    """The error for the groups of a system that have these effects, which no solver takes."""
    effects = [effect for key, effect in EFFECTS.items() if key in found]
    unsampled = [x for x in effects if Solver.SAMPLER not in x.solvers]
    inexact = " or ".join(x.name for x in effects if x.solvers and Solver.CHAIN not in x.solvers)
    problem = (
        f"{option(unsampled[0].keywords[0])} cannot go with {inexact}: that needs "
        f"{Solver.SAMPLER.value}, which does not take {unsampled[0].name}"
    )
    off = dict.fromkeys(option(x.keywords[0], x.off) for x in unsampled)
    return UnsupportedError(
        f"{problem}. For a result without it, which may be too low, give {' and '.join(off)}"
    )
