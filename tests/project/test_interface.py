"""Released names and flags stay, and every way of looking at a function shows all its keywords."""

import functools
import inspect
import json
import pickle
import pydoc
import typing
from pathlib import Path

import numpy as np
import pytest

import interface
import mttdl_fast as mf
from cases import RAID

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASED = json.loads((FIXTURES / "interface-0.1.0.json").read_text())
FRAMEWORKS = ("jax", "torch")


@functools.cache
def names_now(module):
    if module not in FRAMEWORKS:
        return interface.names()
    pytest.importorskip(module)
    return interface.names([module])


def positional(parameters):
    return [each.partition("=")[0] for each in parameters if not each.startswith("*")]


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_call_still_binds_alike(name):
    old, new = RELEASED["names"][name], names_now(name.partition(".")[0])[name]
    assert positional(new)[: len(positional(old))] == positional(old)
    # A parameter keeps its default, and a required one may gain one.
    assert [x for x in old if x not in new and f"{x}=None" not in new] == []
    assert [x for x in new if x not in old and "=" not in x] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_flags_stay_and_no_new_one_is_required(command):
    old, new = set(RELEASED["flags"][command]), set(interface.flags()[command])
    # A flag may have become repeatable or optional.
    accepted = new | {flag.removesuffix(" repeated") for flag in new}
    assert [x for x in old - accepted if x.replace(" required", "") not in accepted] == []
    assert [flag for flag in new - old if "required" in flag] == []


def test_a_released_pickle_of_a_code_opens_and_solves():
    old = pickle.loads((FIXTURES / "code-0.1.0.pickle").read_bytes())
    new = mf.codes.lrc(12, 2, 1, 2)
    assert repr(old) == repr(new)
    np.testing.assert_array_equal(old.read_overhead, new.read_overhead)
    rates = {"failure_rate": 1e-6, "repair_rate": 0.1, "read_error": 1e-3}
    assert mf.nines(code=old, **rates) == mf.nines(code=new, **rates)


def test_released_pickles_of_a_log_and_of_lifetimes_open():
    log, lifetimes = pickle.loads((FIXTURES / "log-and-lifetimes-0.1.0.pickle").read_bytes())
    assert (list(log.models), list(lifetimes.by_model())) == (["M"], ["M", "N"])
    assert mf.field.fit(log, on_note=bool).drive_years == pytest.approx(4 / 365)


@pytest.mark.parametrize(
    "function",
    [
        mf.nines,
        mf.design.required_repair_rate,
        mf.placement.vertical,
        mf.Chain.mds,
        mf.codes.Code.chain,
    ],
)
def test_help_and_hints_show_every_keyword(function):
    parameters = inspect.signature(function).parameters
    assert parameters["max_failure_rate"].default == np.inf
    assert set(typing.get_type_hints(function)) >= set(parameters) - {"self"}
    page = pydoc.render_doc(function, renderer=pydoc.plaintext)
    assert "max_failure_rate:" in page
    assert "The rate at which that growth levels off." in page
    assert "**" not in page.splitlines()[2]


def test_python_itself_names_a_wrong_keyword():
    with pytest.raises(TypeError, match=r"mttdl\(\) got an unexpected keyword argument 'grwoth'"):
        mf.mttdl(**RAID, grwoth=1)
    with pytest.raises(TypeError, match=r"loss_probability\(\) missing .* 'time'"):
        mf.loss_probability(**RAID)
    with pytest.raises(TypeError, match="time must be a real number"):
        mf.window_loss_probability(17, 3, 1e-6, 0.1)


def test_functions_pickle_by_name():
    assert pickle.loads(pickle.dumps(mf.design.min_parity)) is mf.design.min_parity
