"""What completes the losses of a layout."""

from typing import Any

import numpy as np

from mttdl_fast._chain.chain import Chain
from mttdl_fast._study.conditions import Conditions, group_keywords
from mttdl_fast._text.messages import InputError, option
from mttdl_fast.codes._layout import Layout


def loss_causes(layout: Layout, conditions: Conditions) -> dict[str, float]:
    """The shares of one group's losses within the mission, by the event that completes them."""
    group = group_keywords(conditions)
    if group["read_error"] == 0:
        return {"drive_failures": 1.0, "read_error": 0.0}
    del group["groups"]
    code = layout.code()

    def chain_with(**changes: Any) -> Chain:
        try:
            return code.chain(**group | changes)
        except ValueError:  # the options are checked, so only a rate's overflow is left
            raise InputError(
                f"{option('growth')} takes the failure rate of {layout.name} beyond any number; "
                f"cap it with {option('max_afr')}"
            ) from None

    chain = chain_with()
    shares = chain.loss_shares(time=conditions["mission_hours"])
    # An LRC's loss rates also hold undecodable patterns: those remain when reads are perfect.
    undecodable = chain_with(read_error=0.0).loss
    by_failure = np.divide(
        undecodable, chain.loss, out=np.ones(len(chain.loss)), where=chain.loss > 0
    )
    return {
        "drive_failures": float(shares[-1] + shares[:-1] @ by_failure),
        "read_error": float(shares[:-1] @ (1 - by_failure)),
    }
