"""Calibrations of cirq_google as targets, against their own metrics and the built-in processors."""

import json
import math
from dataclasses import astuple

import cirq
import cirq_google
import pytest

import dbtfd_compile as db
from dbtfd_compile.errors import InputError
from dbtfd_compile.targets.catalog import as_target

T1 = "single_qubit_idle_t1_micros"
CZ_ERROR = "two_qubit_parallel_cz_gate_xeb_pauli_error_per_cycle"
A, B, C, D = cirq.GridQubit.square(2)


def metrics():
    return {
        T1: {(q,): [20.0 + q.col] for q in (A, B, C, D)},
        "single_qubit_rb_pauli_error_per_gate": {(q,): [0.002] for q in (A, B, C, D)},
        "single_qubit_rb_incoherent_error_per_gate": {(q,): [0.001] for q in (A, B, C, D)},
        "single_qubit_p00_error": {(A,): [0.01]},
        "single_qubit_p11_error": {(A,): [0.04]},
        CZ_ERROR: {(A, B): [0.005], (C, A): [0.006], (B, D): [0.007], (C, D): [0.008]},
    }


@pytest.mark.parametrize(("name", "processor"), [("willow", "willow_pink"), ("weber", "weber")])
def test_noise_properties_give_the_built_in_processor(name, processor):
    target = as_target(cirq_google.engine.load_device_noise_properties(processor))
    known = as_target(name)
    for field in ("qubits", "couplers", "two_qubit_gate", "one_qubit_ns", "two_qubit_ns"):
        assert getattr(target, field) == getattr(known, field)
    assert astuple(target.calibration) == astuple(known.calibration)
    assert ("SYC" in " ".join(target.caveats)) == (name == "weber")


def test_a_calibration_and_its_file_give_its_rates(tmp_path):
    calibration = cirq_google.Calibration(metrics=metrics())
    cirq.to_json(calibration, tmp_path / "monday.json")
    for target in map(as_target, (calibration, tmp_path / "monday.json")):
        rates = target.calibration
        assert (target.qubits, target.native_gate) == ((A, B, C, D), cirq.CZ)
        assert rates.two_qubit_error == {(0, 1): 0.005, (0, 2): 0.006, (1, 3): 0.007, (2, 3): 0.008}
        assert rates.t1_ns == (20_000, 21_000, 20_000, 21_000)
        assert rates.readout_error == {0: (0.01, 0.04)}
        assert "usual gate times" in target.caveats[0]


def test_what_has_no_usable_rate_is_dead():
    faulty = metrics()
    del faulty["single_qubit_rb_incoherent_error_per_gate"][(D,)]
    faulty[CZ_ERROR][(C, A)] = [math.nan]
    target = as_target(cirq_google.Calibration(metrics=faulty))
    assert target.qubits == (A, B)
    assert "dead qubits (1,1), dead couplers (0,0 to 1,0)" in " ".join(target.caveats)


def test_a_coupler_with_angles_and_no_error_rate_is_reported_dead():
    faulty = metrics()
    del faulty[CZ_ERROR][(C, D)]
    for angle in ("theta", "phi"):
        name = f"two_qubit_parallel_cz_gate_xeb_entangler_{angle}_error_per_cycle"
        faulty[name] = {(C, D): [0.01]}
    target = as_target(cirq_google.Calibration(metrics=faulty))
    assert "dead couplers (1,0 to 1,1)" in " ".join(target.caveats)


def present_metrics():
    rates = {"sq_rb_pauli_error": 0.0005, "zero_error": 0.004, "one_error": 0.012, "t1": 70.0}
    on_qubits = {name: {(q,): [rate] for q in (A, B, C, D)} for name, rate in rates.items()}
    return on_qubits | {"cz_inferred_gate_error_pauli": metrics()[CZ_ERROR]}


@pytest.mark.parametrize("readout", [("zero", "one"), ("parallel_p00", "parallel_p11")])
def test_the_present_names_are_read(readout):
    given = present_metrics()
    given |= {
        f"{new}_error": given.pop(f"{old}_error")
        for old, new in zip(("zero", "one"), readout, strict=True)
    }
    rates = as_target(cirq_google.Calibration(metrics=given)).calibration
    assert rates.two_qubit_error == {(0, 1): 0.005, (0, 2): 0.006, (1, 3): 0.007, (2, 3): 0.008}
    assert (rates.one_qubit_error, rates.t1_ns) == ((0.0005,) * 4, (70_000,) * 4)
    assert rates.readout_error == dict.fromkeys(range(4), (0.004, 0.012))


@pytest.mark.parametrize(
    ("missing", "words"),
    [
        (["t1"], "no relaxation, since it has no t1"),
        (["one_error"], "0 for one_error"),
        (["zero_error", "one_error"], "perfect readout"),
    ],
)
def test_what_can_be_done_without_is_said(missing, words):
    given = {name: values for name, values in present_metrics().items() if name not in missing}
    target = as_target(cirq_google.Calibration(metrics=given))
    assert len(target.qubits) == 4
    assert words in " ".join(target.caveats)
    assert words not in " ".join(
        as_target(cirq_google.Calibration(metrics=present_metrics())).caveats
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_calibration_reads_alike_however_it_is_saved(tmp_path, encoding):
    calibration = cirq_google.Calibration(metrics=metrics())
    properties = cirq_google.noise_properties_from_calibration(calibration, gate_times_ns="legacy")
    for source in calibration, properties:
        quoted = json.loads(cirq.to_json(source), parse_int=str, parse_float=str)
        (tmp_path / "chip.json").write_text(json.dumps(quoted, indent=1), encoding, newline="\r\n")
        found, known = (as_target(each).calibration for each in (tmp_path / "chip.json", source))
        assert astuple(found) == astuple(known)


@pytest.mark.parametrize(
    ("missing", "message"),
    [
        ("single_qubit_rb_pauli_error_per_gate", "no metric sq_rb_pauli_error"),
        (CZ_ERROR, "couplers are unknown.* cz_inferred_gate_error_pauli"),
    ],
)
def test_a_missing_metric_is_named(missing, message):
    partial = {name: values for name, values in metrics().items() if name != missing}
    with pytest.raises(InputError, match=message):
        as_target(cirq_google.Calibration(metrics=partial))


def test_a_result_on_a_calibration_is_saved_and_loaded(tmp_path):
    calibration = cirq_google.Calibration(metrics=metrics())
    result = db.compile_tfd("X0", beta=0.5, target=calibration)
    result.save(tmp_path / "out")
    loaded = db.load(tmp_path / "out").target
    assert astuple(loaded.calibration) == astuple(result.target.calibration)
    (estimate,) = db.estimate("X0", beta=0.5, targets=calibration)
    assert estimate["noise"] == result.report["noise"]
