"""Files from other projects, where a copy of them lies beside the checkout."""

import json
from pathlib import Path

import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.inspection import inspect_hamiltonian

FOLDER = Path(__file__).resolve().parents[4] / "shared" / "hamiltonians"
ANSWERS = FOLDER / "expected.json"
EXPECTED = json.loads(ANSWERS.read_text()) if ANSWERS.exists() else {}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_is_right_or_refused_with_its_cause(name):
    expected = EXPECTED[name]
    if "expect" in expected:
        cause = expected["expect"].removeprefix("refuse: ").partition(" (")[0]
        with pytest.raises(InputError, match=cause):
            inspect_hamiltonian(FOLDER / name)
        return
    facts = inspect_hamiltonian(FOLDER / name, beta=1)
    for key in expected.keys() - {"source"}:
        assert facts[key] == pytest.approx(expected[key], abs=1e-5, rel=0), key
