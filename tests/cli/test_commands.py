import json
import math
import os
import shutil
from pathlib import Path

import cirq
import pytest

from dbtfd_compile.cli import studies
from dbtfd_compile.storage import folders

SMALL = "tfim:n=2 --beta 0.5 --epsilon 0.1"
SAMPLE = max((Path(__file__).parents[1] / "samples").glob("circuit-v*"))


def test_compile_then_verify(dbtfd):
    compiled = dbtfd(f"compile {SMALL}")
    assert (compiled.status, compiled.err) == (0, "")
    report = json.loads(Path("out/report.json").read_text())
    for shown in "Stages", "Error budget", "the paper's poly", "predicted fidelity":
        assert shown in compiled.out
    assert f"{report['resources']['two_qubit_gates']} CZ gates" in compiled.out
    assert dbtfd(f"compile {SMALL} --json").json == report

    verified = dbtfd("verify out --json")
    assert verified.status == 0
    assert verified.json["distance"] == pytest.approx(report["error"]["total"], abs=1e-3)
    assert verified.json.keys() >= {"fidelity", "fidelity_stderr", "gibbs_fidelity", "energy"}
    noisy = dbtfd("verify out --noise device --trajectories 20 --observable tfim:n=2,h=0")
    assert noisy.status == 0
    for text in noisy.out, Path("out/report.html").read_text():
        assert "Verified within ε" in text
        assert "with noise: device" in text
        assert "tfim:n=2,h=0" in text


def test_verify_fails_a_circuit_with_a_moment_deleted(dbtfd):
    shutil.copytree(SAMPLE, "out")
    circuit = cirq.read_json("out/circuit.json")
    del circuit[1]
    cirq.to_json(circuit, "out/circuit.json")
    outcome = dbtfd("verify out")
    assert outcome.status == 1
    assert "Verification failed" in outcome.out


def test_a_read_only_folder_still_verifies(dbtfd, monkeypatch):
    def denied(*args, **kwargs):  # Root ignores permissions, so the refusal is staged.
        raise PermissionError(13, "Permission denied")

    shutil.copytree(SAMPLE, "out")
    monkeypatch.setattr(folders.tempfile, "TemporaryDirectory", denied)
    outcome = dbtfd("verify out --json")
    assert (outcome.status, outcome.json["passed"]) == (0, True)
    assert "not stored" in outcome.err


def test_flags_reach_the_compiler(dbtfd):
    Path("h.txt").write_text("0.5 ZI\n0.3 XX\n")
    report = dbtfd(
        "compile h.txt --beta 0.3 --label-order left --qubits 2 --target line:7 --exclude 0 "
        "--exclude 1 --goal gibbs --method poly --steps 1 --order 3 --orientation 2 --seed 5 "
        "--polynomial least-squares --formulas recursive --trotter-order 2 --shots 1000 "
        "--shot-model gaussian --max-qubits 4 --max-gates 9999 --out a/b --json"
    ).json
    wanted = {"steps": 1, "order": 3, "orientation": 2, "trotter_order": 2}
    assert report["settings"].items() >= wanted.items()
    assert (report["problem"]["goal"], report["problem"]["seed"]) == ("gibbs", 5)
    assert (report["target"]["qubits"], report["resources"]["qubits"]) == (5, 4)
    assert "0.5 Z0\n" in Path("a/b/hamiltonian.txt").read_text()


def test_estimate_side_by_side(dbtfd):
    line = f"estimate {SMALL} --method poly --target willow --target line:3"
    outcome = dbtfd(f"{line} --out page --json")
    assert outcome.status == 0
    assert [row["status"] for row in outcome.json] == ["ok", "too_small"]
    assert json.loads(Path("page/estimate.json").read_text()) == outcome.json
    for text in dbtfd(line).out, Path("page/estimate.html").read_text():
        assert "too small" in text
        assert f"{outcome.json[0]['fault_tolerant']['t_gates']:,}" in text
    assert os.listdir() == ["page"]


def test_inspect(dbtfd):
    Path("[red]h[:smile:].txt").write_text("1.0 Z0\n-2 I\n")
    facts = dbtfd("inspect [red]h[:smile:].txt --beta 1 --json").json
    assert (facts["qubits"], facts["e_min"], facts["e_max"]) == (1, -3, -1)
    assert facts["energy"] == pytest.approx(-2 - math.tanh(1))
    assert dbtfd("inspect [red]h[:smile:].txt --beta 0").out.startswith("[red]h[:smile:].txt\n")
    assert "bound" in dbtfd("inspect tfim:n=40 --beta 1").out


def test_targets(dbtfd):
    names = [row["name"] for row in dbtfd("targets --json").json]
    assert {"willow", "weber", "rainbow", "line:N"} <= set(names)
    shown = dbtfd("targets").out
    assert all(name in shown for name in names)


def test_sweep(dbtfd):
    line = "sweep tfim --size 2,3 --beta 0.1 --epsilon 0.1 --target line:5 --workers 1"
    assert "1 of 2 points have a result" in dbtfd(line).out
    assert [row["hamiltonian"] for row in dbtfd(f"{line} --json").json] == ["tfim:n=2", "tfim:n=3"]
    assert Path("sweep/sweep.csv").exists()


def test_compare(dbtfd):
    outcome = dbtfd("compare tfim:n=1 --beta 0.2 --epsilon 0.05 --target line:3")
    assert outcome.status == 0
    assert "Cheapest within ε = 0.05" in outcome.out
    outcome = dbtfd(f"compare {SMALL} --target line:3 --json")
    assert (outcome.status, outcome.json["cheapest"]) == (1, None)


def test_qbm_learns_a_hamiltonian_that_other_commands_read(dbtfd):
    Path("bits.txt").write_text("00\n11\n11\n")
    training = dbtfd("qbm --data bits.txt --epochs 5 --rate 0.2 --json").json
    assert training["final_loss"] < training["losses"][0]
    assert (training["rate"], len(training["losses"])) == (0.2, 6)
    assert dbtfd("inspect qbm/learned.txt --json").json["qubits"] == 2
    assert "Final loss" in dbtfd("qbm --task xxz --method poly --epochs 2").out
    assert set(os.listdir("qbm")) == {*studies._TRAINING_FILES, folders.MANIFEST, ".dbtfd.lock"}


def test_qbm_reports_divergence_and_saves_nothing(dbtfd):
    outcome = dbtfd("qbm --task xxz --rate 1000 --epochs 5")
    assert (outcome.status, os.listdir()) == (1, [])
    assert "diverged" in outcome.err


def test_shorthands_for_sums_shots_and_lists_of_targets(dbtfd):
    shutil.copy(SAMPLE / "device.json", "a,b.json")
    line = "estimate 'Z0 + 0.5 X0' --beta 0.3 --steps 1 --order 2 --json"
    rows = dbtfd(f"{line} --shots 1e4 --target line:2,line:3 --target a,b.json").json
    assert [row["target"]["name"] for row in rows[:2]] == ["line:2", "line:3"]
    assert [row["shots"]["total"] for row in rows] == [10_000] * 3
    assert [dbtfd(f"{line} --shots {shots}").status for shots in (2.5, "inf", "nan")] == [2] * 3
