"""Sweeps on worker processes, and saves that are killed or fail part-way."""

import multiprocessing
import os
import shutil
import signal
import sys
import uuid
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import pytest
import xarray as xr
from distributed import Client

import mttdl_fast as mf

GRID = {
    "parity": range(1, 13),
    "growth": np.linspace(0, 20, 500),
    "data": 200,
    "failure_rate": 4e-6,
    "repair_rate": 4.0,
}
CHUNK_COUNT = len(GRID["parity"])


def die():
    os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))


def watched(*, control, parity, growth, **fixed):
    """`mttdl`, which notes each chunk in the folder `control`, and obeys the orders left there."""
    if growth.size > 1:
        Path(control, f"computed-{parity.item()}-{uuid.uuid4().hex}").touch()
        if (order := Path(control, f"die-at-{parity.item()}")).exists():
            order.unlink()
            die()
        if Path(control, f"fail-at-{parity.item()}").exists():
            raise ArithmeticError("as ordered")
    return mf.mttdl(parity=parity, growth=growth, threads=1, **fixed)


class Study:
    """A sweep with a chunk for each parity, and the store that it gives undisturbed."""

    def __init__(self, folder):
        self.control = folder / "control"
        self.control.mkdir()
        self.path = folder / "undisturbed.zarr"
        with dask.config.set(scheduler="synchronous"):
            self.save()
        self.undisturbed = self.contents()
        self.take_computed()
        self.path = folder / "sweep.zarr"

    def save(self):
        lazy = mf.cluster.sweep(watched, chunks={"parity": 1}, control=str(self.control), **GRID)
        mf.cluster.save(lazy, self.path, progress=False)

    def contents(self):
        files = (x for x in self.path.rglob("*") if x.is_file())
        return {x.relative_to(self.path): x.read_bytes() for x in files}

    def take_computed(self):
        notes = list(self.control.glob("computed-*"))
        for note in notes:
            note.unlink()
        return sorted(int(note.name.split("-")[1]) for note in notes)

    def check_unfinished(self):
        """Returns the parities that are missing, each of which must read as NaN throughout."""
        dataset = xr.open_zarr(self.path).compute(scheduler="synchronous")
        assert dataset.attrs["complete"] is False
        values = dataset["watched"]
        missing = values.isnull().any("growth")
        xr.testing.assert_equal(values, mf.sweep(mf.mttdl, **GRID).to_xarray().where(~missing))
        return values["parity"][missing].values.tolist()

    def check_resumes(self, missing):
        self.take_computed()
        self.save()
        assert self.take_computed() == missing
        assert self.contents() == self.undisturbed


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path)


def save_and_die_before_renaming(study, target, occurrence):
    """Dies with a file written under its temporary name, or half written if it is a chunk."""
    seen = []

    def on_event(event, arguments):
        if event == "os.rename" and Path(arguments[1]).match(target):
            seen.append(arguments)
            if len(seen) == occurrence:
                if Path(arguments[0]).is_file():
                    os.truncate(arguments[0], 100)
                die()

    sys.addaudithook(on_event)
    with dask.config.set(scheduler="synchronous"):
        study.save()


def exit_code(function, *arguments):
    process = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    process.start()
    process.join()
    return process.exitcode


def test_a_save_killed_while_writing_a_chunk_resumes(study):
    assert exit_code(save_and_die_before_renaming, study, "watched/*.0", 5) not in (0, 1)
    assert len(list(study.path.rglob("*.partial"))) == 1
    missing = study.check_unfinished()
    assert len(missing) == CHUNK_COUNT - 4
    study.check_resumes(missing)


def test_a_save_killed_while_creating_the_store_leaves_none(study):
    assert exit_code(save_and_die_before_renaming, study, "growth/0", 1) not in (0, 1)
    assert not study.path.exists()
    study.check_resumes(list(GRID["parity"]))


@pytest.mark.parametrize("file", [".zattrs", ".zmetadata"])
def test_a_save_killed_while_marking_the_store_complete_computes_no_more(study, file):
    assert exit_code(save_and_die_before_renaming, study, f"sweep.zarr/{file}", 1) not in (0, 1)
    study.check_resumes([])


def test_a_full_disk_is_named_and_the_save_resumes(study, monkeypatch):
    rename = Path.replace

    def fail_at_one_chunk(source, target):
        if Path(target).match("watched/6.0"):
            raise OSError(28, "No space left on device")
        return rename(source, target)

    with monkeypatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(Path, "replace", fail_at_one_chunk)
        with pytest.raises(OSError, match=r"sweep\.zarr: No space left.*call save again") as raised:
            study.save()
    assert raised.value.errno == 28
    missing = study.check_unfinished()
    assert 7 in missing
    study.check_resumes(missing)


def test_an_error_of_the_metric_says_that_the_save_resumes(study):
    (study.control / "fail-at-7").touch()
    with dask.config.set(scheduler="synchronous"), pytest.raises(ArithmeticError) as raised:
        study.save()
    assert "call save again" in raised.value.__notes__[-1]
    (study.control / "fail-at-7").unlink()
    study.check_resumes(study.check_unfinished())


def test_a_task_that_cannot_see_the_store_says_so(study):
    elsewhere = study.path.with_name("elsewhere")

    def scheduler_of_another_host(graph, keys):
        study.path.rename(elsewhere)
        return dask.get(graph, keys)

    with (
        dask.config.set(scheduler=scheduler_of_another_host),
        pytest.raises(FileNotFoundError, match="must be on a shared file system"),
    ):
        study.save()
    elsewhere.rename(study.path)
    study.check_resumes(study.check_unfinished())


@pytest.fixture(scope="class")
def client():
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # Its health checks: any free port.
    ) as client:
        yield client


@pytest.mark.usefixtures("client")
class TestOnWorkerProcesses:
    @pytest.mark.parametrize(
        ("metric", "more"),
        [
            (mf.mttdl, {"repair": ["batch", "parallel"]}),
            (mf.nines, {}),
            (mf.placement.log_vertical, {"groups": 5}),
        ],
    )
    def test_values_are_identical_to_a_sweep_in_memory(self, metric, more):
        lazy = mf.cluster.sweep(metric, chunks={"parity": 5, "growth": 171}, **GRID, **more)
        expected = mf.sweep(metric, **GRID, **more).to_xarray()
        xr.testing.assert_identical(lazy.compute(), expected)
        xr.testing.assert_identical(lazy.idxmax("parity").compute(), expected.idxmax("parity"))

    def test_the_work_is_done_by_the_workers(self, client):
        lazy = mf.cluster.sweep(lambda x: x * 0 + os.getpid(), x=range(8), chunks={"x": 1})
        assert set(lazy.values) <= set(client.run(os.getpid).values()) - {os.getpid()}

    def test_metrics_of_dask_arrays(self):
        plain = GRID | {"parity": 3}
        lazy = plain | {"growth": da.from_array(GRID["growth"], 200)}
        np.testing.assert_array_equal(mf.mttdl(**lazy), mf.mttdl(**plain))
        np.testing.assert_array_equal(
            mf.log_mttdl_grad(**lazy)[1]["growth"], mf.log_mttdl_grad(**plain)[1]["growth"]
        )

    def test_a_failed_write_is_named_and_the_save_resumes(self, study):
        study.save()
        chunk = study.path / "watched" / "6.0"
        chunk.unlink()
        (chunk / "obstacle").mkdir(parents=True)
        with pytest.raises(OSError, match=r"cannot finish .*sweep\.zarr.*call save again"):
            study.save()
        shutil.rmtree(chunk)
        assert study.check_unfinished() == [7]
        study.check_resumes([7])

    def test_a_save_outlives_a_killed_worker(self, client, study):
        workers = set(client.run(os.getpid).values())
        (study.control / "die-at-7").touch()
        study.save()
        assert study.take_computed().count(7) == 2
        assert study.contents() == study.undisturbed
        client.wait_for_workers(2)
        assert len(workers - set(client.run(os.getpid).values())) == 1
