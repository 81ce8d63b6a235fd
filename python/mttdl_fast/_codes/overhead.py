"""Average read overhead, and its effect on the speed of repair."""

import numpy as np
from numpy.typing import ArrayLike

from mttdl_fast._calls.arguments import Rule, broadcast_shape, reject
from mttdl_fast._calls.pairing import agreed_labels
from mttdl_fast._calls.routine import unwrapped
from mttdl_fast._calls.types import Floats, Result
from mttdl_fast.errors import InputError

_READS = Rule("reads", "at least 1", lowest=1)
_DISKS = Rule("disks", "a whole number of at least 1", lowest=1, whole=True)
_FAILURES = Rule("failures", "a whole number of at least 0", whole=True)


def average_read_overhead(reads: ArrayLike, *, disks: ArrayLike, failures: ArrayLike) -> Result:
    """Return Φ, the mean number of blocks read to serve one data block.

    The paper's hypergeometric sum equals ``1 + (mean(reads) - 1) * failures / disks`` at every
    code length, which is what is computed.

    Parameters
    ----------
    reads
        The access pattern: along the last axis, how many blocks it takes to rebuild each data
        block. A scalar stands for all of them, as `data` does for an MDS code. Leading axes
        broadcast with the other arguments.
    disks
        Data and parity disks together.
    failures
        Failed disks, from 0 to `disks`.
    """
    agreed_labels({"disks": disks, "failures": failures}, {"reads": reads})
    pattern = np.atleast_1d(_READS.owned(reads))
    total, failed = _DISKS.owned(disks), _FAILURES.owned(failures)
    if pattern.shape[-1] == 0:
        raise InputError("reads must have an entry for at least one data block")
    broadcast_shape({"reads": pattern.shape[:-1], "disks": total.shape, "failures": failed.shape})
    reject(failed > total, "failures", failed, "not exceed disks")
    longest = pattern.max(axis=-1)
    reject(longest > total, "reads", longest, "not exceed disks")
    reject(total < pattern.shape[-1], "disks", total, "be at least the number of entries in reads")
    return unwrapped(1 + (pattern.mean(axis=-1) - 1) * failed / total)


def uniform_overhead(reads: int, disks: int, states: int) -> Floats:
    """Return Φ at 0..states - 1 failures where every data block is rebuilt from `reads` blocks."""
    return np.asarray(average_read_overhead(reads, disks=disks, failures=np.arange(states)))


def repair_speedup(overhead: Floats, mds_overhead: Floats) -> Floats:
    """Return log(i Φ_i of the MDS code) / log(i Φ_i) for i = 1, 2, ... failures."""
    failures = np.arange(1, overhead.size)
    log_code, log_mds = np.log(failures * overhead[1:]), np.log(failures * mds_overhead[1:])
    # Mirroring gives 0 / 0 at one failure, but it is the MDS code, so it repairs as fast.
    differs = log_code != log_mds
    if np.any(differs & (log_code == 0)):
        raise InputError(
            "bandwidth_gain cannot be used with a read overhead of 1 at one failure, for which "
            "the repair rate would be infinite; leave it out and set repair_rate instead"
        )
    speedup: Floats = np.divide(log_mds, log_code, out=np.ones_like(log_code), where=differs)
    return speedup
