"""Calibrations of cirq_google as targets, against their own metrics and the built-in processors."""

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
    assert "dead qubits (1,1), dead couplers (0,0 to 1,0)" in target.caveats[-1]


def test_a_coupler_with_angles_and_no_error_rate_is_reported_dead():
    faulty = metrics()
    del faulty[CZ_ERROR][(C, D)]
    for angle in ("theta", "phi"):
        name = f"two_qubit_parallel_cz_gate_xeb_entangler_{angle}_error_per_cycle"
        faulty[name] = {(C, D): [0.01]}
    target = as_target(cirq_google.Calibration(metrics=faulty))
    assert "dead couplers (1,0 to 1,1)" in target.caveats[-1]


@pytest.mark.parametrize(("missing", "message"), [(T1, T1), (CZ_ERROR, "couplers are unknown")])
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
