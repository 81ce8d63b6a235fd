"""Runs the examples, and checks their answers by brute force or against the reference."""

import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import designs
import mttdl_fast as mf
import reference

EXAMPLES = Path(__file__).parents[2] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_drive_study():
    output = subprocess.check_output([sys.executable, EXAMPLES / "drive_study.py"], text=True)
    lines = output.splitlines()
    assert int(lines[-1].split()[0].replace(",", "")) >= 100_000_000
    assert mf.build_info()["instruction_set"] in lines[-1]
    shown = next(line for line in lines if "ST16000NM001G" in line).split()[3:7]
    drive = {"data": 17, "failure_rate": 44 / (24 * 3_098_105), "repair_rate": 1 / 24}
    for growth, count in zip((0, 1, 3, 10), shown, strict=True):
        hours = {
            p: reference.mttdl(**drive, parity=p, growth=growth, max_failure_rate=0.01)
            for p in range(1, 13)
        }
        assert count == next((str(p) for p in hours if hours[p] >= 1e11 * 8760), ">12")


def test_the_comparison_of_codes(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    runpy.run_path(str(EXAMPLES / "compare_codes.py"))["main"](tmp_path / "codes.png")
    line = next(x for x in figures[0].axes[0].lines if x.get_label() == "17+3")
    rate = 1030 / (24 * 30_203_180)  # Backblaze's totals for the quarter
    loss = reference.loss_probability(
        8760, data=17, parity=3, failure_rate=rate, repair_rate=1 / 24, growth=20
    )
    assert 10 ** -line.get_ydata()[-1] == pytest.approx(float(loss), rel=1e-9)


def test_the_picture_of_shared_fates(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    runpy.run_path(str(EXAMPLES / "shared_fates.py"))["main"](tmp_path / "fates.png")
    at_three = [round(line.get_ydata()[2], 2) for line in figures[0].axes[0].lines]
    assert at_three == [11.40, 8.63, 2.57, 4.00]


def test_the_picture_of_where_the_markov_model_holds(tmp_path, monkeypatch):
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))
    runpy.run_path(str(EXAMPLES / "markov_limits.py"))["main"](tmp_path / "limits.png")
    rebuilds, lives = figures[0].axes
    assert rebuilds.lines[0].get_ydata()[-1] == pytest.approx(1, rel=0.02)
    # The mean square of such a hazard is 9/5 of its squared mean, less a little for replaced disks.
    assert lives.lines[0].get_ydata()[-1] == pytest.approx(9 / 5, rel=0.08)


def test_least_bandwidth():
    example = run("least_bandwidth.py")
    speeds, tiers = example["least_speeds"](), example["TIERS"]

    def fleet_hours(speeds):
        rates = mf.units.rebuild_rate(example["CAPACITY"], 1e6 * speeds)
        return 1 / np.sum(1 / mf.mttdl(**tiers, repair_rate=rates), axis=-1)

    assert fleet_hours(speeds) == pytest.approx(example["TARGET_HOURS"])
    others = speeds * np.random.default_rng(0).uniform(0.9, 1.1, (10_000, 3))
    feasible = others[fleet_hours(others) >= example["TARGET_HOURS"]]
    assert (feasible @ tiers["data"]).min() > speeds @ tiers["data"]


def test_cheapest_layout():
    example = run("cheapest_layout.py")
    best = example["cheapest"]()
    grid = np.array(np.meshgrid(*(range(low, high + 1) for low, high in example["BOUNDS"])))
    assert example["nines"](best) >= 11
    assert example["cost"](best) <= example["cost"](grid)[example["nines"](grid) >= 11].min()


def test_numba_loop():
    months = np.arange(84)
    expected = mf.design.min_parity(
        data=17,
        failure_rate=1e-6 * 1.03**months,
        repair_rate=1 / (12 + months),
        groups=1000,
        target_mttdl=1e12,
    )
    assert run("numba_loop.py")["parity_schedule"](84, 1e12).tolist() == expected.tolist()


def test_cluster_budget():
    example = run("cluster_budget.py")
    best = example["cheapest"]()
    assert example["margin"](best)[0] == pytest.approx(0, abs=1e-8)
    others = np.maximum(best + np.random.default_rng(0).uniform(-0.2, 0.2, (300, 3)), 0)
    costs = [example["cost"](x)[0] for x in others if example["margin"](x)[0] >= 0]
    assert min(costs) > example["cost"](best)[0]


def test_the_cluster_study_sweeps_a_million_clusters():
    example = runpy.run_path(str(EXAMPLES / "cluster_study.py"))
    result = example["sweep"]()
    assert result.values.size >= 1_000_000
    point = {name: axis[1] for name, axis in result.axes.items()} | result.fixed
    risk = designs.sampled(point, precision=0.15, data_lost=False)
    assert result.values[1, 1, 1, 1, 1] == pytest.approx(risk.nines, abs=0.15)
