import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mttdl_fast as mf
from cases import RAID
from frameworks import LAYOUTS, METRICS, numbers

torch = pytest.importorskip("torch")
# PyTorch's forward mode and compiler call what PyTorch has deprecated.
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning:torch")


def double(value):
    return torch.tensor(value, dtype=torch.float64, requires_grad=True)


def of_rate(rate, **more):
    return mf.torch.nines(**RAID | {"repair_rate": rate} | more)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("metric", METRICS)
def test_values_and_derivatives_are_the_librarys(metric, layout):
    given = numbers(metric)

    def function(*values):
        return getattr(mf.torch, metric)(**layout, **dict(zip(given, values, strict=True)))

    tensors = [double(x) for x in given.values()]
    value = function(*tensors)
    assert_array_equal(value.detach(), getattr(mf, metric)(**layout, **given))
    value.sum().backward()
    partials = getattr(mf, f"{metric}_grad")(**layout, **given)[1]
    assert_allclose([x.grad for x in tensors], [partials[name].sum() for name in given], 1e-14)

    logs = [double(np.log(x)) for x in given.values()]
    assert torch.autograd.gradcheck(
        lambda *each: function(*map(torch.exp, each)),
        logs,
        check_forward_ad=True,
        check_batched_grad=True,
    )


def test_function_transforms():
    rates, parity = np.geomspace(0.01, 1, 6).reshape(3, 2), np.arange(1, 5)[:, None]
    mapped = torch.vmap(lambda rate: of_rate(rate, parity=parity), 0, 1)(torch.from_numpy(rates))
    assert_array_equal(
        mapped, mf.nines(**RAID | {"repair_rate": rates, "parity": parity[..., None]})
    )
    expected = mf.nines_grad(**RAID | {"repair_rate": rates[0]})[1]["repair_rate"]
    for transform in (torch.func.grad, torch.func.jacfwd):
        assert_allclose(torch.vmap(transform(of_rate))(torch.from_numpy(rates[0])), expected)


@pytest.mark.filterwarnings("ignore:The .grad attribute")  # PyTorch's own, at any graph break
def test_inside_a_compiled_function():
    rate = double([0.1, 0.2])
    torch.compile(lambda x: of_rate(2 * x).sum(), backend="aot_eager")(rate).backward()
    assert_allclose(
        rate.grad, 2 * mf.nines_grad(**RAID | {"repair_rate": [0.2, 0.4]})[1]["repair_rate"]
    )


def test_single_precision_is_widened():
    rate = torch.tensor(0.1, requires_grad=True)
    value = of_rate(rate)
    assert value.item() == mf.nines(**RAID | {"repair_rate": np.float32(0.1)})
    value.backward()
    assert rate.grad.dtype == torch.float32


def test_second_derivatives_are_refused():
    rate = double(0.1)
    (slope,) = torch.autograd.grad(of_rate(rate), rate, create_graph=True)
    with pytest.raises(NotImplementedError, match="second derivatives of nines"):
        slope.backward()
    for second in (torch.func.hessian(of_rate), torch.func.jacfwd(torch.func.jacfwd(of_rate))):
        with pytest.raises(NotImplementedError, match="second derivatives of nines"):
            second(rate.detach())


def test_bad_input_is_named():
    with pytest.raises(ValueError, match=r"repair_rate must .* got -1\.0 at index 1"):
        of_rate(double([1.0, -1]))
    assert of_rate(double(-1.0), errors="nan").isnan()
    with pytest.raises(TypeError, match="no derivative in groups"):
        of_rate(0.1, groups=double(2.0)).backward()
    with pytest.raises(TypeError, match="repair_rate must be on the CPU"):
        of_rate(torch.ones(1, device="meta"))


def test_the_example():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples/torch_calibration.py"))
    assert example["fitted_bursts"]() == pytest.approx((0.044, 3.4), rel=1e-4)


@pytest.mark.parametrize("reentrant", [False, True])
def test_a_checkpoint_gives_the_same_gradient(reentrant):
    checkpoint = pytest.importorskip("torch.utils.checkpoint").checkpoint
    plain, saved = double([0.04, 0.1]), double([0.04, 0.1])
    of_rate(plain).sum().backward()
    checkpoint(of_rate, saved, use_reentrant=reentrant).sum().backward()
    assert_array_equal(saved.grad, plain.grad)
