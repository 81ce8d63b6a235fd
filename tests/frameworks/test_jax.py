import functools
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf
from cases import RAID
from frameworks import LAYOUTS, METRICS, numbers

jax = pytest.importorskip("jax")
jax.config.update("jax_enable_x64", True)
check_grads = pytest.importorskip("jax.test_util").check_grads
ROOT = Path(__file__).parents[2]


def of_rate(rate, **more):
    return mf.jax.nines(**RAID | {"repair_rate": rate} | more)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("metric", METRICS)
def test_values_and_derivatives_are_the_librarys(metric, layout):
    def function(given):
        return getattr(mf.jax, metric)(**layout, **given, repair="serial")

    given = numbers(metric)
    value, partials = getattr(mf, f"{metric}_grad")(**layout, **given, repair="serial")
    assert_array_equal(function(given), getattr(mf, metric)(**layout, **given, repair="serial"))
    assert_allclose(jax.jit(function)(given), value, 1e-14)
    for jacobian in (jax.jacfwd(function), jax.jit(jax.jacrev(function))):
        for name, got in jacobian(given).items():
            assert_allclose(got, partials[name], 1e-14, err_msg=name)

    def of_logs(logs):
        return function(jax.tree.map(jax.numpy.exp, logs))

    check_grads(of_logs, (jax.tree.map(np.log, given),), order=1)


def test_vmap_with_inputs_of_any_rank():
    rates, parity = np.geomspace(0.01, 1, 6).reshape(3, 2), np.arange(1, 5)[:, None]
    mapped = jax.vmap(lambda rate: of_rate(rate, parity=parity), in_axes=0, out_axes=1)(rates)
    assert_array_equal(
        mapped, mf.nines(**RAID | {"repair_rate": rates, "parity": parity[..., None]})
    )
    coded = functools.partial(of_rate, data=None, parity=None, code="lrc:6,2,2")
    expected = mf.nines_grad(code="lrc:6,2,2", failure_rate=4e-6, repair_rate=rates)[1]
    assert_allclose(jax.jit(jax.vmap(jax.vmap(jax.grad(coded))))(rates), expected["repair_rate"])
    assert jax.vmap(lambda count: of_rate(0.1, parity=count))(np.arange(0)).shape == (0,)


def test_subnormal_and_extreme_rates_survive_the_threads_of_xla():
    rates = np.resize([5e-324, 1e-310, 1e-200, 1e-6, 1e300, np.nan], 60_000)
    group = RAID | {"failure_rate": rates}
    got = jax.jit(lambda x: mf.jax.log_mttdl(**group | {"failure_rate": x}))(rates)
    assert_array_equal(got, mf.log_mttdl(**group))


def test_single_precision_is_widened_or_refused():
    rate = jax.numpy.float32(0.1)
    assert of_rate(rate) == mf.nines(**RAID | {"repair_rate": np.float32(0.1)})
    assert jax.grad(of_rate)(rate).dtype == np.float32
    with jax.enable_x64(False), pytest.raises(TypeError, match=r"single precision.*jax_enable_x64"):
        of_rate(0.1)


@pytest.mark.parametrize("second", [jax.hessian, lambda f: jax.grad(jax.grad(f))])
def test_second_derivatives_are_refused(second):
    with pytest.raises(NotImplementedError, match="second derivatives of nines"):
        second(of_rate)(0.1)


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"repair_rate must .* got -1"):
        of_rate(jax.numpy.array([1.0, -1]))
    with pytest.raises(Exception, match="repair_rate must be finite"):
        jax.jit(of_rate)(-1.0).block_until_ready()
    with pytest.raises(Exception, match="failed must be"):
        jax.jit(lambda failed: of_rate(0.1, failed=failed))(4).block_until_ready()
    assert np.isnan(jax.jit(functools.partial(of_rate, errors="nan"))(-1.0))
    with pytest.raises(TypeError, match="no derivative in groups"):
        jax.grad(lambda groups: of_rate(0.1, groups=groups))(2.0)
    with pytest.raises(TypeError, match="repair_rate must be a real number"):
        jax.jit(of_rate)(1j)
    with pytest.raises(ValueError, match="do not broadcast"):
        of_rate(np.ones(3), growth=np.ones(2))


def test_the_example():
    example = runpy.run_path(str(ROOT / "examples/jax_budget.py"), run_name="__main__")
    best = np.asarray(example["best_rates"]())
    others = best * np.random.default_rng(0).uniform(0.9, 1.1, (1000, 3))
    rates = np.vstack([best, others * best.sum() / others.sum(axis=1, keepdims=True)])
    assert (
        mf.loss_probability(**example["TIERS"], repair_rate=rates, time=8760).sum(axis=1).argmin()
        == 0
    )


@pytest.mark.skipif(sys.platform == "win32", reason="needs a c++ command")
def test_our_declarations_match_the_header_of_jaxlib():
    source = ROOT / "tests/frameworks/xla_layout.cc"
    include = [f"-I{ROOT / 'cpp/bindings'}", f"-isystem{jax.ffi.include_dir()}"]
    command = ["env", "-u", "LD_PRELOAD", "c++", "-std=c++20", "-fsyntax-only", *include, source]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_gradients_under_shard_map_are_those_of_one_device():
    script = """
import jax, jax.numpy as jnp, numpy as np
jax.config.update("jax_num_cpu_devices", 4)
jax.config.update("jax_enable_x64", True)
import mttdl_fast as mf
from jax.sharding import PartitionSpec as P

def local(shared, row, column):
    disks = dict(failure_rate=row[:, None], growth=column, repair_rate=shared)
    coded = mf.jax.nines(code="lrc:6,2,2", **disks)
    return (coded + mf.jax.log_mttdl(data=6, parity=2, **disks)).sum()

given = 0.04, jnp.array([1e-6, 2e-6, 4e-6, 8e-6]), jnp.array([0.5, 3.0])
wanted = jax.value_and_grad(local, (0, 1, 2))(*given)
mesh = jax.make_mesh((2, 2), ("i", "j"), axis_types=(jax.sharding.AxisType.Auto,) * 2)
for check in (True, False):
    split = jax.shard_map(
        lambda *x: jax.lax.psum(local(*x), ("i", "j")),
        mesh=mesh, in_specs=(P(), P("i"), P("j")), out_specs=P(), check_vma=check,
    )
    found = jax.jit(jax.value_and_grad(split, (0, 1, 2)))(*given)
    jax.tree.map(lambda x, y: np.testing.assert_allclose(x, y, 1e-13), found, wanted)
    slope = jax.jit(jax.jacfwd(split))(*given)
    np.testing.assert_allclose(slope, wanted[1][0], 1e-13)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
