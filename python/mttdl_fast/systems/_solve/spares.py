"""Which hot spares each disk can use."""

import numpy as np

from mttdl_fast._text.messages import note, option
from mttdl_fast.systems._solve.inputs import Inputs, needs_the_chain
from mttdl_fast.systems._structure.groups import NOWHERE, Groups, Indices
from mttdl_fast.systems._structure.topology import Topology


def spare_sets(topology: Topology, groups: Groups, inputs: Inputs) -> tuple[Indices, Indices]:
    """The set of each disk of `groups`, or NOWHERE, and the number of spares in each set.

    The groups of a pool share their spares, but a dRAID's are its own. A disk in several pools
    needs a spare of each, so it has the set with the fewest.
    """
    sets = np.full(max(len(topology.disk_names), groups.disks.max() + 1), NOWHERE)
    counts = np.nan_to_num(topology.group_attributes["spares"]).astype(np.int64)
    own = len(topology.pool_names) + np.arange(len(groups))
    owners = np.where(topology.draids, own, topology.pools)
    if (given := inputs.values["spares"]) is not None:
        counts, owners = np.full(len(groups), given), np.zeros_like(owners)
    if not (inputs["replace_time"] and counts.any()):
        if given:
            note(f"{option('spares')} has no effect without {option('replace_time')}")
        return sets, np.zeros(0, np.int64)
    if given is None and needs_the_chain(inputs):
        note("the hot spares are left out, as these options need the Markov chain")
        return sets, np.zeros(0, np.int64)

    spares = np.zeros(owners.max() + 1, np.int64)
    np.maximum.at(spares, owners, counts)
    of_shards = groups.each_shard(owners)
    fewest_last = np.argsort(-spares[of_shards], kind="stable")
    sets[groups.disks[fewest_last]] = np.where(spares[of_shards] > 0, of_shards, NOWHERE)[
        fewest_last
    ]
    return sets, spares
