"""What was set aside or assumed in reading is shown by every command, and kept."""

import json
from pathlib import Path

import pytest

import dbtfd_compile as db

DEVICE = {
    "format_version": 1,
    "two_qubit_gate": "cz",
    "qubits": [0, 1, 2],
    "couplers": [[0, 1], [1, 2]],
    "dead_qubits": [2],
}
PROBLEM = "h.txt --beta 0.2 --target chip.json"


@pytest.fixture(autouse=True)
def inputs(dbtfd):
    Path("h.txt").write_text("Taken on Monday\n0.5 X0\n")
    Path("chip.json").write_text(json.dumps(DEVICE))


def mentions_both(text):
    return "Taken on Monday" in text and "dead qubits (2)" in text


@pytest.mark.parametrize(
    "line",
    [
        f"estimate {PROBLEM}",
        f"estimate {PROBLEM} --qubits 2",
        f"compare {PROBLEM}",
        f"sweep {PROBLEM} --workers 1",
    ],
)
def test_studies(dbtfd, line):
    assert mentions_both(dbtfd(line).out)
    outcome = dbtfd(f"{line} --json")
    assert mentions_both(outcome.out + outcome.err)


def test_compile_keeps_them_for_verify(dbtfd):
    assert mentions_both(dbtfd(f"compile {PROBLEM}").out)
    Path("z.txt").write_text("Magnetisation\n1 Z0\n")
    shown = dbtfd("verify out --observable z.txt").out
    assert mentions_both(shown)
    assert "z.txt: Taken as a title" in shown
    assert mentions_both(" ".join(db.load("out").report["caveats"]))
    assert Path("out/report.html").read_text(encoding="utf-8").count("dead qubits (2)") == 1


def test_training(dbtfd):
    Path("data.txt").write_text("Taken on Monday\n01\n01\n11\n")
    assert "Taken on Monday" in dbtfd("qbm --data data.txt --epochs 2").out
    assert "Taken on Monday" in Path("qbm/training.json").read_text(encoding="utf-8")
    Path("counts.json").write_text("{1: 3, 2: 1}")
    left, right = (
        dbtfd(f"qbm --data counts.json --epochs 5 --qubits 3 --label-order {side} --json").json
        for side in ("left", "right")
    )
    # The bit that is always 0 gets the field that favours Z = +1.
    assert left["weights"]["Z0"] < 0 < left["weights"]["Z2"]
    assert right["weights"]["Z2"] < 0 < right["weights"]["Z0"]
