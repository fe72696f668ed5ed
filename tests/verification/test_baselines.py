from dataclasses import replace

import cirq
import numpy as np
import pytest

from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.verification import verify
from dbtfd_compile.verification.baselines import native_pair
from tests.verification.chains import ising_result
from tests.verification.handmade import followed_by, handmade, report, tfd_matrix


@pytest.mark.parametrize("gate", ["cz", "sqrt_iswap", "syc"])
def test_a_pair_takes_one_gate_where_one_will_do_and_none_if_unentangled(gate):
    target = as_target(f"line:2:{gate}")
    most = 2 if gate == "syc" else 1
    entangled = cirq.testing.random_superposition(4, random_state=1)
    for vector, count in (entangled, most), (np.kron([0.6, 0.8j], [1, 0]), 0):
        circuit = native_pair(target, *target.qubits, vector)
        target.validate(circuit)
        assert abs(np.vdot(circuit.final_state_vector(), vector)) == pytest.approx(1)
        assert sum(len(op.qubits) == 2 for op in circuit.all_operations()) == count
    bell = native_pair(target, *target.qubits)
    assert sum(len(op.qubits) == 2 for op in bell.all_operations()) == most


@pytest.mark.parametrize("simulator", ["qsim", "mps"])
def test_the_product_state_is_the_nearest_one(simulator):
    # For two sites, its fidelity is the largest Schmidt weight between them.
    by_site = tfd_matrix().reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    found = verify(handmade(), noise="depolarizing:0", trajectories=2, simulator=simulator)
    assert found.noisy_product.fidelity.value == pytest.approx(np.linalg.norm(by_site, 2) ** 2)


def test_when_cold_a_state_that_breaks_the_symmetry_is_the_rival():
    cold = ising_result(3, beta=4)
    found = verify(cold, noise="depolarizing:0.1", trajectories=100)
    assert found.noisy_bell_pairs.fidelity.value < found.fidelity + 0.05
    assert "no gate between sites does better" in found.warnings[0]
    assert "Bell" not in found.warnings[0]
    made_by_auto = replace(cold, report=report(beta=4, epsilon=None))
    assert "Try" not in verify(made_by_auto, noise="depolarizing:0.1", trajectories=100).warnings[0]


@pytest.mark.parametrize("simulator", ["qsim", "mps"])
def test_advice_follows_the_goal(simulator):
    turned = followed_by(handmade(), cirq.ry(2).on(handmade().copy[0]))
    options = {"noise": "depolarizing:0.0005", "trajectories": 50, "simulator": simulator}
    assert "in TFD fidelity" in verify(turned, **options).warnings[0]
    warnings = verify(replace(turned, report=report(goal="gibbs")), **options).warnings
    assert all(each.startswith("Fewer than") for each in warnings)  # And none gives advice.
