"""Hot spares, and the rebuilds of a dRAID."""

import math

import pytest

import mttdl_fast as mf
from mttdl_fast.systems import System, spread
from outputs import mdstat, read, zpool_status

RATES = {"failure_rate": 2e-6, "repair_rate": 1 / 24}
pytestmark = pytest.mark.filterwarnings("ignore:layout .draid")
WAITING = RATES | {"replace_time": 168}


def attribute(system, key):
    return [group.get(key) for group in system.to_dict()["groups"]]


def test_each_spare_lowers_the_risk_until_nothing_waits():
    system = spread("6+2", groups=2)
    risks = [system.assess(**WAITING, spares=count) for count in (0, 1, 2, 9)]
    assert risks[0] == system.assess(**WAITING)
    assert risks[0].lower > risks[1].upper and risks[1].lower > risks[2].upper * 1.02
    at_once = system.assess(**RATES).loss_probability
    assert risks[3].loss_probability == pytest.approx(at_once, rel=0.02)


def test_with_one_spare_only_the_first_failure_does_not_wait():
    """With fixed times, the third failure must come while the first disk is still rebuilding."""
    risk = spread("6+2").assess(**WAITING, spares=1, rebuild_law="fixed")
    first_order = 8 * 7 * 6 * 2e-6**3 * 24**2 / 2 * 8760
    # An earlier failure may have taken the spare, and then all three wait.
    taken = 8 * 2e-6 * 168
    assert first_order < risk.lower < first_order * (1 + 64 * taken)


def test_zfs_and_md_tell_of_their_free_spares():
    rows = ("raidz2-0", *(f".{x}" for x in "abcdef"), "spares:", "s AVAIL", "t AVAIL", "u FAULTED")
    pool = read(zpool_status(*rows))
    array = read(mdstat(("md0", "raid5 sdd[3](S) sdc[2] sdb[1] sda[0]", "level 5 [3/3] [UUU]")))
    assert (attribute(pool, "spares"), attribute(array, "spares")) == ([2], [1])
    for system, count in ((pool, 2), (array, 1)):
        as_read = system.assess(**WAITING)
        assert as_read.loss_probability == system.assess(**WAITING, spares=count).loss_probability
        assert as_read.upper < system.assess(**WAITING, spares=0).lower / 4
        assert System(*list(system.to_dict().values())[1:]).assess(**WAITING) == as_read


def test_spares_that_cannot_count_are_said():
    with pytest.warns(UserWarning, match="spares= has no effect without replace_time="):
        assert spread("6+2").assess(**RATES, spares=1).exact
    draid = spread("draid2:4d:11c:2s")
    with pytest.warns(UserWarning, match="spares are left out"):
        assert draid.assess(**WAITING, repair="serial").exact


@pytest.mark.parametrize("parity", [1, 2, 3])
@pytest.mark.parametrize("law", ["exponential", "fixed"])
def test_restarts_raise_the_risk_of_a_draid_by_the_factorial_of_its_parity(parity, law):
    name = f"draid{parity}:4d:12c:3s"
    read_in = read(zpool_status(f"{name}-0", *(f".d{k}" for k in range(12))))
    side_by_side = mf.loss_probability(
        data=12 - parity, parity=parity, **RATES, time=8760, repair="parallel"
    )
    for system in (read_in, spread(name)):
        risk = system.assess(**RATES, rebuild_law=law)
        assert risk.exact == (law == "exponential")
        assert risk.loss_probability / side_by_side == pytest.approx(
            math.factorial(parity), rel=0.03
        )


def test_a_draid_with_one_spare_has_nothing_to_restart_for():
    one, two = (spread(f"draid2:4d:12c:{count}s").assess(**RATES) for count in (1, 2))
    assert one == spread("10+2").assess(**RATES)
    assert two.nines == pytest.approx(mf.nines(code="10+2", **RATES, repair="batch"), rel=1e-12)
