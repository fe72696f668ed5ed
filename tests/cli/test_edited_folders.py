import shutil
from pathlib import Path

import cirq
import pytest

import dbtfd_compile as db
from dbtfd_compile.storage.folders import MANIFEST


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "samples" / "circuit-v1", tmp_path / "out")


def pad(folder):
    """Add 200 gates that cancel, and return how many two-qubit gates there now are."""
    circuit = cirq.read_json(folder / "circuit.json")
    pairs = [op for op in circuit.all_operations() if len(op.qubits) == 2]
    cirq.to_json(circuit + cirq.Circuit(pairs[:1] * 200), folder / "circuit.json")
    return len(pairs) + 200


def test_an_edited_circuit_is_named_and_counted_again(dbtfd, folder):
    gates = pad(folder)
    outcome = dbtfd("verify out")
    page = (folder / "report.html").read_text()
    assert outcome.status == 0
    assert "circuit.json has changed" in outcome.out
    assert "Changed since the compile: circuit.json" in page
    assert f"<dd>{gates}<" in page
    assert f"With {gates - 200} " not in page


def test_added_gates_are_noticed_without_a_manifest(folder):
    gates = pad(folder)
    (folder / MANIFEST).unlink()
    report = db.load(folder).report
    assert (report["edited"], report["resources"]["two_qubit_gates"]) == (["circuit.json"], gates)


def test_a_hamiltonian_that_was_cut_short_takes_the_blame(dbtfd, folder):
    lines = (folder / "hamiltonian.txt").read_text().splitlines(keepends=True)
    (folder / "hamiltonian.txt").write_text("".join(lines[:-1]))
    outcome = dbtfd("verify out")
    assert outcome.status == 2
    assert "hamiltonian.txt has been cut short" in outcome.err


@pytest.mark.parametrize("name", ["hamiltonian.txt", "device.json", "report.json", "circuit.qasm"])
def test_any_changed_file_is_named(folder, name):
    (folder / name).write_text((folder / name).read_text() + "\n")
    assert db.load(folder).report["warnings"][0].startswith(f"{name} has changed")
