import sys
from importlib.util import find_spec

import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.report import LogicalCost
from dbtfd_compile.resources import physical
from dbtfd_compile.resources.fault_tolerant import fault_tolerant_cost

needs_qdk = pytest.mark.skipif(find_spec("qdk") is None, reason="needs the qdk extra")


def cost_of(*, epsilon=0.01, error=0.006, rotations=100, toffolis=50):
    logical = LogicalCost(12, toffolis, rotations, rotation_depth=1, t_gates=7)
    return fault_tolerant_cost(logical, error=error, epsilon=epsilon).to_json()


def report(**counts):
    return {"fault_tolerant": cost_of(**counts)}


def test_synthesis_spends_what_epsilon_leaves():
    cost = cost_of()
    assert cost["synthesis_precision"] == pytest.approx(0.004 / 100)
    assert cost["t_per_rotation"] == 44  # 3 log₂(25,000) = 43.8
    assert cost["t_gates"] == 7 + 4 * 50 + 44 * 100
    assert (cost["basis"], cost["within_epsilon"]) == ("estimate", True)


@pytest.mark.parametrize("epsilon", [None, 0.006])
def test_says_so_when_nothing_is_left(epsilon):
    cost = cost_of(epsilon=epsilon)
    assert not cost["within_epsilon"]
    assert cost["synthesis_budget"] == pytest.approx(0.0006)


def test_no_rotations_and_astronomically_many():
    assert cost_of(rotations=0, error=0, epsilon=None)["t_gates"] == 207
    assert cost_of(rotations=2**2000)["t_per_rotation"] == 6024


@needs_qdk
def test_physical_cost_grows_with_the_program_and_sends_no_telemetry():
    small, large = (physical.physical_cost(report(rotations=n)) for n in (100, 10**7))
    assert 12 * 17 < small["physical_qubits"] < large["physical_qubits"]  # 17 make distance 3.
    assert large["runtime_ns"] > 1e5 * small["runtime_ns"] > 0
    assert not sys.modules["qdk.telemetry"].TELEMETRY_ENABLED


@needs_qdk
def test_physical_cost_stops_before_qdk_overflows():
    cost = physical.physical_cost(report(rotations=10**16))
    assert (cost["physical_qubits"], cost["runtime_ns"]) == (None, None)
    assert "cannot count" in cost["message"]


def test_physical_cost_names_the_missing_extra(monkeypatch):
    monkeypatch.setattr(physical, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install qdk"):
        physical.physical_cost(report())


@needs_qdk
def test_a_slower_machine_is_smaller_and_parallel_rotations_are_faster():
    serial = physical.physical_cost(report())
    qubits, times = zip(*(row.values() for row in serial["trade_off"]), strict=True)
    assert (qubits[0], times[0]) == (serial["physical_qubits"], serial["runtime_ns"])
    assert list(qubits) == sorted(set(qubits))
    assert list(times) == sorted(set(times), reverse=True)
    assert len(qubits) > 2
    shallow = physical.physical_cost(report() | {"resources": {"logical": {"rotation_depth": 10}}})
    assert shallow["trade_off"][-1]["runtime_ns"] < times[-1] / 3
