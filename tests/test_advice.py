"""Warnings and ε auto, against Cirq's simulation of the noisy circuit and dense linear algebra."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
from scipy.linalg import expm, sqrtm

import dbtfd_compile as db
from dbtfd_compile.cli import run
from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians import models
from dbtfd_compile.passes.ir.program import Evolve
from dbtfd_compile.passes.methods.unentangled import overlaps, site_states, unentangled_plans
from dbtfd_compile.passes.placement.embedding import embed
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.trotter import counting
from dbtfd_compile.passes.trotter.allocation import FormulaTable
from dbtfd_compile.passes.trotter.commutators import error_model
from dbtfd_compile.passes.trotter.ordering import splittings
from dbtfd_compile.passes.trotter.prices import Prices
from dbtfd_compile.resources.model_limits import read_unless_oversized
from dbtfd_compile.sweeps import plots
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.noise import Noise, with_noise
from tests.passes.planning import matrix_of


def gibbs_root(hamiltonian, beta):
    root = expm(-beta / 2 * matrix_of(hamiltonian))
    return root / np.linalg.norm(root)


def fidelity_of(plan, root):
    qubits = cirq.LineQubit.range(plan.start.width)
    gates = (cirq.MatrixGate(m)(*(qubits[q] for q in at)) for at, m in plan.start.gates)
    state = cirq.Circuit(gates).final_state_vector(qubit_order=qubits, dtype=np.complex128)
    return abs(np.vdot(root, state)) ** 2


def warned(report, words):
    return any(words in warning for warning in report["warnings"])


def test_the_goal_gibbs_is_judged_by_the_systems_state():
    result = db.compile_tfd(
        "heisenberg:n=2", beta=0.2, goal="gibbs", method="varqite", steps=10, target="weber"
    )
    noisy = with_noise(result.circuit, result.target, Noise("device"))
    noisy_run = cirq.DensityMatrixSimulator(dtype=np.complex128).simulate(
        noisy, qubit_order=result.system + result.copy
    )
    system = np.einsum("acbc->ab", noisy_run.final_density_matrix.reshape(4, 4, 4, 4))
    root = gibbs_root(result.hamiltonian, 0.2)
    expected = np.trace(sqrtm(root @ system @ root)).real ** 2
    noise = result.report["noise"]
    assert noise["predicted_fidelity"] == pytest.approx(expected, abs=1e-3)
    assert expected > noise["bell_pair_fidelity"]
    assert not warned(result.report, "worse")


def test_a_cold_circuit_is_warned_of_a_rival_that_bell_pairs_are_not():
    request = {"beta": 4, "target": "weber", "epsilon": 0.01}
    report = db.compile_tfd("tfim:n=2,h=2", method="tuned", **request).report
    assert report["noise"]["predicted_fidelity"] > report["noise"]["bell_pair_fidelity"]
    assert warned(report, "worse than a product state")


def test_auto_takes_no_two_qubit_gate_where_none_pays():
    result = db.compile_tfd("Z0 + 0.7 Y1 + 0.05 Z0 Z1", beta=9, epsilon="auto", target="weber")
    state = result.circuit.final_state_vector(qubit_order=result.system + result.copy)
    assert result.report["resources"]["two_qubit_gates"] == 0
    assert abs(np.vdot(gibbs_root(result.hamiltonian, 9), state)) > 0.999
    assert not warned(result.report, "worth its noise")


@pytest.mark.parametrize("beta", [0.3, 3])
def test_each_way_to_find_a_rivals_error_agrees_with_its_gates(monkeypatch, beta):
    hamiltonian = db.as_hamiltonian("X0 + Y1 - Z2 + 0.8 X3 + 0.5 Z0 Z1 + 0.4 Y1 X2 + 0.3 Z2 Z3")
    problem, root = (
        prepare_problem(hamiltonian, beta=beta, epsilon=0.01),
        gibbs_root(hamiltonian, beta),
    )

    def stated_and_true():
        plans = unentangled_plans(problem)
        assert [plan.note for plan in plans] == ["a product state", "one state on each rung"]
        stated = [(1 - plan.error.value**2 / 2) ** 2 for plan in plans]
        return np.array(stated), np.array([fidelity_of(plan, root) for plan in plans])

    stated, best = stated_and_true()
    assert stated == pytest.approx(best)
    monkeypatch.setattr(site_states, "MAX_FITTED_QUBITS", 0)
    stated, true = stated_and_true()
    assert stated == pytest.approx(true, rel=0.01)
    assert all(true <= best + 1e-9)
    monkeypatch.setattr(overlaps, "_MOST_ENTRIES", 0)
    stated, true = stated_and_true()
    assert all(stated <= true)
    assert stated == pytest.approx(true, rel=0.02 if beta < 1 else 0.5)
    monkeypatch.setattr(type(problem), "is_long_chain", True)
    stated, true = stated_and_true()
    assert stated == pytest.approx(true, abs=1e-3)
    assert true == pytest.approx(best, abs=1e-4)


def test_auto_does_not_claim_to_have_tried_what_it_has_not():
    def refusing(*given, **options):
        raise db.LimitError("This is too large.")

    star = " + ".join(f"X{leaf} + 0.3 Z{leaf} + 0.3 Z0 Z{leaf}" for leaf in range(1, 11))
    pipeline = db.Pipeline(placement=refusing)
    (report,) = db.estimate(star, beta=0.2, epsilon="auto", reflection="pairs", pipeline=pipeline)
    assert warned(report, "circuit's energy may be far off")
    assert warned(report, "No circuit with gates between sites was tried")
    assert report["noise"]["predicted_fidelity"] > report["noise"]["bell_pair_fidelity"]
    assert not report["paper_sought"]


def test_placement_avoids_a_qubit_that_is_misread():
    weber = as_target("weber:syc")
    worst = embed([0, 1], {(0, 1): 12}, weber)[0]
    misreads = {**weber.calibration.readout_error, worst: (0.01, 0.57)}
    faulty = replace(weber, calibration=replace(weber.calibration, readout_error=misreads))
    assert worst not in embed([0, 1], {(0, 1): 12}, faulty).values()


@pytest.mark.parametrize("method", ["auto", "tuned", "exact"])
def test_a_bell_pair_takes_one_sqrt_iswap(method):
    result = db.compile_tfd("tfim:n=3", beta=0, target="weber", method=method)
    order = result.system + result.copy
    state = result.circuit.final_state_vector(qubit_order=order, dtype=np.complex128)
    assert sum(len(op.qubits) == 2 for op in result.circuit.all_operations()) == 3
    assert abs(state.reshape(8, 8).trace()) ** 2 / 8 == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("steps", "words"), [(4, "about 40 µs"), (5, "10,000 moments")])
def test_a_circuit_past_quantum_engines_limits(steps, words):
    request = {"beta": 1, "steps": steps, "order": 3, "targets": ["willow", "line:2"]}
    on_engine, elsewhere = db.estimate("X0 + Z0", **request)
    assert warned(on_engine, words)
    assert not warned(elsewhere, "Quantum Engine")


def test_a_stand_in_has_nearly_the_gates_of_its_program(monkeypatch):
    request = {"beta": 0.5, "steps": 2, "order": 2, "trotter_order": 2, "targets": ["grid:3x3"]}
    (real,) = db.estimate("tfim:n=3", **request)
    monkeypatch.setattr(counting, "_NEVER_BUILT", 0)
    monkeypatch.setattr(counting, "_MOST_SWEEPS", 0)
    (counted,) = db.estimate("tfim:n=3", **request)
    assert warned(counted, "counts are estimates")
    assert (counted["queries"], counted["error"]) == (real["queries"], real["error"])
    gates = real["resources"]["two_qubit_gates"]
    assert counted["resources"]["two_qubit_gates"] == pytest.approx(gates, rel=0.02)


def test_a_program_too_long_to_build_is_refused_before_it_is_trotterized():
    pipeline = db.Pipeline(trotter=lambda *_, **__: pytest.fail("It was Trotterized."))
    with pytest.raises(LimitError, match="past the limit of 1,000,000"):
        db.compile_tfd("tfim:n=3", beta=1, steps=20, order=3, pipeline=pipeline)


@pytest.fixture
def unbuildable(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(models, "_syk", lambda given: pytest.fail("It was built."))
    monkeypatch.setattr(plots, "draw", lambda rows: {})


@pytest.mark.parametrize(
    ("command", "status"), [("compile", 2), ("estimate", 2), ("compare", 1), ("sweep", 0)]
)
def test_no_command_builds_a_model_that_is_too_large(command, status, unbuildable, capsys):
    assert run([command, "syk:n=50", "--beta", "1", "--json"]) == status
    assert "3,921,225 terms on 50 qubits" in "".join(capsys.readouterr())


def test_a_model_that_is_too_large_still_gets_its_rows(unbuildable):
    with pytest.raises(LimitError, match="35,960 terms"):
        db.compile_tfd("syk:n=16", beta=1)
    with pytest.raises(LimitError, match="35,960 terms"):
        db.sweep("syk:n=16", folder="cold", betas=[np.inf])
    (row,) = db.sweep("syk:n=16", folder="verified", betas=[1], verify="none", workers=1)
    assert row["status"] == "refused"
    reports = db.estimate("syk:n=16", beta=1, targets=["willow", "line:4"])
    assert [report["status"] for report in reports] == ["refused", "too_small"]
    assert (reports[0]["problem"]["qubits"], reports[0]["problem"]["terms"]) == (16, 35_960)
    assert {row["status"] for row in db.compare("syk:n=16", beta=1)["rows"]} == {"refused"}
    rows = db.sweep("syk", folder="rows", betas=[1], sizes=[16, 53], workers=1)
    statuses = {row["system_qubits"]: row["status"] for row in rows}
    assert statuses == {16: "refused", 53: "too_small"}


def test_a_model_that_is_cut_down_is_not_judged_by_its_whole_size(unbuildable):
    with pytest.raises(pytest.fail.Exception, match="It was built"):
        read_unless_oversized("syk:n=16", active_space=(2, 2))


def test_advice_for_forced_steps_can_be_followed():
    (report,) = db.estimate("X0 + Z0", beta=1, steps=5, order=3)
    assert warned(report, "--epsilon auto, with the default method and its options, finds")
    assert warned(report, "Use fewer steps")


def test_an_evolution_that_runs_1e90_times_still_gets_its_steps():
    splitting = splittings(db.as_hamiltonian("tfim:n=3"))[0]
    model, evolution = error_model(splitting, worst_case=False), Evolve(1.0)
    runs, gains = {evolution: 10**90}, {evolution: 1.0}
    table = FormulaTable(splitting, model, Prices(splitting), order=None, runs=runs, gains=gains)
    assert table.within(1e-3).error <= 1e-3
