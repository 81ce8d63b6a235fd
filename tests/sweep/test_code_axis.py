"""A list of codes as an axis: in memory, drawn, lazy and saved."""

import io
import pickle

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

import mttdl_fast as mf
from mttdl_fast import codes

LABELS = ["8+3", "lrc:12,2,2", "Basic pyramid"]
GRID = {
    "code": ["8+3", "lrc:12,2,2", codes.PYRAMID_BASIC],
    "failure_rate": np.geomspace(1e-7, 1e-4, 12),
    "repair": ["serial", "concurrent"],
    "repair_rate": 1 / 24,
    "growth": 0.5,
    "read_error": 1e-3,
}


def save(path, **changes):
    lazy = mf.cluster.sweep(mf.nines, chunks={"code": 2}, **GRID | changes)
    return mf.cluster.save(lazy, path, progress=False)


def test_each_code_equals_its_chain():
    grid = mf.sweep(mf.nines, **GRID).to_xarray()
    assert grid["code"].values.tolist() == LABELS
    every = [codes.mds(8, 3), codes.lrc(12, 2, 1, 2), codes.PYRAMID_BASIC]
    for label, code in zip(LABELS, every, strict=True):
        for repair in GRID["repair"]:
            chain = code.chain(GRID["failure_rate"], 1 / 24, 1e-3, repair, growth=0.5)
            loss = 10 ** -grid.sel(code=label, repair=repair)
            np.testing.assert_allclose(loss, chain.loss_probability(8760), rtol=1e-10)


def test_labels_stay_text_in_every_view():
    odd = [codes.Code(4, 2, [1, 1, share], name="_a $x^$") for share in (0.5, 0.9)]
    grid = pickle.loads(pickle.dumps(mf.sweep(mf.nines, **GRID | {"code": odd, "repair": "batch"})))
    assert grid.to_dataframe()["code"].unique().tolist() == ["_a $x^$", "_a $x^$ #2"]
    for x in ("code", None):
        ax = grid.plot(Figure().subplots(), x=x)
        ax.figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert [text.get_text() for text in ax.get_legend().texts] == [r"_a \$x^\$", r"_a \$x^\$ #2"]


def test_a_fixed_code_is_described_by_its_name(tmp_path):
    fixed = {"code": codes.PYRAMID_BASIC}
    assert mf.sweep(mf.nines, **GRID | fixed).fixed["code"] == "Basic pyramid"
    lazy = mf.cluster.sweep(mf.nines, **GRID | fixed)
    mf.cluster.save(lazy, tmp_path, progress=False)
    assert xr.open_zarr(tmp_path).attrs["parameters"]["code"] == "Basic pyramid"


def test_a_lazy_sweep_saves_and_resumes(tmp_path):
    expected = mf.sweep(mf.nines, **GRID).to_xarray()
    xr.testing.assert_identical(mf.cluster.sweep(mf.nines, **GRID).compute(), expected)
    xr.testing.assert_equal(save(tmp_path), expected)
    kept = (tmp_path / "nines/0.0.0").stat().st_ino
    (tmp_path / "nines/1.0.0").unlink()
    respelled = [codes.parse("k=8,m=3"), codes.parse("LRC(12,2,2)"), codes.PYRAMID_BASIC]
    xr.testing.assert_equal(save(tmp_path, code=respelled), expected)
    assert (tmp_path / "nines/0.0.0").stat().st_ino == kept


def test_another_code_of_the_same_name_does_not_resume(tmp_path):
    save(tmp_path)
    namesake = codes.Code(12, 6, [1, 1, 1, 0.5], name="Basic pyramid")
    with pytest.raises(FileExistsError, match="same names, but survive other failures"):
        save(tmp_path, code=[*LABELS[:2], namesake])


def test_a_bad_code_is_refused_before_any_work():
    with pytest.raises(ValueError, match="'raid7:8'"):
        mf.cluster.sweep(mf.nines, **GRID | {"code": ["8+3", "raid7:8"]})


def test_a_function_of_ones_own_gets_its_codes_or_its_numbers():
    def years(code, rate):
        return mf.mttdl(code=code, failure_rate=rate, repair_rate=1) / 8760

    assert mf.sweep(years, code=GRID["code"], rate=[1e-6, 1e-5]).values.shape == (3, 2)
    assert mf.sweep(lambda code: 2 * code, code=[1, 2]).axes["code"].tolist() == [1, 2]
