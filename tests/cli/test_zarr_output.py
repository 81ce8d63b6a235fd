"""What `mttdl sweep` resumes, replaces and refuses at a .zarr path."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

import mttdl_fast as mf
from mttdl_fast._store import ownership
from mttdl_fast._store.store import Store

RELEASED = Path(__file__).parents[1] / "fixtures" / "command-0.1.0"
STORE = Path("study.zarr")
FIRST = "sweep 8+2 --afr 1%..3%:3 --rebuild 1d --output study.zarr"
# Several chunks, and other axes than the first has.
SECOND = (
    "sweep 8+2..3 lrc:6,2,2 --afr 2% --rebuild 1d..2d:150 --growth 0..1:150 --output study.zarr"
)


def contents(folder=STORE):
    return {x.relative_to(folder): x.is_file() and x.read_bytes() for x in folder.rglob("*")}


@pytest.fixture
def second(mttdl):
    """The files of the second study, written in one go."""
    mttdl.text(SECOND)
    return contents(STORE.rename("reference.zarr"))


@pytest.fixture
def written(monkeypatch):
    """The chunks that were written. Ctrl-C strikes at a None put in the list."""
    indices, write = [], Store.write

    def spy(store, index, values):
        if len(indices) == 3 and indices[0] is None:
            del indices[0]
            raise KeyboardInterrupt
        write(store, index, values)
        indices.append(index)

    monkeypatch.setattr(Store, "write", spy)
    return indices


def test_an_interrupted_study_resumes(mttdl, second, written):
    written.append(None)
    assert mttdl(SECOND) == 130
    assert xr.open_zarr(STORE).attrs["complete"] is False
    mttdl.text(SECOND)
    assert len(written) == len(set(written)) > 3
    assert contents() == second


def test_only_a_missing_chunk_of_a_finished_study_is_solved(mttdl, second, written):
    shutil.copytree("reference.zarr", STORE)
    (STORE / "loss_probability/1.0.0").unlink()
    mttdl.text(SECOND)
    assert (written, contents()) == ([(1, 0, 0)], second)


def test_an_interrupted_replacement_keeps_the_old_study_and_resumes(mttdl, second, written):
    mttdl.text(FIRST)
    first = xr.open_zarr(STORE).load()
    written[:] = [None]
    assert mttdl(SECOND) == 130
    xr.testing.assert_identical(xr.open_zarr(STORE), first)
    mttdl.text(SECOND)
    assert len(written) == len(set(written)) > 3
    assert contents() == second


@pytest.mark.parametrize("moves", [0, 1, 2, 6, 20, 40, *range(44, 52)])
@pytest.mark.parametrize("again", [FIRST, SECOND])
def test_a_kill_while_files_are_swapped_never_mixes_two_studies(mttdl, monkeypatch, moves, again):
    mttdl.text(again)
    expected = contents(STORE.rename("reference.zarr"))
    mttdl.text(FIRST)
    left, replace, swap = iter(range(moves)), Path.replace, ownership.replace

    def counted(source, target):
        if next(left, None) is None:
            raise KeyboardInterrupt
        return replace(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(
            ownership, "replace", lambda *x: patch.setattr(Path, "replace", counted) or swap(*x)
        )
        mttdl(SECOND)
    mttdl.text(again)
    assert contents() == expected


@pytest.mark.parametrize("released", [None, "sweep.zarr", "point.zarr"])
def test_replacing_a_study_keeps_the_users_files(mttdl, second, released):
    shutil.copytree(RELEASED / released, STORE) if released else mttdl.text(FIRST)
    mine = {Path("notes.txt"): b"a", Path("nines/why.md"): b"b", Path("plots/0"): b"c"}
    for name, content in mine.items():
        (STORE / name).parent.mkdir(exist_ok=True)
        (STORE / name).write_bytes(content)
    STORE.chmod(0o750)
    before = STORE.stat()
    mttdl.text(SECOND)
    assert contents() == second | mine | {Path("plots"): False}
    assert (STORE.stat().st_ino, STORE.stat().st_mode) == (before.st_ino, before.st_mode)


def saved_sweep(mttdl):
    rates = {"failure_rate": 1e-6, "repair_rate": 0.1}
    mf.cluster.save(mf.cluster.sweep(mf.nines, code=["8+2"], **rates), STORE, progress=False)


def other_dataset(mttdl):
    xr.Dataset({"nines": ("layout", [1.0])}).to_zarr(STORE, zarr_format=2)


def format_3(mttdl):
    xr.Dataset({"x": ("y", [1.0])}).to_zarr(STORE, zarr_format=3, consolidated=False)


def selection_of_a_study(mttdl):
    mttdl.text(FIRST)
    study = xr.open_zarr(STORE.rename("all.zarr"))
    study["layout"].encoding.clear()  # xarray cannot write back the texts that it has read
    study.isel(afr_percent=[0, 2]).to_zarr(STORE, zarr_format=2)


def added_variable(mttdl):
    mttdl.text(FIRST)
    study = xr.open_zarr(STORE)
    study.assign(cost=study["nines"] * 2)[["cost"]].to_zarr(STORE, mode="a")


def added_attribute(mttdl):
    shutil.copytree(RELEASED / "sweep.zarr", STORE)
    (STORE / ".zattrs").write_text((STORE / ".zattrs").read_text().replace("{", '{"by": "me",'))


def file_where_an_axis_goes(mttdl):
    mttdl.text(FIRST)
    (STORE / "growth").write_text("mine")


def plain_folder(mttdl):
    STORE.mkdir()
    (STORE / "notes.txt").write_text("keep")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (saved_sweep, "did not write"),
        (other_dataset, "did not write"),
        (format_3, "did not write"),
        (selection_of_a_study, "did not write"),
        (added_variable, "'cost' was added"),
        (added_attribute, "'by' was added"),
        (file_where_an_axis_goes, "'growth' was added"),
        (plain_folder, "not a Zarr store"),
        (lambda _: STORE.write_text("a file"), "not a Zarr store"),
    ],
)
def test_anything_else_is_refused_and_left_as_it_was(mttdl, make, message):
    make(mttdl)
    before = contents(Path())
    assert message in mttdl.error(SECOND)
    assert contents(Path()) == before


def test_a_plot_and_json_come_from_the_store(mttdl):
    assert mttdl.json(f"{FIRST} --plot a.png") == mttdl.json(FIRST.partition(" --output")[0])
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
