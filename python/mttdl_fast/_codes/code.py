"""A code as a table by number of failures, and the chain that follows from it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import Rule, as_numbers, broadcast_shape, reject, whole_number
from mttdl_fast._calls.pairing import agreed_labels
from mttdl_fast._calls.signatures import spelled_out
from mttdl_fast._calls.types import Floats
from mttdl_fast._chain.chain import Chain, code_chain
from mttdl_fast._codes.overhead import repair_speedup, uniform_overhead
from mttdl_fast._parameters import Growth, Repair
from mttdl_fast.errors import InputError

MAX_PARITY = 10_000_000

_Scalar = TypeVar("_Scalar", bound=np.generic)


class Code:
    """An erasure code, described by what it survives and what it costs to read.

    Each table is indexed by the number of failed disks, and ends at the most failures that the
    code can survive. A Code is immutable.

    Parameters
    ----------
    data, parity
        The numbers of data disks and of all parity disks.
    recoverability
        The share of failure patterns that lose no data, from 1 at no failures downward. It is 0
        past the end. Give `fractions.Fraction` entries for shares too close to 1 for a float.
    read_overhead
        The mean number of blocks read to serve one data block, as long as `recoverability`.
        Only `bandwidth_gain` needs it.
    mds_read_overhead
        The overhead that `read_overhead` is compared with for repair rates. The default is that
        of the MDS code with the same `data` and `parity`.
    name
        A label for plots and reports.
    """

    __module__ = "mttdl_fast.codes"

    def __init__(
        self,
        data: int,
        parity: int,
        recoverability: ArrayLike | Sequence[Fraction],
        read_overhead: ArrayLike | None = None,
        *,
        mds_read_overhead: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        self._data = whole_number("data", data, 1)
        self._parity = whole_number("parity", parity, 0, MAX_PARITY)
        self._name = f"{self._data}+{self._parity} code" if name is None else str(name)

        agreed_labels(
            {
                "recoverability": recoverability,
                "read_overhead": read_overhead,
                "mds_read_overhead": mds_read_overhead,
            }
        )
        table = _checked_recoverability(recoverability, self._parity)
        shares = table[table > 0]
        following = np.append(shares[1:], 0)
        self._recoverability = shares.astype(np.float64)
        self._unrecoverability = (1 - shares).astype(np.float64)
        self._survival = (following / shares).astype(np.float64)
        self._fatal = ((shares - following) / shares).astype(np.float64)
        too_rare = (following < shares) & (self._fatal < np.finfo(np.float64).tiny)
        reject(too_rare, "recoverability", self._fatal, "fall by 0 or by at least 2.3e-308")
        self._standard_error = np.zeros(shares.size)

        self._read_overhead = self._checked_overhead("read_overhead", read_overhead, table.size)
        self._mds_read_overhead = self._checked_overhead(
            "mds_read_overhead", mds_read_overhead, table.size
        )

    @property
    def data(self) -> int:
        """The number of data disks."""
        return self._data

    @property
    def parity(self) -> int:
        """The number of parity disks of all kinds."""
        return self._parity

    @property
    def disks(self) -> int:
        """Data and parity disks together."""
        return self._data + self._parity

    @property
    def name(self) -> str:
        """A label for plots and reports."""
        return self._name

    @property
    def recoverability(self) -> Floats:
        """The share of failure patterns that lose no data."""
        return _read_only(self._recoverability)

    @property
    def unrecoverability(self) -> Floats:
        """``1 - recoverability``, accurate even where recoverability rounds to 1."""
        return _read_only(self._unrecoverability)

    @property
    def standard_error(self) -> Floats:
        """The sampling error of both shares; 0 exactly where they were not sampled."""
        return _read_only(self._standard_error)

    @property
    def exact(self) -> NDArray[np.bool_]:
        """False where the shares were sampled, True where they were counted or given."""
        return _read_only(self._standard_error == 0)

    @property
    def read_overhead(self) -> Floats | None:
        """The mean number of blocks read to serve one data block, if it is known."""
        return None if self._read_overhead is None else _read_only(self._read_overhead)

    def repair_rates(self, repair_rate: ArrayLike, bandwidth_gain: ArrayLike = 1.0) -> Floats:
        """Return the paper's μ_0, μ_1, ... on the last axis: the rates at 1, 2, ... failures.

        With i failures the rate is ``δ μ log(i Φ_i of the MDS code) / log(i Φ_i)``, where μ is
        `repair_rate`, δ is `bandwidth_gain` and Φ is the read overhead. Both arguments broadcast.
        """
        agreed_labels({"repair_rate": repair_rate, "bandwidth_gain": bandwidth_gain})
        rate = Rule("repair_rate").owned(repair_rate)
        gain = Rule("bandwidth_gain").owned(bandwidth_gain)
        broadcast_shape({"repair_rate": rate.shape, "bandwidth_gain": gain.shape})
        return np.multiply.outer(rate * gain, self._repair_speedup())

    @spelled_out()
    def chain(
        self,
        failure_rate: ArrayLike,
        repair_rate: ArrayLike,
        read_error: ArrayLike = 0.0,
        repair: Repair = "concurrent",
        bandwidth_gain: ArrayLike | None = None,
        linear_read_error: bool = False,
        **growth: Unpack[Growth],
    ) -> Chain:
        """Return the Markov chain whose state is the number of failed disks.

        The numeric arguments broadcast into the batch of the chain.

        Parameters
        ----------
        failure_rate, repair_rate, repair
            As for `mttdl_fast.mttdl`.
        read_error
            η, the chance of an unrecoverable error in reading one whole disk. It loses data as
            often as one more failure would.
        bandwidth_gain
            δ. If given, the repair rates are those of `repair_rates`; None leaves `repair_rate`
            as it is. The paper gives an MDS code δ = 1.
        linear_read_error
            Take the chance of an error in k disks as k η, as the paper's table does, in place of
            1 - (1 - η)^k.
        """
        repair_scale = np.ones(self._survival.size)
        if bandwidth_gain is not None:
            repair_scale[1:] = self._repair_speedup()
        return code_chain(
            disks=self.disks,
            survival=self._survival,
            fatal=self._fatal,
            repair_scale=repair_scale,
            failure_rate=failure_rate,
            repair_rate=repair_rate,
            read_error=read_error,
            repair=repair,
            linear_read_error=linear_read_error,
            bandwidth_gain=1.0 if bandwidth_gain is None else bandwidth_gain,
            **growth,
        )

    def __repr__(self) -> str:
        sampled = "" if self.exact.all() else ", sampled"
        return f"<Code {self._name!r}: {self._data} data, {self._parity} parity{sampled}>"

    def _repair_speedup(self) -> Floats:
        if self._read_overhead is None:
            raise InputError(
                f"repair rates from bandwidth_gain need a read_overhead; {self._name!r} has none"
            )
        baseline = self._mds_read_overhead
        if baseline is None:
            baseline = uniform_overhead(self._data, self.disks, self._read_overhead.size)
        return repair_speedup(self._read_overhead, baseline)

    def _checked_overhead(self, name: str, table: ArrayLike | None, length: int) -> Floats | None:
        if table is None:
            return None
        overhead = as_numbers(name, table).astype(np.float64)
        states = self._recoverability.size
        if overhead.shape not in {(length,), (states,)}:
            raise InputError(
                f"{name} must have {length} entries as recoverability has; "
                f"got shape {overhead.shape}"
            )
        overhead = overhead[:states].copy()
        reject(overhead[:1] != 1, name, overhead[:1], "be 1 with no failures")
        sensible = (overhead >= 1) & (overhead <= self.disks)
        reject(~sensible, name, overhead, f"be from 1 to the {self.disks} disks of the code")
        return overhead


def mds(data: int, parity: int) -> Code:
    """Return the code that survives any `parity` failures and rebuilds from `data` blocks."""
    data = whole_number("data", data, 1)
    parity = whole_number("parity", parity, 0, MAX_PARITY)
    overhead = uniform_overhead(data, data + parity, parity + 1)
    return Code(data, parity, np.ones(parity + 1), overhead, name=f"MDS({data}, {parity})")


def survival_table(code: Code) -> Floats:
    """A row for each number of failed disks: the chances that one more is survived, and is not."""
    return np.column_stack([code._survival, code._fatal])


def with_name(code: Code, name: str) -> Code:
    """Rename a new `code`."""
    code._name = name
    return code


def with_standard_error(code: Code, standard_error: Floats) -> Code:
    """Mark the shares of a new `code` as sampled wherever `standard_error` is positive."""
    code._standard_error = standard_error
    return code


def _checked_recoverability(table: object, parity: int) -> NDArray[Any]:
    """Return the table as doubles, or as Fractions if it holds any."""
    name = "recoverability"
    rounded = as_numbers(name, table).astype(np.float64)
    if rounded.ndim != 1 or rounded.size == 0:
        raise InputError(
            f"{name} must list one share for each number of failures; got shape {rounded.shape}"
        )
    in_range = (rounded >= 0) & (rounded <= 1)
    reject(~in_range, name, rounded, "be a share from 0 to 1 (not a percentage)")
    shares: NDArray[Any] = np.asarray(table)
    if shares.dtype == object:
        shares = np.array(
            [share if isinstance(share, Fraction) else Fraction(float(share)) for share in shares]
        )
    else:
        shares = rounded
    failures = np.arange(shares.size)
    reject((failures == 0) & (shares != 1), name, rounded, "be 1 with no failures")
    reject(np.diff(shares, prepend=1) > 0, name, rounded, "not rise with more failures")
    reject((failures > parity) & (shares > 0), name, rounded, f"be 0 past {parity} failures")
    return shares


def _read_only(array: NDArray[_Scalar]) -> NDArray[_Scalar]:
    # Unlike a cleared flag on the array itself, this holds after pickling too.
    return np.broadcast_to(array, array.shape)
