"""The library's answers for a layout, in the forms that the commands report."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mttdl_fast import Chain, codes, log_loss_probability, log_mttdl, loss_probability, mttdl, units
from mttdl_fast._cli import formats
from mttdl_fast._cli.conditions import Conditions, library_arguments
from mttdl_fast._cli.errors import InputError
from mttdl_fast._cli.layouts import Layout
from mttdl_fast._cli.records import Columns
from mttdl_fast._warnings import held_back

RESULT_KEYS = ("mttdl_hours", "log10_mttdl_hours", "loss_probability", "nines")


def evaluate(layout: Layout, conditions: Conditions) -> dict[str, Any]:
    """The results by RESULT_KEYS. A value that no double holds is NaN; its logarithm remains."""
    arguments = library_arguments(conditions)
    mission = conditions["mission_hours"]
    # A value is computed apart from its logarithm, which would round away its last digits.
    with held_back():
        if layout.local_groups:
            groups = arguments.pop("groups")
            chain = _chain(layout, arguments)
            hours, log_hours = chain.mttdl() / groups, chain.log_mttdl() - np.log(groups)
            log_loss = units.fleet_log_loss(chain.log_loss_probability(mission), groups)
            loss = np.exp(log_loss)
        else:
            arguments |= {"data": layout.data, "parity": layout.parity}
            hours, log_hours = mttdl(**arguments), log_mttdl(**arguments)
            log_loss = log_loss_probability(**arguments, time=mission)
            loss = np.exp(log_loss)
            if np.any(loss):
                loss = loss_probability(**arguments, time=mission)
    if not (np.isfinite(log_hours).all() and np.isfinite(log_loss).all()):
        raise InputError(f"{layout.name} has no finite result under these options")
    values = (
        _or_nan(hours),
        log_hours / formats.LN10,
        _or_nan(loss),
        np.abs(log_loss) / formats.LN10,
    )
    return dict(zip(RESULT_KEYS, values, strict=True))


def _or_nan(value: Any) -> Any:
    return np.where(np.isfinite(value) & (value >= np.finfo(float).tiny), value, np.nan)


def _chain(layout: Layout, arguments: dict[str, Any]) -> Chain:
    build: Callable[..., Chain] = partial(Chain.mds, data=layout.data, parity=layout.parity)
    if layout.local_groups:
        build = _lrc(layout).chain
    try:
        return build(**arguments)
    except ValueError:  # the options are checked, so only a rate's overflow is left
        raise InputError(
            f"--growth takes the failure rate of {layout.name} beyond any number; "
            "cap it with --max-afr"
        ) from None


@lru_cache(maxsize=1)  # a sweep asks for one code many times in a row
def _lrc(layout: Layout) -> codes.Code:
    return codes.lrc(layout.data, layout.local_groups, 1, layout.global_parity)


def loss_causes(layout: Layout, conditions: Conditions) -> dict[str, float]:
    """The shares of one group's losses within the mission, by the event that completes them."""
    arguments = library_arguments(conditions)
    if arguments["read_error"] == 0:
        return {"drive_failures": 1.0, "read_error": 0.0}
    del arguments["groups"]
    chain = _chain(layout, arguments)
    shares = chain.loss_shares(time=conditions["mission_hours"])
    # An LRC's loss rates also hold undecodable patterns: those remain when reads are perfect.
    undecodable = _chain(layout, arguments | {"read_error": 0.0}).loss
    by_failure = np.divide(
        undecodable, chain.loss, out=np.ones(len(chain.loss)), where=chain.loss > 0
    )
    return {
        "drive_failures": float(shares[-1] + shares[:-1] @ by_failure),
        "read_error": float(shares[:-1] @ (1 - by_failure)),
    }


def result_table(results: Columns) -> dict[str, list[str]]:
    return {
        "MTTDL (years)": list(map(formats.years, results["log10_mttdl_hours"])),
        "Loss probability": list(map(formats.loss, results["nines"])),
        "Nines": list(map(formats.nines, results["nines"])),
    }
