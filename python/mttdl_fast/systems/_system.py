"""`System`, and reading one from a file."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from mttdl_fast._calls.arguments import Rule, one_number, whole_number
from mttdl_fast._calls.engine import core, thread_count
from mttdl_fast._io.sources import Source
from mttdl_fast._parameters import Repair
from mttdl_fast.systems._solve.assess import Progress, assess
from mttdl_fast.systems._solve.inputs import RebuildLaw, checked_conditions
from mttdl_fast.systems._solve.risk import Assessment
from mttdl_fast.systems._solve.sampling import Effort
from mttdl_fast.systems._structure.document import from_document, from_lists, to_document
from mttdl_fast.systems._structure.origin import Origin
from mttdl_fast.systems._structure.pools import Pool, pools_of
from mttdl_fast.systems._structure.replacements import mended
from mttdl_fast.systems._structure.system_file import write_document
from mttdl_fast.systems._structure.topology import Domain, Topology

LARGEST_SEED = 2**64 - 1
_PRECISION = Rule("precision", "a share from 1e-6 to 0.5, such as 0.01 for 1%", 1e-6, 0.5)


class System:
    """Disks in a tree of domains, and the groups of shards that lie on them. It is immutable.

    Parameters
    ----------
    disks
        A dictionary for each, as in the system file. It has a ``"name"``, and may have ``"in"``
        (such as ``{"host": "h1", "rack": "r1"}``), ``"failed"``, and figures of its own, such as
        ``"afr_percent"``, ``"rebuild_hours"`` and ``"capacity_bytes"``.
    groups
        A dictionary for each, with ``"disks"``, ``"parity"`` and perhaps ``"pool"``. ``"disks"``
        names the disk of each shard, or has None for one that is missing now. Data is lost when a
        group misses more shards than its parity.
    """

    _ranks_repairs = True

    def __init__(
        self, disks: Sequence[Mapping[str, Any]], groups: Sequence[Mapping[str, Any]]
    ) -> None:
        self._topology = from_lists(disks, groups)

    def assess(
        self,
        time: float = 8760.0,
        *,
        failure_rate: float | None = None,
        weibull_shape: float | None = None,
        weibull_scale: float | None = None,
        age: float = 0.0,
        repair_rate: float | None = None,
        rebuild_speed: float | None = None,
        replace_time: float = 0.0,
        rebuild_law: RebuildLaw = "exponential",
        capacity_bytes: float | None = None,
        read_error: float = 0.0,
        bit_error_rate: float = 0.0,
        domain_loss: Mapping[str, float] | None = None,
        domain_restore: Mapping[str, float] | None = None,
        burst_share: float = 0.0,
        burst_size: float = 2.0,
        disaster_rate: float = 0.0,
        growth: float = 0.0,
        max_failure_rate: float = math.inf,
        repair: Repair = "parallel",
        repair_threshold: int = 1,
        precision: float = 0.01,
        seed: int = 0,
        max_samples: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Assessment:
        """The risk of losing data within `time` hours, from the present state.

        It is exact where the system falls apart into independent groups of equal disks with
        exponential laws, and sampled elsewhere. A disk's own figures override those given here.

        Parameters
        ----------
        time
            In hours, as all times and rates here are.
        failure_rate
            Of one disk.
        weibull_shape, weibull_scale
            Lives that age, in place of `failure_rate`. A rebuilt disk is new.
        age
            Of the disks now.
        repair_rate
            One over the mean time to rebuild a disk.
        rebuild_speed
            In place of that, the bytes a second at which one disk is rebuilt. Each disk's time
            follows from its used bytes, or else its capacity, and from how its system rebuilds.
        replace_time
            A wait for a new disk, which adds to the mean of every rebuild.
        rebuild_law
            "exponential", "fixed", or a `Weibull`, which also stands for `repair_rate`. It is
            stretched to the mean of a disk or domain that has its own.
        capacity_bytes
            Of one disk.
        read_error, bit_error_rate
            The chance of an unrecoverable error in reading one whole disk, and one bit. They are
            independent causes.
        domain_loss
            By type, such as "host", the rate at which each domain is lost with all its disks.
        domain_restore
            By type, the mean time until those are whole again. The default is the longest rebuild
            among them, which is too short unless all of them can be rebuilt at once.
        burst_share, burst_size
            The share of failure events that take several disks of one host, and their mean number.
            Each disk keeps its failure rate, whatever the size of its host.
        disaster_rate
            Of events that destroy everything.
        growth, max_failure_rate, repair, repair_threshold
            As in `mttdl_fast.loss_probability`. They are refused where there is need to sample.
        precision
            The half-width of the 95% interval over the loss probability, for the whole and for
            each pool. If it is not reached, there is a warning.
        seed
            One seed gives one result, whatever the number of threads.
        max_samples
            For the whole and for each pool. By default sampling stops after a fixed amount of
            work, which takes one core a minute or two.
        threads
            The most to use; by default, one for each CPU that the process may use.
        progress
            Called a few times a second with the steps done and their total.
        """
        conditions = checked_conditions(locals(), self._topology.within)
        if max_samples is not None:
            max_samples = whole_number("max_samples", max_samples, core.BLOCK_SAMPLES)
        if progress is not None and not callable(progress):
            raise TypeError(f"progress must be a function of (done, total); got {progress!r}")
        effort = Effort(
            one_number(_PRECISION, precision),
            whole_number("seed", seed, 0, LARGEST_SEED),
            max_samples,
            thread_count(threads),
        )
        return assess(
            self._topology, conditions, effort, progress, ranks_repairs=self._ranks_repairs
        )

    def fatal_domains(self) -> list[Domain]:
        """Each domain whose loss alone, on top of what is down now, would destroy more data.

        Those of the type "root" are left out.
        """
        return self._topology.fatal_domains()

    def pools(self) -> dict[str, Pool]:
        """The layout, the disks down and the weak points of each pool, by name."""
        return pools_of(self._topology)

    def warnings(self) -> list[str]:
        """What the output that it was read from shows, and its risk leaves out, for people."""
        return [*self._topology.origin.warnings, *self._topology.origin.doubts]

    def mended(self) -> "System":
        """The same system when whole. A shard on no disk gets a new one."""
        return system_of(mended(self._topology))

    def to_dict(self) -> dict[str, Any]:
        """The content of its system file. Edit its "disks" and "groups" to make another System."""
        return to_document(self._topology)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write its system file, whole or not at all."""
        write_document(self.to_dict(), path)

    def __getstate__(self) -> dict[str, Any]:
        return self.to_dict() | {"origin": asdict(self._topology.origin)}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        document = dict(state)
        origin = Origin(**document.pop("origin", {}))
        self._topology = replace(from_document(document), origin=origin)

    def __repr__(self) -> str:
        own = self._topology
        counts = {
            "disk": len(own.disk_names),
            "group": len(own.groups),
            "pool": len(own.pool_names),
        }
        listed = (f"{count:,} {noun}{'s' * (count != 1)}" for noun, count in counts.items())
        return f"<System of {', '.join(listed)}>"


def system_of(topology: Topology, *, ranks_repairs: bool = True) -> System:
    """Without `ranks_repairs`, its assessments spare the work of finding `mend_first`."""
    system = System.__new__(System)
    system._topology, system._ranks_repairs = topology, ranks_repairs
    return system


def topology_of(system: System) -> Topology:
    return system._topology


def read(source: Source, *more: Source) -> System:
    """Read a system from paths or open files, or from standard input for "-".

    Their content tells what they are: a system file, ``zpool status`` with or without
    ``zpool list -v``, ``/proc/mdstat``, Ceph's maps with a dump of its placement groups, or MinIO's
    settings. MinIO's pools, such as ``"http://host{1...4}/disk{1...8}"``, and its parity, such as
    ``"EC:4"``, may also stand in place of paths. A file may be compressed, or be a zip or tar
    archive of several outputs. An open file is read from its position, and is left open.
    """
    from mttdl_fast.systems._readers.finding import read_topology  # Most uses start sooner without.

    return system_of(read_topology([source, *more]))
