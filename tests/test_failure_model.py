"""`FailureModel`: its checks, its file, and what takes it."""

import dataclasses
import functools
import io
import json
import math
import pickle
from pathlib import Path

import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import mttdl_fast as mf
from mttdl_fast._effects import EFFECTS, Solver
from mttdl_fast._model.failure_model import FIELDS
from mttdl_fast.errors import InputError, UnsupportedError

NUMBERS = {"failure_rate": 1e-6, "growth": 1.2, "burst_share": 0.044, "burst_size": 3.4}
NUMBERS |= {"unit_variance": 0.65}
MODEL = mf.FailureModel(**NUMBERS, growth_within="host")
AGEING = mf.FailureModel(weibull_shape=1.12, weibull_scale=461386)
GROUP = {"code": "8+3", "repair_rate": 1 / 24}


def test_the_fields_are_the_rows_and_keep_their_released_scopes():
    defaults = dataclasses.asdict(mf.FailureModel())
    assert defaults.keys() == FIELDS.keys()
    assert all(defaults[name] == row.default for name, row in FIELDS.items() if row.rule)
    assert (defaults["growth_within"], defaults["burst_within"]) == ("group", "host")


@pytest.mark.parametrize("model", [MODEL, AGEING, mf.FailureModel(growth=1, max_failure_rate=0.1)])
def test_it_is_a_value_that_comes_back_from_its_file_its_pickle_and_its_repr(model, tmp_path):
    model.save(path := tmp_path / "drives.json")
    copies = [
        mf.FailureModel.load(path),
        mf.FailureModel.load(io.BytesIO(path.read_text().encode("utf-16"))),
        pickle.loads(pickle.dumps(model)),
        eval(repr(model), vars(mf)),
    ]
    assert {*copies} == {model}
    json.loads(path.read_text(), parse_constant=pytest.fail)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.growth = 2


def test_the_released_file_opens():
    assert mf.FailureModel.load(Path(__file__).parent / "fixtures/failure-model-v1.json") == MODEL


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[1]", "not a failure model"),
        ('{"mttdl_system": 1}', "not a failure model"),
        ('{"mttdl_failure_model": 2}', "reads version 1"),
        ('{"mttdl_failure_model": 1, "grwoth": 1}', "'grwoth' is not one of"),
        ('{"mttdl_failure_model": 1, "growth": 1, "growth": 0}', "twice"),
        ('{"mttdl_failure_model": 1, "growth": "1"}', "growth must be a real number"),
        ('{"mttdl_failure_model": 1, "growth": NaN}', "growth must be one number"),
        ('{"mttdl_failure_model": 1, "growth": [1, 2]}', "growth must be one number"),
        ('{"mttdl_failure_model": 1, "burst_share": 4.4}', "burst_share must be a share"),
        ('{"mttdl_failure_model": 1, "burst_within": 3}', "burst_within must be a text"),
        ('{"mttdl_failure_model": 1, "weibull_shape": 2}', "need each other"),
        ('{"mttdl_failure_model": 1, "growth": 1', "cut off"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, text, message):
    (path := tmp_path / "drives.json").write_text(text)
    with pytest.raises(InputError, match=f"drives.json: .*{message}"):
        mf.FailureModel.load(path)


@pytest.mark.parametrize(
    ("function", "keywords"),
    [
        *((x, GROUP) for x in (mf.mttdl, mf.log_mttdl, mf.nines, mf.loss_causes, mf.nines_grad)),
        (mf.loss_probability, GROUP | {"time": 24}),
        (mf.design.min_parity, {"data": 8, "repair_rate": 1 / 24, "target_nines": 4}),
        (mf.design.best_parity, {"data": 8, "repair_rate": 1 / 24, "max_parity": 9}),
        (mf.design.required_repair_rate, {"code": "8+3", "target_nines": 2.85}),
    ],
)
def test_a_model_is_its_fields_and_a_keyword_overrides_one(function, keywords):
    assert function(**keywords, failure_model=MODEL) == function(**keywords, **NUMBERS)
    assert function(**keywords, **MODEL.keywords()) == function(**keywords, **NUMBERS)
    for name, value in {
        "growth": 0.0,
        "burst_share": 0,
        "unit_variance": 0,
        "failure_rate": 2e-6,
    }.items():
        overridden = function(**keywords, failure_model=MODEL, **{name: value})
        assert overridden == function(**keywords, **NUMBERS | {name: value}), name


def test_the_search_for_a_failure_rate_takes_the_rest_of_a_model():
    rate = mf.design.tolerable_failure_rate(**GROUP, failure_model=MODEL, target_nines=4)
    assert mf.nines(**GROUP, failure_model=MODEL, failure_rate=rate) == pytest.approx(4, abs=1e-11)


def test_sweeps_list_and_store_its_numbers(tmp_path):
    axes = {"data": 8, "parity": [2, 3], "growth": [0, 2], "repair_rate": 1 / 24}
    sweep = mf.sweep(mf.nines, failure_model=MODEL, **axes)
    assert_array_equal(
        sweep.values,
        mf.sweep(mf.nines, **axes, **{x: y for x, y in NUMBERS.items() if x != "growth"}).values,
    )
    assert sweep.fixed["unit_variance"] == 0.65 and "growth" not in sweep.fixed
    bound = functools.partial(mf.nines, failure_model=MODEL)
    assert_array_equal(mf.sweep(bound, **axes).values, sweep.values)

    for name, metric, given in (("a", mf.nines, {"failure_model": MODEL}), ("b", bound, {})):
        mf.cluster.save(mf.cluster.sweep(metric, **given, **axes), tmp_path / name)
        assert_array_equal(xr.open_zarr(tmp_path / name)["nines"], sweep.values)
        other = dataclasses.replace(MODEL, unit_variance=2)
        with pytest.raises(FileExistsError, match=r"its unit_variance is 0\.65, not 2"):
            mf.cluster.save(
                mf.cluster.sweep(mf.nines, failure_model=other, **axes), tmp_path / name
            )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: mf.nines(**GROUP), TypeError, "missing 'failure_rate'"),
        (lambda: mf.nines(**GROUP, failure_model=mf.FailureModel()), TypeError, "'failure_rate'"),
        (lambda: mf.nines(**GROUP, failure_model="drives.json"), TypeError, "FailureModel.load"),
        (lambda: mf.sweep(mf.nines, **GROUP, failure_model=[MODEL]), TypeError, "one FailureModel"),
        (lambda: mf.nines(**GROUP, failure_rate=1, growth_within=1), TypeError, "growth_within"),
        (lambda: mf.nines(**GROUP, failure_model=AGEING), UnsupportedError, "only `assess`"),
        (
            lambda: mf.window_loss_probability(**GROUP, time=1, failure_model=MODEL),
            UnsupportedError,
            "window convention cannot take growth=",
        ),
        (lambda: mf.FailureModel(failure_rate=1, weibull_scale=1), InputError, "not both"),
        (lambda: mf.FailureModel(unit_variance=-1), InputError, "unit_variance must be"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_rate_replaces_lifetimes_and_lifetimes_a_rate():
    assert mf.nines(**GROUP, failure_model=AGEING, failure_rate=1e-6) == mf.nines(
        **GROUP, failure_rate=1e-6
    )
    system, plain = mf.systems.spread("4+1"), mf.FailureModel(failure_rate=1e-6)
    risk = system.assess(failure_model=plain, repair_rate=0.1, **AGEING.keywords())
    assert risk == system.assess(failure_model=AGEING, repair_rate=0.1) and not risk.exact
    assert system.assess(failure_model=AGEING, repair_rate=0.1, mtbf=1e6).exact


@pytest.mark.parametrize("library", ["jax", "torch"])
def test_jax_and_torch_take_what_the_table_says(library):
    if (module := pytest.importorskip(library)).__name__ == "jax":
        module.config.update("jax_enable_x64", True)
    nines = getattr(mf, library).nines
    expected = mf.nines(**GROUP, failure_model=MODEL, unit_variance=0)
    assert math.isclose(nines(**GROUP, failure_model=MODEL, unit_variance=0), expected)
    assert Solver.FRAMEWORKS not in EFFECTS["variance"].solvers
    with pytest.raises(UnsupportedError, match="cannot take unit_variance="):
        nines(**GROUP, failure_model=MODEL)
