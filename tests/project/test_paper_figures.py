"""The plots and tables of the paper, as examples/paper_figures.py draws them."""

import math
import runpy
from pathlib import Path

import mpmath
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(str(ROOT / "examples" / "paper_figures.py"))


@pytest.fixture(scope="module")
def drawn(script):
    """A function from a plot, the label of a curve and an x to the y that is drawn there."""
    curves = {}
    for name, plot in script["PLOTS"].items():
        axes = Figure().subplots()
        plot(axes)
        for line in axes.lines:
            curves[name.removesuffix(".png"), line.get_label().replace("$", "")] = line.get_xydata()

    def value(plot, label, x):
        points = curves[plot, label]
        return points[np.isclose(points[:, 0], x), 1].item()

    return value


def full_matrix_mttdl(data, parity, growth, cap):
    """Solve the paper's A(0) by LU, at enough digits for its condition number."""
    with mpmath.workdps(200):
        first, repair = mpmath.mpf("4e-6"), 4
        matrix = mpmath.zeros(parity + 1)
        for i in range(parity + 1):
            power = (1 + mpmath.mpf(growth)) ** i
            failing = (data + parity - i) * first * power / (1 + (power - 1) * first / cap)
            matrix[i, i] += failing + i * repair
            matrix[i, 0] -= i * repair
            if i < parity:
                matrix[i, i + 1] = -failing
        return float(mpmath.lu_solve(matrix, mpmath.ones(parity + 1, 1))[0])


@pytest.mark.parametrize(
    ("plot", "growth", "expected"),
    [
        ("exponential_growth", 0, [6.221e6, 6.160e10, 9.105e14, 1.785e19, 4.355e23]),
        ("logistic_growth", 0, [6.221e6, 6.160e10, 9.105e14, 1.785e19, 4.355e23]),
        ("exponential_growth", 20, [2.974e5, 6.973e6, 1.800e7, 1.950e7, 1.927e7]),
        ("logistic_growth", 20, [2.977e5, 7.096e6, 2.251e7, 4.207e7, 8.271e7]),
    ],
)
def test_mttdl_curves_at_their_ends(drawn, plot, growth, expected):
    assert [float(f"{drawn(plot, f'p = {p}', growth):.3e}") for p in range(1, 6)] == expected


@pytest.mark.parametrize(
    ("plot", "cap"), [("exponential_growth", math.inf), ("logistic_growth", 0.1)]
)
def test_mttdl_curves_against_the_full_matrix(drawn, plot, cap):
    for parity in range(1, 6):
        for growth in (0, 0.5, 3, 12.5, 20):
            expected = full_matrix_mttdl(200, parity, growth, cap)
            assert drawn(plot, f"p = {parity}", growth) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("growth", [10, 20])
def test_gain_from_a_fifth_parity(drawn, growth):
    for data in (10, 200, 1000):
        four, five = (full_matrix_mttdl(data, parity, growth, 0.1) for parity in (4, 5))
        assert drawn("gain_by_data", f"r = {growth}", data) == pytest.approx(five / four, rel=1e-12)


@pytest.mark.parametrize(("label", "cap"), [("Exponential", math.inf), ("Logistic", 0.1)])
def test_gain_from_one_more_parity(drawn, label, cap):
    for parity in (1, 4, 15):
        before, after = (full_matrix_mttdl(200, p, 20, cap) for p in (parity, parity + 1))
        assert drawn("gain_by_parity", label, parity) == pytest.approx(after / before, rel=1e-12)


def test_120_parities_do_not_gain_as_much_as_the_second(drawn):
    gains = [round(drawn("gain_by_parity", "Logistic", parity), 2) for parity in (1, 120, 200)]
    assert gains == [23.84, 16.72, 22.07]


@pytest.mark.parametrize(
    ("placement", "expected"),
    [
        ("Horizontal", [1.40e21, 9.10e9, 4.63e7, 2.66e7, 1.67e6]),
        ("Vertical", [1.40e21, 3.00e20, 5.72e8, 6.96e6, 1.38e-10]),
    ],
)
def test_allocation_curves(drawn, placement, expected):
    hours = [drawn("allocation", f"{placement}, p = 5", growth) for growth in (0, 5, 10, 11, 20)]
    assert [float(f"{value:.2e}") for value in hours] == expected


def test_mttdl_table_shows_the_mds_row_as_computed_beside_the_printed_one(script):
    rows = [
        line.split(" | ")[-4:]
        for line in script["mttdl_table"]().replace(" |\n", "\n").splitlines()
    ]
    assert rows[2] == ["Computed", "1.769e15", "5.644e17", "1.238e20"]
    assert rows[3] == ["Printed", "2.2e15", "6.4e17", "1.3e20"]
    assert rows[4::2] == [
        ["Computed", "1.301e17", "5.197e18", "1.740e20"],
        ["Computed", "1.318e17", "5.263e18", "1.761e20"],
        ["Computed", "1.830e14", "2.919e15", "4.068e16"],
    ]


def test_the_command_writes_what_the_docs_show(script, tmp_path):
    folder = tmp_path / "new" / "folder"
    script["main"]([str(folder)])
    committed = ROOT / "docs" / "paper"
    assert sorted(path.name for path in folder.glob("*.png")) == sorted(
        path.name for path in committed.iterdir()
    )

    page = (ROOT / "docs" / "paper.md").read_text(encoding="utf-8")
    pictures, tables = list(folder.glob("*.png")), list(folder.glob("*.md"))
    assert (len(pictures), len(tables)) == (5, 2)
    for picture in pictures:
        assert f"(paper/{picture.name})" in page
        assert np.ptp(imread(picture)[..., :3], axis=-1).max() > 0.5, "no coloured curve"
    for table in tables:
        assert table.read_text(encoding="utf-8") in page


def test_a_folder_that_cannot_be_made_gets_a_plain_message(script, tmp_path, capsys):
    (tmp_path / "taken").touch()
    with pytest.raises(SystemExit, match="1"):
        script["main"]([str(tmp_path / "taken")])
    assert "taken" in capsys.readouterr().err
