"""Markov chains given by their rates, in batches."""

import numbers
from collections.abc import Sequence
from math import inf
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mttdl_fast._calls.arguments import (
    Rule,
    as_numbers,
    broadcast_shape,
    choice,
    missing_marker,
    probabilities,
    single,
    stored_part,
)
from mttdl_fast._calls.memory import check_fits
from mttdl_fast._calls.pairing import Labels, agreed_labels
from mttdl_fast._calls.routine import Form, Routine, unwrapped
from mttdl_fast._calls.signatures import spelled_out
from mttdl_fast._calls.types import Floats, Result
from mttdl_fast._chain.rates import NAMES, Rates, checked, coded, general, of_group
from mttdl_fast._parameters import ChainOfGroup, Repair
from mttdl_fast.errors import InputError

_METHODS = {
    method: Routine.with_log("Chain.mttdl", f"chain_{method}")
    for method in ("elimination", "closed_form", "sparse_lu")
}
_OCCUPANCY, _LOG_OCCUPANCY = Routine.with_log("Chain.occupancy", "chain_occupancy")
_LAPLACE = Routine("Chain.laplace", "chain_laplace")
_GRADIENT = Routine("Chain.log_mttdl_grad", "chain_gradient", Form.LOG)
_LOSS, _LOG_LOSS = Routine.with_log("Chain.loss_probability", "chain_loss")
_RELIABILITY = Routine("Chain.reliability", "chain_loss", variant=1)
_STATES = Routine("Chain.state_probabilities", "chain_states")
_CAUSES = Routine("Chain.loss_shares", "chain_causes")
_EVENTUAL_CAUSES = Routine("Chain.loss_shares", "chain_eventual_causes")

# Most of these need a dense matrix with a row for each state, and for each cause of loss. Eigen's
# factorisation cannot be interrupted, so it must be brief.
_MOST_PARITY = {
    **dict.fromkeys([_LOSS, _LOG_LOSS, _RELIABILITY, _STATES], 2000),
    _CAUSES: 1000,
    **dict.fromkeys(_METHODS["sparse_lu"], 100_000),
}

_Method = Literal["elimination", "closed_form", "sparse_lu"]


class Chain:
    """A batch of chains on the states 0..p, which count failed disks, and data loss.

    Each argument holds one rate out of every state on its last axis; the leading axes are the
    batch, and broadcast. A scalar is the same rate in every state that can have it. A chain keeps
    its own copy of the rates, and never changes.

    In the methods, `initial` is a state, or the chances of the states 0..p on a last axis; if they
    sum to less than 1, the rest is data lost from the start. It broadcasts with the batch, and so
    do `time` and `s`. The methods that take `time` need p of at most 2,000.

    `initial` leaves out the risk of the transitions into that state. A group's chain has its read
    errors on those transitions, so this is a group whose rebuild is known to read cleanly. For the
    risk with disks down now, give `failed` to a metric.

    Parameters
    ----------
    forward
        The rate to the next state, or from the last one to data loss.
    reset
        The rate of repair to state 0. Entry 0 must be 0.
    step
        The rate of repair to the state before. Entry 0 must be 0.
    loss
        The rate straight to data loss.
    """

    def __init__(
        self,
        forward: ArrayLike,
        reset: ArrayLike | None = None,
        step: ArrayLike | None = None,
        loss: ArrayLike | None = None,
    ) -> None:
        labels = agreed_labels(dict(zip(NAMES, (forward, reset, step, loss), strict=True)))
        self._adopt(checked(forward, reset, step, loss), labels[1:])

    def _adopt(self, rates: Rates, labels: Labels = ()) -> None:
        self._labels = labels
        shape = broadcast_shape({name: x.shape for name, x in zip(NAMES, rates, strict=True)})
        self._rates = {
            name: np.broadcast_to(x, shape) for name, x in zip(NAMES, rates, strict=True)
        }
        self._missing = missing_marker(*rates)

    @classmethod
    def _of(cls, rates: Rates, labels: Labels) -> "Chain":
        chain = cls.__new__(cls)
        chain._adopt(rates, labels)
        return chain

    @classmethod
    def from_rates(
        cls,
        data: ArrayLike,
        failure_rates: ArrayLike,
        repair_rates: ArrayLike,
        error_rates: ArrayLike | None = None,
        repair: Repair = "concurrent",
    ) -> "Chain":
        """The paper's general chain for `data` data disks.

        On their last axes, `failure_rates` holds λ_0..λ_p for one disk, `repair_rates` holds
        μ_0..μ_(p-1), where μ_(i-1) acts in state i, and `error_rates` holds γ_0..γ_(p-1) and
        optionally γ_p. The last two may be scalars.
        """
        vectors = {
            "failure_rates": failure_rates,
            "repair_rates": repair_rates,
            "error_rates": error_rates,
        }
        labels = agreed_labels({"data": data}, vectors)
        chain = cls(*general(data, failure_rates, repair_rates, error_rates, repair))
        chain._labels = labels
        return chain

    @classmethod
    @spelled_out()
    def mds(cls, **group: Unpack[ChainOfGroup]) -> "Chain":
        """The chain of a group in the paper's model, with one parity count for the batch."""
        labels = agreed_labels(group)
        return cls._of(of_group(group), labels)

    @property
    def forward(self) -> Floats:
        return self._rates["forward"]

    @property
    def reset(self) -> Floats:
        return self._rates["reset"]

    @property
    def step(self) -> Floats:
        return self._rates["step"]

    @property
    def loss(self) -> Floats:
        return self._rates["loss"]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the batch."""
        return self.forward.shape[:-1]

    @property
    def parity(self) -> int:
        """p, the last state before data loss."""
        return int(self.forward.shape[-1]) - 1

    def __repr__(self) -> str:
        return f"<Chain with states 0..{self.parity}, batch shape {self.shape}>"

    # A pickle is a stored format: these keys stay readable in every later release.
    def __getstate__(self) -> dict[str, Any]:
        return {"shape": self.forward.shape} | {
            name: stored_part(x) for name, x in self._rates.items()
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._adopt(Rates(*(np.broadcast_to(state[name], state["shape"]) for name in NAMES)))

    def mttdl(
        self, initial: ArrayLike = 0, method: _Method = "elimination", *, threads: int | None = None
    ) -> Result:
        """The mean time to data loss.

        "elimination" solves any chain to full accuracy. "closed_form" is the paper's products,
        for chains without step repair. "sparse_lu" is Eigen's general solver, good to 1e-9; it
        leaves a chain to the elimination where its own error bound is worse than that.
        """
        return unwrapped(self._run(self._method(method)[0], threads, initial)[0])

    def log_mttdl(
        self, initial: ArrayLike = 0, method: _Method = "elimination", *, threads: int | None = None
    ) -> Result:
        """The natural logarithm of `mttdl`."""
        return unwrapped(self._run(self._method(method)[1], threads, initial)[0])

    def log_mttdl_grad(
        self, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> tuple[Result, dict[str, Floats]]:
        """`log_mttdl`, and its derivatives in "forward", "reset", "step" and "loss" by state."""
        value, *partials = self._run(_GRADIENT, threads, initial, [self.parity + 1] * len(NAMES))
        return unwrapped(value), dict(zip(NAMES, partials, strict=True))

    def occupancy(self, initial: ArrayLike = 0, *, threads: int | None = None) -> Floats:
        """The expected time in each state before data loss. It sums to `mttdl`."""
        return self._run(_OCCUPANCY, threads, initial, [self.parity + 1])[0]

    def log_occupancy(self, initial: ArrayLike = 0, *, threads: int | None = None) -> Floats:
        """The natural logarithm of `occupancy`."""
        return self._run(_LOG_OCCUPANCY, threads, initial, [self.parity + 1])[0]

    def laplace(
        self, s: ArrayLike, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> NDArray[Any]:
        """The Laplace transform of each state's probability, at a real or complex `s`."""
        agreed_labels({"s": s}, known=self._labels)
        real, imag = _real_and_imaginary(s)
        lengths = [self.parity + 1] * (1 if imag is None else 2)
        scalars = {"s": real, "s.imag": 0.0 if imag is None else imag}
        first, *second = self._run(_LAPLACE, threads, initial, lengths, **scalars)
        if not second:
            return first
        transform = first.astype(np.complex128)
        transform.imag = second[0]
        return transform

    def matrix(self, s: ArrayLike = 0.0) -> NDArray[Any]:
        """The paper's dense A(s) on the states 0..p, with column j for the rates out of state j.

        It is for inspection only: summing its diagonal loses digits that a solver needs.
        """
        agreed_labels({"s": s}, known=self._labels)
        real, imag = _real_and_imaginary(s)
        shift = real if imag is None else real + 1j * imag
        states = np.arange(self.parity + 1)
        shape = (*broadcast_shape({"the chain": self.shape, "s": real.shape}), *states.shape * 2)
        check_fits(shape, copies=1 if imag is None else 2)
        matrix = np.zeros(shape, np.result_type(shift, np.float64))
        matrix[..., states, states] = sum(self._rates.values()) + np.asarray(shift)[..., None]
        matrix[..., states[1:], states[:-1]] -= self.forward[..., :-1]
        matrix[..., states[:-1], states[1:]] -= self.step[..., 1:]
        matrix[..., 0, :] -= self.reset
        return matrix

    def loss_probability(
        self, time: ArrayLike, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> Result:
        """The chance that data is lost within `time`."""
        return unwrapped(self._run(_LOSS, threads, initial, time=time)[0])

    def log_loss_probability(
        self, time: ArrayLike, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> Result:
        """The natural logarithm of `loss_probability`."""
        return unwrapped(self._run(_LOG_LOSS, threads, initial, time=time)[0])

    def reliability(
        self, time: ArrayLike, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> Result:
        """The chance that no data is lost within `time`, accurate even where it is tiny."""
        return unwrapped(self._run(_RELIABILITY, threads, initial, time=time)[0])

    def state_probabilities(
        self, time: ArrayLike, initial: ArrayLike = 0, *, threads: int | None = None
    ) -> Floats:
        """The chance of each state 0..p at `time`. They sum to `reliability`."""
        return self._run(_STATES, threads, initial, [self.parity + 1], time=time)[0]

    def loss_shares(
        self, initial: ArrayLike = 0, time: ArrayLike | None = None, *, threads: int | None = None
    ) -> Floats:
        """The share of each cause among all losses, or among those within `time`.

        The last axis has p + 2 entries: the loss rate of each state 0..p, and then one failure
        too many. They are NaN where no loss can happen. With `time`, p is at most 1,000.
        """
        routine = _EVENTUAL_CAUSES if time is None else _CAUSES
        return self._run(routine, threads, initial, [self.parity + 2], time=time)[0]

    def _method(self, method: str) -> tuple[Routine, Routine]:
        choice("method", method, list(_METHODS))
        if method == "closed_form":
            self._refuse("step", 'method="closed_form"')
        return _METHODS[method]

    def _refuse(self, rate: str, needed_by: str) -> None:
        if np.any(stored_part(self._rates[rate]) > 0):
            raise InputError(
                f"{needed_by} holds only for a chain without {rate} rates; "
                'Chain.mttdl with method="elimination" solves any chain'
            )

    def _run(
        self,
        routine: Routine,
        threads: int | None,
        initial: ArrayLike = 0,
        vector_outputs: Sequence[int] = (),
        **scalars: object,
    ) -> list[Floats]:
        if self.parity > _MOST_PARITY.get(routine, inf):
            raise InputError(
                f"{routine.name} has a limit of {_MOST_PARITY[routine]:,} parities here, and this "
                f'chain has {self.parity:,}; MTTDL by method="elimination" goes further'
            )
        agreed_labels(scalars, {"initial": initial}, self._labels)
        vectors, missing = self._rates, self._missing
        if (distribution := self._initial_distribution(initial)) is not None:
            vectors = vectors | {"initial": distribution}
            broadcast_shape({"the chain": self.shape, "initial": distribution.shape[:-1]})
            missing = missing + missing_marker(distribution)
        arguments = scalars | {"missing": missing, "threads": threads}
        return routine.run(arguments, vectors, vector_outputs, self.parity + 1)

    def _initial_distribution(self, initial: ArrayLike) -> Floats | None:
        """The probability of each starting state, or None for state 0, which has faster kernels."""
        if isinstance(initial, numbers.Integral) and initial == 0:
            return None
        states = self.parity + 1
        values = as_numbers("initial", initial)
        if values.ndim == 0:
            rule = Rule("initial", f"a state from 0 to {self.parity}", 0, self.parity, whole=True)
            state = single(rule, values)
            return (np.arange(states) == state).astype(np.float64) if state else None
        if values.shape[-1] != states:
            raise InputError(
                f"initial must be one state, or {states} probabilities on its last axis; "
                f"got shape {values.shape}"
            )
        return probabilities("initial", values)


def _real_and_imaginary(s: ArrayLike) -> tuple[NDArray[Any], NDArray[Any] | None]:
    values = as_numbers("s", s, kinds="iufc")
    return (values.real, values.imag) if values.dtype.kind == "c" else (values, None)


def code_chain(**arguments: Any) -> Chain:
    """The chain of a code with a table of survival chances: see `rates.coded`."""
    labels = agreed_labels(arguments)
    return Chain._of(coded(**arguments), labels)
