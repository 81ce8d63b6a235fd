"""Redraw the five computed plots and two tables of Arslan's paper.

S. S. Arslan, "A Reliability Model for Dependent and Distributed MDS Disk Array Units",
IEEE Transactions on Reliability, accepted 2018.
"""

import argparse
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

import mttdl_fast as mf
from mttdl_fast._calls.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

DEFAULT_FOLDER = Path(__file__).resolve().parent.parent / "docs" / "paper"

FAILURE_RATE = 4e-6
REPAIR_RATE = 4.0
DATA = 200
LOGISTIC_CAP = 0.1
GROWTH = np.linspace(0, 20, 201)
GROWTH_LABEL = "Growth of the failure rate with each failure, $r$"

MTTF_HOURS = (200_000, 500_000, 1_200_000)
# Each code with its bandwidth gain δ, and the MTTDL values that the paper prints for it.
TABLE_ROWS = (
    (mf.codes.mds(12, 6), 1, ("2.2e15", "6.4e17", "1.3e20")),
    (mf.codes.PYRAMID_BASIC, 20, ("1.3e17", "5.2e18", "1.7e20")),
    (mf.codes.PYRAMID_GENERALIZED, 20, ("1.32e17", "5.26e18", "1.76e20")),
    (mf.codes.PYRAMID_NO_GLOBAL, 20, ("1.83e14", "3e15", "4.1e16")),
)


def plot_mttdl(axes: "Axes", max_failure_rate: float, title: str) -> None:
    for parity in range(1, 6):
        hours = mf.mttdl(
            data=DATA,
            parity=parity,
            failure_rate=FAILURE_RATE,
            repair_rate=REPAIR_RATE,
            growth=GROWTH,
            max_failure_rate=max_failure_rate,
        )
        axes.semilogy(GROWTH, hours, label=f"$p$ = {parity}")
    axes.set(title=title, xlabel=GROWTH_LABEL, ylabel="MTTDL (hours)")


def plot_exponential_growth(axes: "Axes") -> None:
    plot_mttdl(axes, math.inf, f"Exponential growth, {DATA} data disks")


def plot_logistic_growth(axes: "Axes") -> None:
    plot_mttdl(axes, LOGISTIC_CAP, f"Logistic growth to {LOGISTIC_CAP} an hour, {DATA} data disks")


def gain(data: ArrayLike, parity: ArrayLike, growth: float, cap: float) -> NDArray[np.float64]:
    return np.asarray(
        mf.formulas.parity_gain(
            data=data,
            parity=parity,
            failure_rate=FAILURE_RATE,
            repair_rate=REPAIR_RATE,
            growth=growth,
            max_failure_rate=cap,
        )
    )


def plot_gain_by_data(axes: "Axes") -> None:
    data = np.arange(10, 1001)
    for growth in (10, 20):
        axes.semilogx(data, gain(data, 4, growth, LOGISTIC_CAP), label=f"$r$ = {growth}")
    axes.set(
        title="Gain from a fifth parity disk, logistic growth",
        xlabel="Data disks, $m$",
        ylabel="MTTDL$_5$ / MTTDL$_4$",
        ylim=(0, None),
    )


def plot_gain_by_parity(axes: "Axes") -> None:
    parity = np.arange(1, 301)
    for label, cap in (("Exponential", math.inf), ("Logistic", LOGISTIC_CAP)):
        axes.semilogx(parity, gain(DATA, parity, 20, cap), marker=".", markersize=4, label=label)
    axes.set(
        title=f"Gain from one more parity disk, $r$ = 20, {DATA} data disks",
        xlabel="Parity disks, $p$",
        ylabel="MTTDL$_{p+1}$ / MTTDL$_p$",
        ylim=(0, None),
    )


def plot_allocation(axes: "Axes") -> None:
    disks = 200
    placements = (
        ("Horizontal", mf.placement.horizontal, "--"),
        ("Vertical", mf.placement.vertical, "-"),
    )
    for name, placement, style in placements:
        for colour, parity in enumerate(range(5, 9)):
            hours = placement(
                data=disks - parity,
                parity=parity,
                failure_rate=FAILURE_RATE,
                repair_rate=REPAIR_RATE,
                growth=GROWTH,
                max_failure_rate=0.03,
                groups=disks,
                weibull_shape=0.9,
            )
            axes.semilogy(GROWTH, hours, f"C{colour}{style}", label=f"{name}, $p$ = {parity}")
    axes.set(
        title=f"{disks} groups of {disks} disks on {disks} nodes",
        xlabel=GROWTH_LABEL,
        ylabel="MTTDL of the system (hours)",
    )


PLOTS = {
    "exponential_growth.png": plot_exponential_growth,
    "logistic_growth.png": plot_logistic_growth,
    "gain_by_data.png": plot_gain_by_data,
    "gain_by_parity.png": plot_gain_by_parity,
    "allocation.png": plot_allocation,
}


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def recoverability_table() -> str:
    rows = []
    for code, _, _ in TABLE_ROWS:
        assert code.read_overhead is not None
        rows.append(
            [code.name, "Recoverable (%)", *(f"{100 * q:.4g}" for q in code.recoverability)]
        )
        rows.append(["", "Read overhead", *(f"{reads:.2f}" for reads in code.read_overhead)])
    return markdown(["Code", "Failed disks", *map(str, range(7))], rows)


def mttdl_table() -> str:
    rows = []
    for code, bandwidth_gain, printed in TABLE_ROWS:
        chain = code.chain(
            failure_rate=1 / np.array(MTTF_HOURS),
            repair_rate=1 / 168,
            read_error=1e-3,
            repair="batch",
            bandwidth_gain=bandwidth_gain,
            linear_read_error=True,
        )
        computed = (f"{hours:.3e}".replace("e+", "e") for hours in chain.mttdl())
        rows += [[code.name, "Computed", *computed], ["", "Printed", *printed]]
    return markdown(["Code", "MTTDL (hours)", *(f"1/λ = {h:,} h" for h in MTTF_HOURS)], rows)


TABLES = {"recoverability.md": recoverability_table, "mttdl.md": mttdl_table}


def redraw(folder: Path) -> None:
    figures = require("matplotlib.figure", "plot")
    images = require("PIL.Image", "plot")
    folder.mkdir(parents=True, exist_ok=True)
    for name, plot in PLOTS.items():
        figure = figures.Figure(figsize=(6.4, 4.2), layout="constrained")
        axes = figure.subplots()
        plot(axes)
        axes.margins(x=0)
        axes.grid(color="0.9")
        axes.legend(ncols=2 if len(axes.lines) > 5 else 1, fontsize="small")
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=90)
        # A palette makes the file a third of the size.
        images.open(picture).convert("RGB").quantize(128, method=images.Quantize.MAXCOVERAGE).save(
            folder / name, optimize=True
        )
        print(folder / name)
    for name, table in TABLES.items():
        if folder == DEFAULT_FOLDER:
            print(_put_in_page(folder.with_suffix(".md"), table()))
        else:
            (folder / name).write_text(table(), encoding="utf-8", newline="\n")
            print(folder / name)


def _put_in_page(page: Path, table: str) -> Path:
    """In place of the table that has the same header."""
    before, header, rest = page.read_text(encoding="utf-8").partition(table.partition("\n")[0])
    after = rest[rest.index("\n\n") + 1 :] if header else ""
    page.write_text(before + table + after, encoding="utf-8", newline="\n")
    return page


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", nargs="?", type=Path, default=DEFAULT_FOLDER, help="default: the docs"
    )
    folder = parser.parse_args(arguments).folder
    try:
        redraw(folder)
    except (ImportError, OSError) as error:
        parser.exit(1, f"{parser.prog}: {error}\n")


if __name__ == "__main__":
    main()
