"""What cluster.save writes, resumes and refuses."""

import errno
import functools
import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import mttdl_fast as mf
from mttdl_fast.errors import InputError

VERSION_1 = Path(__file__).parents[1] / "fixtures" / "store-v1.zarr"
# The sweep in that store.
GRID = {
    "parity": [0, 2, 3],
    "repair": ["serial", "concurrent"],
    "growth": [0.0, 0.5, 2.0, np.nan],
    "data": 17,
    "failure_rate": 4e-6,
    "repair_rate": 0.25,
}
CHUNKS = {"parity": 2, "growth": 3}


def lazy_sweep(metric=mf.mttdl, chunks=CHUNKS, **changes):
    return mf.cluster.sweep(metric, chunks=chunks, **GRID | changes)


def save(lazy, path):
    return mf.cluster.save(lazy, path, progress=False)


def contents(folder):
    return {x.relative_to(folder): x.read_bytes() for x in folder.rglob("*") if x.is_file()}


def inodes(folder):
    """Zarr replaces a file to write it, so a new inode shows a write of the same bytes too."""
    return {x.relative_to(folder).as_posix(): x.stat().st_ino for x in folder.rglob("*")}


def edit_attributes(store, edit):
    attributes = json.loads((store / ".zattrs").read_text())
    edit(attributes)
    (store / ".zattrs").write_text(json.dumps(attributes))


@pytest.fixture
def store(tmp_path):
    save(lazy_sweep(), tmp_path / "sweep.zarr")
    return tmp_path / "sweep.zarr"


def test_xarray_reads_the_values_and_the_record(store):
    dataset = xr.open_zarr(store)
    xr.testing.assert_equal(dataset["mttdl"], mf.sweep(mf.mttdl, **GRID).to_xarray())
    assert dataset.attrs == {
        "mttdl_fast_format": 1,
        "mttdl_fast_version": mf.__version__,
        "metric": "mttdl_fast.mttdl",
        "parameters": {
            "data": 17,
            "failure_rate": 4e-6,
            "repair_rate": 0.25,
            "max_failure_rate": "inf",
            "read_error": 0.0,
            "groups": 1,
        },
        "complete": True,
    }


def test_the_metadata_is_strict_json_and_its_copy_is_current(store):
    files = {
        x.relative_to(store).as_posix(): json.loads(x.read_text(), parse_constant=pytest.fail)
        for x in store.rglob(".z*")
    }
    assert files.pop(".zmetadata")["metadata"] == files


@pytest.mark.parametrize(
    ("metric", "parameters"),
    [
        (mf.design.min_parity, {"data": [4, 40], "growth": [0, 99], "target_mttdl": 1e15}),
        (mf.design.best_parity, {"data": [4, 40], "growth": [9, 99], "metric": "nines"}),
        (mf.placement.log_vertical, {"data": 8, "parity": [0], "groups": np.uint8([2, 9])}),
        (mf.loss_probability, {"data": 8, "parity": [1, 2], "time": [0]}),
        (mf.mttdl, {"data": [8, 9], "parity": 2, "read_error": np.nan}),
        (mf.mttdl, {"data": 8, "parity": 2}),
        (mf.mttdl, {"data": 8, "parity": []}),
    ],
)
def test_any_sweep_is_saved_once(tmp_path, metric, parameters):
    parameters = parameters | {"failure_rate": 4e-6, "repair_rate": 0.25}
    path = tmp_path / "new" / "folder"
    saved = save(mf.cluster.sweep(metric, **parameters), str(path))
    xr.testing.assert_equal(saved, mf.sweep(metric, **parameters).to_xarray())
    before = inodes(path)
    save(mf.cluster.sweep(metric, **parameters), path)
    assert inodes(path) == before


@pytest.mark.parametrize(
    "damage",
    [
        Path.unlink,
        lambda file: file.write_bytes(b"\0" * 8),
        lambda file: file.write_bytes(bytes(file.stat().st_size)),
    ],
)
@pytest.mark.parametrize("chunk", ["mttdl/0.0.0", "mttdl/1.0.0", "mttdl/1.0.1"])
def test_only_a_missing_cut_or_zeroed_chunk_is_written_again(store, chunk, damage):
    whole, before = contents(store), inodes(store / "mttdl")
    damage(store / chunk)
    save(lazy_sweep(), store)
    assert contents(store) == whole
    assert {name for name, _ in before.items() - inodes(store / "mttdl").items()} <= {
        Path(chunk).name
    }


@pytest.mark.parametrize(
    "same",
    [
        {"max_failure_rate": np.inf, "read_error": 0, "groups": 1.0},
        {"data": np.float32(17), "parity": np.array([0.0, 2.0, 3.0])},
        {"threads": 2, "errors": "nan"},
        {"chunks": {"parity": 1}},
        {"metric": functools.partial(mf.mttdl, groups=1)},
    ],
)
def test_the_same_sweep_spelled_otherwise_resumes(store, same):
    whole = contents(store)
    (store / "mttdl" / "0.0.0").unlink()
    save(lazy_sweep(**same), store)
    assert contents(store) == whole


def test_a_parameter_newer_than_the_store_counts_as_its_default(store):
    edit_attributes(store, lambda attributes: attributes["parameters"].pop("groups"))
    xr.testing.assert_equal(save(lazy_sweep(), store), lazy_sweep())
    with pytest.raises(FileExistsError, match="its groups is 1, not 2"):
        save(lazy_sweep(groups=2), store)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"data": 18}, "its data is 17, not 18"),
        ({"max_failure_rate": 0.1}, "its max_failure_rate is inf, not 0.1"),
        ({"failure_rate": np.nextafter(4e-6, 1)}, "its failure_rate is"),
        ({"metric": mf.log_mttdl}, "its metric is mttdl_fast.mttdl, not mttdl_fast.log_mttdl"),
        ({"metric": functools.partial(mf.mttdl, groups=2)}, "its groups is 1, not 2"),
        ({"parity": [0, 3, 2]}, "its parity axis has other values"),
        ({"parity": [0, 2, 3, 4]}, "its parity axis has other values"),
        ({"repair": ["serial", "batch"]}, "its repair axis has other values"),
        ({"data": [17]}, r"its axes are \(parity, repair, growth\)"),
        ({"repair": "concurrent"}, r"its axes are \(parity, repair, growth\)"),
    ],
)
def test_another_sweep_is_refused(store, other, message):
    before = contents(store)
    with pytest.raises(FileExistsError, match=message):
        save(lazy_sweep(**other), store)
    assert contents(store) == before


def rewrite_compressed(store):
    dataset = xr.open_zarr(store).load().drop_encoding()
    dataset.to_zarr(store, mode="w", zarr_format=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x: edit_attributes(x, lambda a: a.update(mttdl_fast_format=2)), "format version 2"),
        (lambda x: edit_attributes(x, dict.clear), "is not a store that cluster.save wrote"),
        (lambda x: (x / ".zattrs").write_text("{"), "is not a store that cluster.save wrote"),
        (lambda x: (x / ".zgroup").unlink(), "is not a store that cluster.save wrote"),
        (lambda x: edit_attributes(x, lambda a: a.pop("parameters")), "is damaged"),
        (lambda x: shutil.rmtree(x / "growth"), "is damaged"),
        (rewrite_compressed, "was rewritten by another program"),
    ],
)
def test_a_store_that_is_not_understood_is_left_alone(store, change, message):
    change(store)
    before = contents(store)
    with pytest.raises(FileExistsError, match=message):
        save(lazy_sweep(), store)
    assert contents(store) == before


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").write_text("keep")
    for path in (tmp_path, tmp_path / "notes.txt"):
        with pytest.raises(FileExistsError, match="is not a store"):
            save(lazy_sweep(), path)
    with pytest.raises(OSError, match="cannot create"):
        save(lazy_sweep(), tmp_path / "notes.txt" / "sweep.zarr")
    assert contents(tmp_path) == {Path("notes.txt"): b"keep"}


def test_an_empty_folder_becomes_the_store(tmp_path, store):
    (tmp_path / "empty").mkdir(mode=0o750)
    before = (tmp_path / "empty").stat()
    save(lazy_sweep(), tmp_path / "empty")
    after = (tmp_path / "empty").stat()
    assert (after.st_ino, after.st_mode) == (before.st_ino, before.st_mode)
    assert contents(tmp_path / "empty") == contents(store)
    assert sorted(x.name for x in tmp_path.iterdir()) == ["empty", "sweep.zarr"]


@pytest.mark.skipif(sys.platform == "win32", reason="no such name there")
def test_a_path_that_looks_like_a_chain_of_urls(tmp_path):
    xr.testing.assert_equal(save(lazy_sweep(), tmp_path / "run::1.zarr"), lazy_sweep())


@pytest.mark.parametrize("exists", [False, True])
def test_several_saves_on_one_path_all_succeed(tmp_path, store, exists):
    for attempt in range(4):
        path = tmp_path / f"{attempt}.zarr"
        if exists:
            path.mkdir()
        with ThreadPoolExecutor(3) as pool:
            list(pool.map(save, [lazy_sweep()] * 3, [path] * 3))
        assert contents(path) == contents(store)


def test_a_draft_that_a_quicker_save_cleared_up_is_not_moved_in(tmp_path, store, monkeypatch):
    path = tmp_path / "raced.zarr"
    path.mkdir()

    def overtaken(draft):
        monkeypatch.undo()
        save(lazy_sweep(), path)
        draft.mkdir()  # Zarr makes the folder anew, and lists the little that it found there.
        (draft / ".zmetadata").write_text('{"metadata": {}, "zarr_consolidated_format": 1}')
        (draft / ".zgroup").write_text("{}")

    monkeypatch.setattr("mttdl_fast._store.schema.consolidate", overtaken)
    save(lazy_sweep(), path)
    assert contents(path) == contents(store)


def test_a_chunk_is_flushed_before_it_has_its_name_and_outlasts_a_clear_up(store, monkeypatch):
    whole, chunk, flushes = contents(store), store / "mttdl" / "0.0.0", []

    def fsync(_):
        for draft in chunk.parent.glob("*.partial"):
            flushes.append(chunk.exists())
            if len(flushes) == 1:
                draft.unlink()  # as another save does when it ends

    chunk.unlink()
    monkeypatch.setattr(os, "fsync", fsync)
    save(lazy_sweep(), store)
    assert (flushes, contents(store)) == ([False, False], whole)


def test_an_empty_working_directory_is_not_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match="working directory"):
        save(lazy_sweep(), ".")
    assert save(lazy_sweep(), "sweep.zarr").shape == (3, 2, 4)


@pytest.mark.parametrize("path", ["a\0b", "~no-such-user/sweep.zarr"])
def test_a_path_that_cannot_be_resolved_is_refused(path):
    with pytest.raises(InputError, match="cannot be resolved"):
        save(lazy_sweep(), path)


def overwritten(lazy):
    lazy[0] = 0.0
    return lazy


@pytest.mark.parametrize(
    "change",
    [
        lambda x: x.isel(parity=[2, 1, 0]),
        lambda x: x.sel(parity=2),
        lambda x: x / 8760,
        lambda x: x.copy(data=x.data * 2),
        lambda x: x.transpose(),
        lambda x: x.chunk(1),
        lambda x: x.compute(),
        lambda x: x.assign_coords(parity=[1, 2, 3]),
        lambda x: x.rename(growth="read_error"),
        lambda x: x.rename("nines"),
        lambda x: x.assign_attrs(data=18),
        overwritten,
    ],
)
def test_a_changed_array_is_refused(tmp_path, change):
    with pytest.raises(ValueError, match="as it came"):
        save(change(lazy_sweep()), tmp_path / "sweep.zarr")
    assert list(tmp_path.iterdir()) == []


def test_a_copy_is_no_change_and_a_selection_goes_to_xarray(tmp_path, store):
    xr.testing.assert_equal(save(lazy_sweep().copy(), store), lazy_sweep())
    part = lazy_sweep().sel(repair="serial")
    part.to_zarr(tmp_path / "part.zarr", zarr_format=2)
    xr.testing.assert_identical(xr.open_zarr(tmp_path / "part.zarr")["mttdl"], part)


def scaled(x, factor=1):
    return x * factor


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: mf.sweep(mf.mttdl, **GRID), TypeError, "result of cluster.sweep; got Sweep"),
        (lambda: mf.cluster.sweep(lambda x: x, x=[1]), TypeError, "knows its metric by name"),
        (lambda: mf.cluster.sweep(scaled, x=[1], factor=1j), TypeError, "real numbers"),
    ],
)
def test_what_a_store_cannot_describe_is_refused(tmp_path, make, error, message):
    with pytest.raises(error, match=message):
        save(make(), tmp_path / "sweep.zarr")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("path", ["memory://sweep.zarr", ""])
def test_a_path_must_name_a_folder(path):
    with pytest.raises(ValueError, match="local or shared file system"):
        save(lazy_sweep(), path)


def test_a_sweep_larger_than_the_disk_is_refused_at_once(tmp_path):
    axes = dict.fromkeys(("data", "failure_rate", "repair_rate", "growth"), range(1, 30_000))
    with pytest.raises(OSError, match="GB is free") as raised:
        save(mf.cluster.sweep(mf.mttdl, parity=2, **axes), tmp_path / "sweep.zarr")
    assert raised.value.errno == errno.ENOSPC
    assert list(tmp_path.iterdir()) == []


def test_overflow_warns_once_at_the_caller(tmp_path):
    with pytest.warns(RuntimeWarning, match="use log_mttdl") as caught:
        saved = save(lazy_sweep(parity=[200, 300, 400], growth=[0]), tmp_path / "sweep.zarr")
    assert [each.filename for each in caught] == [__file__]
    assert np.isinf(saved).all()


def test_the_bar_starts_from_what_is_stored(store, capsys):
    (store / "mttdl" / "0.0.0").unlink()
    mf.cluster.save(lazy_sweep(), store)
    shown = capsys.readouterr().err
    assert shown.index("3/4") < shown.index("4/4")


def test_a_store_of_format_version_1_opens_and_resumes(tmp_path):
    expected = mf.sweep(mf.mttdl, **GRID).to_xarray()
    dataset = xr.open_zarr(VERSION_1)
    assert (dataset.attrs["mttdl_fast_format"], dataset.attrs["complete"]) == (1, True)
    xr.testing.assert_allclose(dataset["mttdl"], expected, rtol=1e-12)

    copy = shutil.copytree(VERSION_1, tmp_path / "copy.zarr")
    save(lazy_sweep(), copy)
    assert contents(copy) == contents(VERSION_1)
    (copy / "mttdl" / "0.0.0").unlink()
    xr.testing.assert_allclose(save(lazy_sweep(), copy), expected, rtol=1e-12)
