"""A method, a gate set and stages from outside the package, through public names alone."""

import dataclasses
from functools import partial

import cirq
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.methods import METHODS
from dbtfd_compile.targets.gate_sets import GATE_SETS

REQUEST = {"beta": 0.3, "epsilon": 0.1, "target": "grid:2x3"}


@pytest.fixture(autouse=True)
def forget_what_was_registered(monkeypatch):
    for registry in METHODS, GATE_SETS:
        monkeypatch.setattr(registry, "_added", {})


def group_commutator(request):
    t = (request.problem.beta / 2) ** 0.5
    yield request.plan([("evolve", -t), ("reflect", t), ("evolve", t)])


def test_a_new_method(tmp_path):
    db.register_method(db.Method("commutator", "One group commutator.", group_commutator))
    result = db.compile_tfd("tfim:n=2", method="commutator", **REQUEST)
    assert result.report["method"] == "commutator"
    assert result.report["queries"] == {"evolutions": 2, "reflections": 1}
    assert list(result.stages)[1:3] == ["commutator", "trotter"]
    verification = db.verify(db.load(result.save(tmp_path / "out")))
    assert verification.passed
    assert verification.distance == pytest.approx(result.report["error"]["total"], abs=1e-4)


def test_a_new_method_reaches_the_workers_of_a_sweep(tmp_path):
    db.register_method(db.Method("commutator", "One group commutator.", group_commutator))
    axes = {"betas": [0.2, 0.3], "epsilons": [0.1], "targets": ["line:4"]}
    rows = db.sweep("tfim:n=2", methods=["commutator"], folder=tmp_path, workers=2, **axes)
    assert [(row["status"], row["queries"]) for row in rows] == [("ok", 3)] * 2


def test_a_new_gate_set(tmp_path):
    inverse = partial(cirq.two_qubit_matrix_to_sqrt_iswap_operations, use_sqrt_iswap_inv=True)
    db.register_gate_set(db.GateSet("root_inverse", cirq.SQRT_ISWAP_INV, inverse, duration_ns=30))
    result = db.compile_tfd("tfim:n=2", **REQUEST | {"target": "grid:2x3:root_inverse"})
    gates = {op.gate for op in result.circuit.all_operations() if len(op.qubits) == 2}
    assert gates == {cirq.SQRT_ISWAP_INV}
    loaded = db.load(result.save(tmp_path / "out"))
    assert db.verify(loaded, noise="depolarizing:0.001", trajectories=4).passed
    qiskit = pytest.importorskip("qiskit")
    state = qiskit.quantum_info.Statevector(qiskit.qasm2.load(tmp_path / "out/circuit.qasm"))
    assert state.reverse_qargs().equiv(result.circuit.final_state_vector(), atol=1e-5)


@pytest.mark.parametrize(
    ("synthesis", "cause"),
    [
        (partial(cirq.two_qubit_matrix_to_cz_operations, allow_partial_czs=False), "uses CZ"),
        (lambda a, b, matrix: cirq.ISWAP(a, b), "another unitary"),
    ],
)
def test_a_wrong_synthesis_is_caught(synthesis, cause):
    db.register_gate_set(db.GateSet("iswap", cirq.ISWAP, synthesis, duration_ns=30))
    with pytest.raises(db.InputError, match=cause):
        db.compile_tfd("tfim:n=2", method="exact", **REQUEST | {"target": "line:4:iswap"})


def test_what_cannot_be_registered():
    for arguments, cause in [
        (("cnot", cirq.CNOT, print, 30), "exchanged"),
        (("iswap", cirq.ISWAP, None, 30), "Give a function"),
        (("iswap", cirq.ISWAP, print, "30"), "positive number"),
        (("rzz", cirq.ZZ**0.5, print, 30), "OpenQASM"),
    ]:
        with pytest.raises(db.InputError, match=cause):
            db.GateSet(*arguments)
    with pytest.raises(db.InputError, match="not a gate set"):
        db.register_gate_set(cirq.ISWAP)
    for name, cause in ("tuned", "built in"), ("auto", "built in"), ("my method", "lower-case"):
        with pytest.raises(db.InputError, match=cause):
            db.register_method(db.Method(name, "", group_commutator))


def test_a_replaced_stage():
    first_order = db.Pipeline(
        trotter=lambda *given, **options: db.Pipeline().trotter(*given, **options | {"order": 1})
    )
    result = db.compile_tfd(
        "tfim:n=2", method="tuned", trotter_order=2, pipeline=first_order, **REQUEST
    )
    assert result.report["settings"]["trotter_order"] == 1
    assert db.verify(result).passed


@pytest.mark.parametrize("stage", vars(db.Pipeline()))
def test_a_stage_that_returns_nothing_is_named(stage):
    pipeline = db.Pipeline(**{stage: lambda *given, **options: None})
    method = {"tuning": "tuned", "placement": "pairs", "fitting": "pairs"}.get(stage, "poly")
    with pytest.raises(db.InputError, match=f"Your stage {stage} returned None"):
        db.compile_tfd("tfim:n=2", method=method, pipeline=pipeline, **REQUEST)


def test_the_report_counts_what_a_replaced_lowering_makes():
    def padded(circuit, *, target):
        native = db.Pipeline().lowering(circuit, target=target)
        gate = next(op for op in native.all_operations() if len(op.qubits) == 2)
        return cirq.Circuit(native, cirq.Moment(gate), cirq.Moment(gate))

    plain, longer = (
        db.compile_tfd("tfim:n=2", method="exact", pipeline=pipeline, **REQUEST).report["resources"]
        for pipeline in (None, db.Pipeline(lowering=padded))
    )
    for key in "two_qubit_gates", "depth":
        assert longer[key] == plain[key] + 2


def test_a_lowering_that_leaves_foreign_gates_is_caught():
    unchanged = db.Pipeline(lowering=lambda circuit, target: circuit)
    with pytest.raises(db.InputError, match="After your stage lowering"):
        db.compile_tfd("tfim:n=2", method="exact", pipeline=unchanged, **REQUEST)


@pytest.mark.parametrize("method", ["poly", "tuned"])
def test_the_compiler_calls_every_stage_that_it_lists(method):
    called = set()

    def spy(name, stage, *given, **options):
        called.add(name)
        return stage(*given, **options)

    stages = dataclasses.asdict(db.Pipeline())
    pipeline = db.Pipeline(**{name: partial(spy, name, stage) for name, stage in stages.items()})
    result = db.compile_tfd("tfim:n=2", method=method, pipeline=pipeline, **REQUEST)
    assert called == set(result.stages)


@pytest.mark.parametrize(
    ("name", "plans", "message"),
    [
        ("routing", lambda request: [], "name of a stage"),
        ("no_list", lambda request: 3, "list of plans"),
        ("no_plans", lambda request: [("evolve", 1)], "list of plans"),
        ("no_number", lambda request: [request.plan([("evolve", float("nan"))])], "Step 1"),
        ("no_pair", lambda request: [request.plan([("evolve", 1), 0.3])], "Step 2"),
    ],
)
def test_a_faulty_method_gets_a_clear_error(name, plans, message, monkeypatch):
    monkeypatch.setattr(METHODS, "_added", {})

    def use():
        db.register_method(db.Method(name, "Faulty.", plans))
        db.compile_tfd("tfim:n=2", beta=0.5, method=name)

    with pytest.raises(db.InputError, match=message):
        use()
