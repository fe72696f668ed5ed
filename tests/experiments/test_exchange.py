"""Exported circuits run elsewhere, and their counts come back."""

import json
from dataclasses import replace

import cirq
import cirq_google
import pytest
import qsimcirq

from benchmarks.noisy_sampler import NoisySampler
from dbtfd_compile import InputError, analyze_counts, export_experiment, run_experiment
from dbtfd_compile.experiments.shares import bit_patterns
from dbtfd_compile.targets.device_file import from_json
from dbtfd_compile.targets.google import may_be_googles
from tests.experiments.test_mitigation import ENERGY, plan
from tests.verification.handmade import handmade


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    export_experiment(
        handmade(), folder, shots=200_000, mitigation="readout", observables=["Y1 Y3"]
    )
    return folder, json.loads((folder / "experiment.json").read_text())["circuits"]


@pytest.fixture(scope="module")
def results(exported):
    folder, jobs = exported
    run = qsimcirq.QSimSimulator(seed=0).run
    return {
        j["name"]: run(cirq.read_json(folder / j["cirq"]), repetitions=j["shots"] // 10)
        for j in jobs
    }


def assert_right(found, most):
    assert abs(found.energy.value - ENERGY) < 4 * found.energy.stderr < most
    correlation = found.observables["Y1 Y3"]
    assert abs(correlation.value - correlation.exact) < 4 * correlation.stderr


def test_every_form_of_cirqs_counts_gives_one_answer(exported, results, tmp_path):
    histograms = {name: result.histogram(key="m") for name, result in results.items()}
    cirq.to_json([[result] for result in results.values()], tmp_path / "results.json")
    (tmp_path / "counts.json").write_text(json.dumps({"format_version": 1, "counts": histograms}))
    rows = [result.measurements["m"].tolist() for result in results.values()]
    forms = results, rows, histograms, tmp_path / "results.json", tmp_path / "counts.json"
    found = [analyze_counts(handmade(), exported[0], form) for form in forms]
    assert_right(found[0], 0.15)
    assert [each.energy.value for each in found] == pytest.approx([found[0].energy.value] * 5)
    assert "other shots than planned" in found[0].warnings[0]


def test_the_qasm_runs_in_qiskit(exported):
    from qiskit import QuantumCircuit
    from qiskit.providers.basic_provider import BasicSimulator

    folder, jobs = exported
    circuits = [QuantumCircuit.from_qasm_file(folder / job["qasm"]) for job in jobs]
    result = BasicSimulator().run(circuits, shots=2000, seed_simulator=1).result()
    for form in result, result.get_counts():
        assert_right(analyze_counts(handmade(), folder, form), 0.2)


def test_full_mitigation_runs_on_googles_virtual_engine():
    device = cirq_google.engine.create_device_from_processor_id("willow_pink")
    processor = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="willow_pink", device=device, sampler=qsimcirq.QSimSimulator(seed=0)
    )
    found = run_experiment(
        handmade(), shots=20_000, sampler=processor.get_sampler(), specific_heat=False
    )
    assert abs(found.energy.value - ENERGY) < 4 * found.energy.stderr < 0.4
    assert (found.source, found.shots) == ("sampler", 20_000)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: dict(list(c.items())[1:]), "missing for 1 of"),
        (lambda c: c | {"other": {}}, "no circuit of this export"),
        (lambda c: list(c.values())[1:], "the export has"),
        (lambda c: [{"0110": 9}] * len(c), "no outcome of 5 bits"),
        (lambda c: [{"01100": 0.5}] * len(c), "not probabilities"),
        (lambda c: [{}] * len(c), "no shots"),
        (lambda c: dict.fromkeys(c), "neither a histogram"),
        (lambda c: {k: {b[::-1]: n for b, n in h.items()} for k, h in c.items()}, "bit order"),
        (lambda c: {k: {b[1::-1] + b[2:]: n for b, n in h.items()} for k, h in c.items()}, "order"),
        (lambda c: [{"name": next(iter(c)), "counts": h} for h in c.values()], "a circuit twice"),
        (lambda c: [{"shots": [[0, 1, 1, 0, 0]] * 999}] * len(c), "^.{0,200}no number of.{0,99}$"),
        (lambda c: {"format_version": 2, "counts": c}, "Upgrade"),
        (lambda c: 7, "not understood"),
    ],
)
def test_mismatched_counts(exported, results, change, message):
    counts = {
        k: {f"{b:05b}": n for b, n in r.histogram(key="m").items()} for k, r in results.items()
    }
    with pytest.raises(InputError, match=message):
        analyze_counts(handmade(), exported[0], change(counts))


def test_another_circuit_or_an_edited_protocol_is_refused(exported, results, tmp_path):
    with pytest.raises(InputError, match="another circuit"):
        analyze_counts(replace(handmade(), circuit=handmade().circuit[1:]), exported[0], results)
    text = (exported[0] / "experiment.json").read_text()
    (tmp_path / "experiment.json").write_text(text.replace('"rounds": 16', '"rounds": 0'))
    with pytest.raises(InputError, match="has been changed"):
        analyze_counts(handmade(), tmp_path, results)


def test_each_bit_is_told_from_every_other():
    for width in range(2, 70):
        assert len(set(zip(*bit_patterns(width), strict=True))) == width


def test_reversed_bits_are_refused_without_mitigation_too(tmp_path):
    export_experiment(handmade(), tmp_path, shots=500, mitigation="none", specific_heat=False)
    run, rows = NoisySampler().run, []
    for job in json.loads((tmp_path / "experiment.json").read_text())["circuits"]:
        circuit = cirq.read_json(tmp_path / job["cirq"])
        rows.append(run(circuit, repetitions=job["shots"]).measurements["m"])
    assert analyze_counts(handmade(), tmp_path, rows).warnings == ()
    with pytest.raises(InputError, match="bit order"):
        analyze_counts(handmade(), tmp_path, [each[:, ::-1] for each in rows])
    jumbled = analyze_counts(handmade(), tmp_path, [*rows[:-2], rows[0], rows[0]])
    assert "of other circuits" in jumbled.energy.doubt


@pytest.mark.parametrize(("repeats", "warned"), [(1, False), (20, True)])
def test_circuits_that_folding_makes_too_long_earn_a_warning(repeats, warned):
    result = replace(handmade(), circuit=handmade().circuit * repeats)
    assert len(result.circuit) * 42 < 40_000
    notes = plan(result, on_device=True).protocol.notes
    assert any("at most about 40 µs" in note for note in notes) == warned


def test_googles_advice_is_for_googles_devices_alone():
    rates = {"one_qubit_error": 0.001, "two_qubit_error": 0.01}
    for qubits, is_googles in ([0, 1], False), ([[4, 5], [4, 6]], True):
        content = {"qubits": qubits, "couplers": [qubits], "defaults": rates}
        target = from_json(content | {"format_version": 1, "two_qubit_gate": "cz"})
        assert may_be_googles(target) == is_googles
