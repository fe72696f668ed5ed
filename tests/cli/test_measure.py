"""`dbtfd measure`, temperatures and `sweep --verify`, on the released sample and on two spins."""

import csv
import json
import shutil
from pathlib import Path

import cirq
import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.cli.flags import parse_numbers
from dbtfd_compile.storage.measurements import stored_measurements
from tests.verification.handmade import dense

SAMPLES = Path(__file__).parents[1] / "samples"


def noiseless_energy():
    return db.verify(db.load("out")).noiseless.energy.value


@pytest.fixture
def out(dbtfd):
    return Path(shutil.copytree(SAMPLES / "circuit-v1", "out"))


def test_measurements_and_verifications_share_the_page(dbtfd, out):
    run = dbtfd(
        "measure out --noise depolarizing:0.001 --shots 4e4 --observable 'Z0 Z2' "
        "--times 0:0.4:2 --kick X1 --json"
    ).json
    assert (run["source"], run["mitigation"], run["shots"]) == (
        "depolarizing:0.001",
        "full",
        40_000,
    )
    assert abs(run["energy"] - noiseless_energy()) < 4 * run["energy_stderr"] < 0.3
    assert run["raw"].keys() < run.keys()
    assert [at["t"] for at in run["times"]] == [0, 0.4]
    assert run["times"][1]["observables"]["Z0 Z2"].keys() >= {"value", "stderr"}
    for _ in range(2):
        assert "specific heat" in dbtfd("measure out --noise none").out
    assert dbtfd("verify out").status == 0
    page = (out / "report.html").read_text(encoding="utf-8")
    assert page.count("<h2>Energy against noise") == 2
    assert "Z0 Z2 after e^(iHt) X1 e^(-iHt)" in page


def test_the_round_trip(dbtfd, out):
    assert "--counts" in dbtfd("measure out --export jobs --mitigation readout --shots 2e4").out
    jobs = json.loads(Path("jobs/experiment.json").read_text())["circuits"]
    run = cirq.Simulator(seed=0).run
    results = {
        j["name"]: run(cirq.read_json(f"jobs/{j['cirq']}"), repetitions=j["shots"]) for j in jobs
    }
    cirq.to_json(results, "counts.json")
    found = dbtfd("measure out --counts counts.json --json").json
    assert abs(found["energy"] - noiseless_energy()) < 4 * found["energy_stderr"] < 0.2
    assert (found["shots"], found["warnings"]) == (20_000, [])
    (out / "experiment.json").unlink()
    assert "--export DIR" in dbtfd("measure out --counts counts.json").err
    again = dbtfd("measure out --counts counts.json --export jobs --seed 3 --json").json
    assert again["energy"] == found["energy"]
    assert "no effect" in again["warnings"][0]


def test_a_stored_measurement_of_format_1_still_shows(dbtfd, out):
    shutil.copy(SAMPLES / "experiment-v1/measurement.json", out)
    assert dbtfd("verify out").status == 0
    assert "from the counts given" in (out / "report.html").read_text(encoding="utf-8")
    with pytest.raises(db.InputError, match="a device's counts"):
        db.load(out).save(out)
    assert (out / "measurement.json").exists()


@pytest.mark.parametrize("runs", [None, [3], [{}]])
def test_damaged_measurements_are_named(out, runs):
    document = {"format_version": 1, "fingerprint": "same", "runs": runs}
    (out / "measurement.json").write_text(json.dumps(document))
    with pytest.raises(db.InputError, match="json is damaged"):
        stored_measurements(out, "same")


def test_no_temperature_is_read_from_the_ground_states_energy(dbtfd):
    dbtfd("compile Z0+X0 --beta inf --method pairs --target grid:2x2")
    for seed in range(4):
        found = db.run_experiment(db.load("out"), shots=2000, seed=seed)
        assert found.effective_beta is None
        assert "effective temperature was left out" in found.warnings[-1]


def test_ranges():
    assert parse_numbers("--beta", ["0.1:0.5:5,inf"]) == [0.1, 0.2, 0.3, 0.4, 0.5, np.inf]
    assert parse_numbers("--beta", ["0.1:2:8"]) == pytest.approx(np.linspace(0.1, 2, 8))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("compile tfim:n=2", "--temperature"),
        ("compile tfim:n=2 --beta 1 --temperature 1", "not both"),
        ("estimate tfim:n=2 --temperature -1", "0 or more"),
        ("estimate tfim:n=13 --beta inf", "finite β"),
        ("sweep tfim --size 0,2 --beta inf", "needs the gap"),
        ("sweep tfim:n=2 --beta 1:2", "FIRST:LAST:COUNT"),
        ("sweep tfim:n=2 --beta 1 --keep-circuits", "only with verify"),
        ("sweep tfim:n=2 --beta 1 --verify device --target grid:2x2", "no calibration"),
    ],
)
def test_bad_temperatures(dbtfd, line, message):
    outcome = dbtfd(line)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(("source", "states"), [("Z0 + X0", 1), ("Z0 Z1", 2)])
def test_zero_temperature_is_the_even_mixture_of_ground_states(dbtfd, source, states):
    report = dbtfd(
        f"compile '{source}' --temperature 0 --method pairs --target grid:2x2 --json"
    ).json
    assert "β = inf" in report["caveats"][0]
    result = db.load("out")
    ground = np.linalg.eigh(dense(result.hamiltonian))[1][:, :states]
    state = result.circuit.final_state_vector(qubit_order=result.system + result.copy)
    assert abs(np.vdot((ground @ ground.conj().T).ravel(), state)) ** 2 > states * (1 - 0.01**2)
    found, lowest = db.verify(result), np.linalg.eigvalsh(dense(result.hamiltonian))[0]
    assert found.exact.free_energy.value == pytest.approx(lowest, abs=1e-8)
    assert found.exact.effective_temperature.value == 0
    assert found.bell_pairs.free_energy.value == pytest.approx(0, abs=1e-8)


def test_a_sweep_gains_energy_and_entropy_against_temperature(dbtfd):
    line = (
        "sweep Z0+0.5*X0 --temperature 0,1:2:2 --method pairs --target grid:2x2 --workers 1 --json"
    )
    assert "energy" not in dbtfd(line).json[0]
    rows = dbtfd(f"{line} --verify none --keep-circuits").json
    size = np.hypot(1, 0.5)
    exact = -size * np.tanh(size * np.array([np.inf, 1, 0.5]))
    assert [row["temperature"] for row in rows] == [0, 1, 2]
    assert [row["exact_energy"] for row in rows] == pytest.approx(exact)
    assert [row["energy"] for row in rows] == pytest.approx(exact, abs=0.03)
    assert [row["entropy"] for row in rows] == pytest.approx(
        [r["exact_entropy"] for r in rows], abs=0.03
    )
    assert db.load(f"sweep/{rows[1]['circuit']}").report["problem"]["beta"] == 1
    assert Path("sweep/by_temperature.png").is_file()
    with Path("sweep/sweep.csv").open(encoding="utf-8-sig") as file:
        assert [float(row["energy"]) for row in csv.DictReader(file)] == [r["energy"] for r in rows]
