"""The asv suite: time and peak memory of the package alone, from commit to commit."""

import itertools

import numpy as np

import mttdl_fast as mf

from .designs import CAP, DATA, SWEEP_AXES, random_rates

BASE = {"data": DATA, "max_failure_rate": CAP}
SCALAR = {"data": 17, "parity": 3, "failure_rate": 4e-6, "repair_rate": 0.04}


class Mttdl:
    params = (4, 16, 64)
    param_names = ("parity",)

    def setup(self, parity: int) -> None:
        self.group = BASE | random_rates(8_000_000) | {"parity": parity}

    def time_mttdl(self, _: int) -> None:
        mf.mttdl(**self.group)

    def time_log_mttdl(self, _: int) -> None:
        mf.log_mttdl(**self.group)

    def peakmem_inputs_alone(self, _: int) -> None:
        """The figure to subtract from the next one, which adds a 64 MB output."""

    def peakmem_mttdl(self, _: int) -> None:
        mf.mttdl(**self.group)


class Sweep:
    params = tuple(" ".join(order) for order in itertools.permutations(SWEEP_AXES))
    param_names = ("order",)

    def time_sweep(self, order: str) -> None:
        mf.sweep(
            mf.mttdl, **BASE, repair_rate=0.1, **{name: SWEEP_AXES[name] for name in order.split()}
        )

    peakmem_sweep = time_sweep


def _every(step: int, value: float, values: np.ndarray) -> np.ndarray:
    return np.where(np.arange(len(values)) % step == 0, value, values)


class Cliffs:
    """A million points at p = 16, each with something that could make a SIMD loop stumble."""

    _CHANGES = {  # noqa: RUF012
        "nothing": lambda rates: {},
        "no cap": lambda rates: {"max_failure_rate": np.inf},
        "no repair": lambda rates: {"repair_rate": 0.0},
        "1% overflow": lambda rates: {"failure_rate": _every(100, 1e-24, rates["failure_rate"])},
        "1% subnormal": lambda rates: {"failure_rate": _every(100, 1e-310, rates["failure_rate"])},
        "all subnormal": lambda rates: {"failure_rate": rates["failure_rate"] * 1e-305},
        "1% NaN": lambda rates: {"growth": _every(100, np.nan, rates["growth"])},
        "inner axis of 2": lambda rates: {
            name: x.reshape(-1, 2)[:, ::-1] for name, x in rates.items()
        },
        "float32": lambda rates: {name: x.astype(np.float32) for name, x in rates.items()},
        "read error a point": lambda rates: {"read_error": rates["repair_rate"] * 1e-3},
    }
    params = tuple(_CHANGES)
    param_names = ("change",)

    def setup(self, change: str) -> None:
        rates = random_rates(1_000_000)
        self.group = BASE | rates | {"parity": 16} | self._CHANGES[change](rates)

    def time_log_mttdl(self, _: str) -> None:
        mf.log_mttdl(**self.group)


class Scaling:
    params = ((10, 1000, 100_000), (4, 64, 1000, 10_000))
    param_names = ("points", "parity")

    def setup(self, points: int, parity: int) -> None:
        self.group = BASE | random_rates(points) | {"parity": parity}

    def time_log_mttdl(self, *_: int) -> None:
        mf.log_mttdl(**self.group)


class Chains:
    params = ("elimination", "closed_form", "sparse_lu")
    param_names = ("method",)

    def setup(self, _: str) -> None:
        self.chain = mf.Chain.mds(**BASE, parity=8, **random_rates(200_000))

    def time_mttdl(self, method: str) -> None:
        self.chain.mttdl(method=method)

    peakmem_mttdl = time_mttdl


class OtherMetrics:
    def setup(self) -> None:
        self.group = BASE | random_rates(100_000) | {"parity": 4}

    def time_loss_by_slow_pole(self) -> None:
        mf.nines(**self.group, time=8760)

    def time_loss_by_series(self) -> None:
        mf.nines(**self.group, time=10)

    def time_loss_by_matrix(self) -> None:
        mf.nines(**self.group, time=8760, failed=1)

    def time_loss_gradient(self) -> None:
        mf.nines_grad(**self.group)

    def time_bursts(self) -> None:
        mf.log_mttdl(**self.group, burst_share=0.044, burst_size=3.4)

    def time_gradient(self) -> None:
        mf.log_mttdl_grad(**self.group)

    def time_vertical(self) -> None:
        mf.placement.log_vertical(**self.group, groups=200)


class Codes:
    """A million points of an LRC, by `code=` and by way of a chain's rate arrays."""

    def setup(self) -> None:
        self.code = mf.codes.lrc(12, 2, 1, 2)
        self.rates = random_rates(1_000_000) | {"max_failure_rate": CAP}

    def time_mttdl(self) -> None:
        mf.mttdl(code=self.code, **self.rates)

    def time_nines(self) -> None:
        mf.nines(code=self.code, **self.rates)

    def time_gradient(self) -> None:
        mf.log_mttdl_grad(code=self.code, **self.rates)

    def time_mttdl_by_chain(self) -> None:
        self.code.chain(**self.rates).mttdl()

    peakmem_mttdl = time_mttdl
    peakmem_mttdl_by_chain = time_mttdl_by_chain


class Clusters:
    """A million clusters of 8+3 with host losses, by the closed form."""

    def setup(self) -> None:
        self.cluster = {"code": "8+3", "disks_per_host": 12, "groups": 8192, "shard_bytes": 1e11}
        self.cluster |= {"hosts": np.arange(12, 512), "failure_rate": 1e-6, "host_loss_rate": 1e-6}
        self.cluster |= {"rebuild_speed": np.linspace(2e7, 2e8, 2000)}

    def time_nines(self) -> None:
        mf.sweep(mf.declustered.nines, **self.cluster)

    peakmem_nines = time_nines


class ScalarCall:
    def time_mttdl(self) -> None:
        mf.mttdl(**SCALAR)


class LongMission:
    """The slowest kind of point at p = 1,000: a dense matrix, and rates up to 21^1000."""

    timeout = 300

    def time_nines(self) -> None:
        mf.nines(**SCALAR | {"parity": 1000}, growth=20, time=10)

    peakmem_nines = time_nines
