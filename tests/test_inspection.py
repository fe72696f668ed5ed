import json
import math

import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import inspection
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.inspection import inspect_hamiltonian

FIELD = Hamiltonian(2, ((((1, "Y"),), 0.5),), -740.0)


def test_one_spin_in_a_field_beside_an_idle_qubit():
    facts = inspect_hamiltonian(FIELD, beta=3)
    energy, free = -740 - 0.5 * math.tanh(1.5), -740 - math.log(4 * math.cosh(1.5)) / 3
    keys = ("qubits", "terms", "e_min", "e_max", "energy", "free_energy", "entropy")
    expected = [2, 2, -740.5, -739.5, energy, free, 3 * (energy - free)]
    assert [facts[key] for key in keys] == pytest.approx(expected, abs=1e-10)
    assert (facts["basis"], facts["idle_qubits"]) == ("exact", [0])


@pytest.mark.parametrize("source", [FIELD, "tfim:n=100"])
@pytest.mark.parametrize("beta", [None, 0, 1e-320, 1e308, math.inf])
def test_the_result_is_strict_json_at_any_temperature(source, beta):
    facts = inspect_hamiltonian(source, beta=beta)
    assert json.loads(json.dumps(facts, allow_nan=False)) == facts


@pytest.mark.parametrize("source", [FIELD, "tfim:n=5", "heisenberg:n=4", "hubbard:n=2,U=4"])
@pytest.mark.parametrize("beta", [0.01, 0.3, 1, 50, math.inf])
def test_the_bounds_hold_the_exact_values(monkeypatch, source, beta):
    exact = inspect_hamiltonian(source, beta=beta)
    monkeypatch.setattr(inspection, "MAX_EXACT_QUBITS", 0)
    facts = inspect_hamiltonian(source, beta=beta)
    assert (facts["basis"], facts["energy"]) == ("bound", None)
    assert facts["e_min"] - 1e-9 <= exact["e_min"] < exact["e_max"] <= facts["e_max"] + 1e-9
    for name in ("energy", "free_energy", "entropy"):
        low, high = facts["bounds"][name]
        assert low - 1e-9 <= exact[name] <= high + 1e-9


def test_at_zero_temperature_only_the_ground_states_count():
    facts = inspect_hamiltonian(FIELD, beta=math.inf)
    found = [facts[key] for key in ("energy", "free_energy", "entropy")]
    assert found == pytest.approx([-740.5, -740.5, math.log(2)], abs=1e-12)


@pytest.mark.parametrize("beta", [-1, -math.inf, math.nan])
def test_a_bad_beta(beta):
    with pytest.raises(InputError, match="β"):
        inspect_hamiltonian(FIELD, beta=beta)


def test_a_numpy_beta_gives_plain_double_precision_numbers():
    facts = inspect_hamiltonian(FIELD, beta=np.float32(0.5))
    assert json.loads(json.dumps(facts)) == inspect_hamiltonian(FIELD, beta=0.5)
