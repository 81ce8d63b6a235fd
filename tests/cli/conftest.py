import json
import shlex
from pathlib import Path

import mpmath
import pytest

from mttdl_fast._cli import main


class Command:
    """Runs `mttdl` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line):
        status = main(shlex.split(line))
        self.out, self.err = self._capsys.readouterr()
        return status

    def text(self, line):
        assert self(line) == 0, self.err
        return self.out

    def json(self, line):
        def refuse(constant):
            raise AssertionError(f"{constant} is not JSON")

        return json.loads(self.text(f"{line} --json"), parse_constant=refuse)

    def error(self, line, status=2):
        """The one message of a run that must fail."""
        assert self(line) == status, self.out + self.err
        assert self.out == ""
        assert self.err.count("Error: ") == 1
        return self.err


@pytest.fixture
def mttdl(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)


@pytest.fixture(scope="session")
def backblaze():
    return Path(__file__).resolve().parents[2] / "examples" / "backblaze_q1_2026.csv"


def _solve(
    data,
    parity,
    afr,
    rebuild,
    *,
    mission=8760,
    groups=1,
    repair="concurrent",
    growth=0,
    max_afr=mpmath.inf,
    ure=0,
    capacity=0,
    recoverable=None,
):
    """The model's generator matrix, solved densely. `afr` is a fraction, times are hours."""
    with mpmath.workdps(80):
        # Two absorbing states follow the live ones: lost to a failure, and to a read error.
        live = parity + 1
        recoverable = [*(recoverable or [1] * live), 0, 0]
        survives = [
            mpmath.mpf(recoverable[i + 1]) / recoverable[i] if i < live else 0
            for i in range(live + 1)
        ]
        generator = mpmath.zeros(live + 2)
        for i in range(live):
            factor = (1 + mpmath.mpf(growth)) ** i
            rate = (data + parity - i) * afr * factor / (1 + (factor - 1) * afr / max_afr) / 8760
            bits = 8 * capacity * (data + parity - i - 1)
            unreadable = (1 - survives[i + 1]) * (1 - (1 - mpmath.mpf(ure)) ** bits)
            generator[i, i + 1] += rate * survives[i] * (1 - unreadable)
            generator[i, live] += rate * (1 - survives[i])
            generator[i, live + 1] += rate * survives[i] * unreadable
            if i:
                target = 0 if repair in ("concurrent", "batch") else i - 1
                speed = i if repair in ("concurrent", "parallel") else 1
                generator[i, target] += speed / mpmath.mpf(rebuild)
            generator[i, i] = -mpmath.fsum(generator[i, :])
        hours = mpmath.lu_solve(-generator[:live, :live], mpmath.ones(live, 1))[0]
        end = mpmath.expm(generator * mission)
        group_loss = end[0, live] + end[0, live + 1]
        loss = 1 - (1 - group_loss) ** groups
        return {
            "mttdl_hours": float(hours / groups),
            "loss_probability": float(loss),
            "nines": float(-mpmath.log10(loss)),
            "read_error_share": float(end[0, live + 1] / group_loss),
        }


@pytest.fixture(scope="session")
def reference():
    return _solve


@pytest.fixture(scope="session")
def assert_matches():
    def check(record, expected):
        for key in ("mttdl_hours", "loss_probability", "nines"):
            assert record[key] == pytest.approx(expected[key], rel=1e-9, abs=0), key

    return check
