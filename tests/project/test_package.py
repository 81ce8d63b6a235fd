import os
import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

import mttdl_fast as mf
from mttdl_fast._calls.extras import require


def python(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


def test_importing_loads_numpy_alone():
    done = python("""
import sys
before = set(sys.modules)
import mttdl_fast
loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*sorted(loaded - sys.stdlib_module_names))
""")
    assert done.stdout == "mttdl_fast numpy\n", done.stderr


def test_numpy_is_the_only_requirement():
    required = [each for each in metadata.requires("mttdl_fast") if "extra ==" not in each]
    assert [each.split(">")[0] for each in required] == ["numpy"]


def test_an_unknown_instruction_set_is_refused():
    assert "MTTDL_ISA='mmx'" in python("import mttdl_fast", MTTDL_ISA="mmx").stderr


def test_the_fastest_instruction_set_is_the_default():
    program = "import mttdl_fast as mf; print(mf.build_info()['instruction_set'])"
    assert python(program, MTTDL_ISA="").stdout.strip() == mf.build_info()["instruction_sets"][-1]


def test_a_missing_extra_gives_its_install_command():
    with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
        require("a_library_that_is_not_installed", "plot")


def test_eigens_licence_ships():
    assert (Path(mf.get_include()).parent / "licenses/eigen/COPYING.MPL2").is_file()


@pytest.mark.skipif(sys.platform != "linux", reason="needs RLIMIT_AS")
def test_inputs_past_each_limit_are_refused_under_a_cap_on_memory_and_time():
    done = python("""
import resource, numpy as np, mttdl_fast as mf, mttdl_fast.codes
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**29,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
rates = dict(failure_rate=1e-6, repair_rate=1)
many = np.broadcast_to(0.0, 10**13)
for call in [
    lambda: mf.mttdl(data=4, parity=10**7 + 1, **rates),
    lambda: mf.mttdl(data=10**13, parity=2, **rates),
    lambda: mf.mttdl(data=4, parity=2, growth=many, **rates),
    lambda: mf.mttdl(data=4, parity=2, growth=many[: 10**8], **rates),
    lambda: mf.sweep(mf.mttdl, data=range(1, 10**6), parity=range(10**6), **rates),
    lambda: mf.sweep(mf.mttdl, data=range(1, 10**12), parity=2, **rates),
    lambda: mf.nines(data=4, parity=2001, **rates),
    lambda: mf.Chain(many),
    lambda: mf.Chain.mds(data=4, parity=10**8, **rates),
    lambda: mf.Chain.mds(data=4, parity=10**6, growth=many[: 10**6], **rates),
    lambda: mf.Chain(many[: 10**6]).matrix(),
    lambda: mf.Chain(many[: 10**6]).mttdl(method="sparse_lu"),
    lambda: mf.Chain(many[: 10**6]).state_probabilities(1),
    lambda: mf.Chain(many[:1500]).loss_shares(time=1),
    lambda: mf.placement.vertical(data=4, parity=2, groups=10**8, **rates),
    lambda: mf.placement.vertical(data=4, parity=10**5, **rates),
    lambda: mf.design.min_parity(data=4, target_nines=9, max_parity=10**6, **rates),
    lambda: mf.design.pareto(data=range(1, 10**6), parity=range(10**6), **rates),
    lambda: mf.codes.lrc(10**9, 10**3, 2, 2),
]:
    try:
        print("not refused:", call())
    except (ValueError, MemoryError) as error:
        print("refused:", error)
""")
    assert [line.split(":")[0] for line in done.stdout.splitlines()] == ["refused"] * 19, done
