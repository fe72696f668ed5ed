import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import cirq
import networkx as nx
import pytest

import dbtfd_compile as db
from dbtfd_compile.errors import InputError
from dbtfd_compile.storage import output
from dbtfd_compile.storage.folders import MANIFEST

SAMPLES = sorted((Path(__file__).parent / "samples").glob("circuit-v*"))


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(SAMPLES[-1], tmp_path / "my: out"))


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))


def verify_and_record(folder, **options):
    tested, result = output.fingerprint(folder), db.load(folder)
    run = db.verify(result, **options).to_json()
    output.record_verification(folder, result, run, tested=tested)
    return json.loads((folder / "verification.json").read_text())["runs"]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_the_sample_of_each_version_opens_whole(sample, tmp_path):
    result = db.load(sample)
    assert result.hamiltonian == db.as_hamiltonian("tfim:n=2")
    assert result.report == json.loads((sample / "report.json").read_text())
    pairs = sum(len(op.qubits) == 2 for op in result.circuit.all_operations())
    assert pairs == result.report["resources"]["two_qubit_gates"]
    copy = Path(shutil.copytree(sample, tmp_path / "copy"))
    runs = verify_and_record(copy, noise="depolarizing:0.01", trajectories=4)
    assert [(run["noise"], run["passed"]) for run in runs] == [
        ("none", True),
        ("depolarizing:0.01", True),
    ]


@pytest.mark.parametrize(
    "target", ["willow", "rainbow:syc", nx.cycle_graph(["a", "b", "c", "d", "e"])], ids=str
)
def test_a_result_comes_back_equal(target, tmp_path):
    result = db.compile_tfd(
        "tfim:n=2,h=0.123456789012345", beta=0.3, epsilon=0.1, target=target, method="poly"
    )
    loaded = db.load(result.save(tmp_path / "out"))
    for name in "circuit", "report", "hamiltonian", "system", "copy", "ancilla":
        assert getattr(loaded, name) == getattr(result, name)
    for name in "qubits", "couplers", "two_qubit_gate", "processor":
        assert getattr(loaded.target, name) == getattr(result.target, name)


def test_cirq_alone_reads_the_circuit(folder, tmp_path):
    db.load(folder).save(folder)
    script = "import cirq, sys; print(len(cirq.read_json(sys.argv[1])))"
    command = [sys.executable, "-c", script, folder / "circuit.json"]
    assert int(subprocess.check_output(command)) == len(db.load(folder).circuit)


def test_a_new_circuit_drops_verification_results_and_keeps_notes(folder):
    (folder / "notes.txt").write_text("mine")
    assert "Verified" in (folder / "report.html").read_text()
    result = db.load(folder)
    replace(result, circuit=result.circuit[1:]).save(folder)
    assert not (folder / "verification.json").exists()
    assert "Verified" not in (folder / "report.html").read_text()
    assert (folder / "notes.txt").read_text() == "mine"


def test_an_edited_circuit_loads_and_loses_the_results_of_the_old_one(folder):
    circuit = cirq.read_json(folder / "circuit.json")
    cirq.to_json(circuit[1:].freeze(), folder / "circuit.json")
    assert db.load(folder).circuit == circuit[1:]
    (run,) = verify_and_record(folder, noise="depolarizing:0.01", trajectories=4)
    assert not run["passed"]
    assert "Verification failed" in (folder / "report.html").read_text()


def test_a_result_is_not_recorded_against_a_circuit_that_it_did_not_test(folder):
    tested, result = output.fingerprint(folder), db.load(folder)
    replace(result, circuit=result.circuit[1:]).save(folder)
    with pytest.raises(InputError, match="changed while"):
        output.record_verification(folder, result, db.verify(result).to_json(), tested=tested)


@pytest.mark.parametrize(
    ("name", "change", "fault"),
    [
        ("report.json", lambda r: r.update(format_version=2), "Upgrade"),
        ("report.json", lambda r: r.pop("format_version"), "no format_version"),
        ("report.json", lambda r: r["problem"].update(beta="hot"), "damaged"),
        ("report.json", lambda r: r["qubits"].update(copy=[[99], [98]]), "not on the device"),
        ("report.json", lambda r: r["qubits"].update(copy=r["qubits"]["system"]), "repeated"),
        ("report.json", lambda r: r["qubits"]["system"].pop(), "1 system qubits"),
        ("device.json", lambda d: d.update(format_version=2), "upgrade"),
        ("circuit.json", lambda c: c.update(cirq_type="Teapot"), "damaged"),
        ("circuit.json", lambda c: c.pop("cirq_type"), "not a circuit"),
        (MANIFEST, lambda m: m["files"]["report.json"].update(moving=True), "cut short"),
    ],
)
def test_a_damaged_or_newer_folder_says_which(folder, name, change, fault):
    edit(folder / name, change)
    with pytest.raises(InputError, match=fault):
        db.load(folder)


@pytest.mark.parametrize("name", ["report.json", "circuit.json", "device.json", "hamiltonian.txt"])
def test_a_broken_or_missing_file_is_named(folder, name):
    (folder / name).write_bytes(b'{"half\xff')
    with pytest.raises(InputError, match=name):
        db.load(folder)
    (folder / name).unlink()
    with pytest.raises(InputError, match=f"has no {name}"):
        db.load(folder)
