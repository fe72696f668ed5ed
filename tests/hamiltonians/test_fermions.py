"""Mappings, the chemical potential and active spaces, against OpenFermion's own results."""

from pathlib import Path

import numpy as np
import openfermion as of
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues

LIH = Path(of.config.DATA_DIRECTORY) / "H1-Li1_sto-3g_singlet_1.45.hdf5"


def assert_same(h, qubit_operator):
    ours = {(): h.constant, **dict(h.terms)}
    for string in ours.keys() | qubit_operator.terms.keys():
        assert ours.get(string, 0) == pytest.approx(qubit_operator.terms.get(string, 0), abs=1e-7)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("name", "transform"), [("JW", of.jordan_wigner), ("BK", of.bravyi_kitaev)]
)
def test_mappings_of_random_products(seed, name, transform):
    rng = np.random.default_rng(seed)
    operator = of.FermionOperator("4^ 4")
    for length in (1, 2, 3, 4, 4, 6):
        term = [(int(rng.integers(5)), int(rng.integers(2))) for _ in range(length)]
        operator += of.FermionOperator(term, complex(*rng.normal(size=2)))
    operator += of.hermitian_conjugated(operator)
    h = as_hamiltonian(operator, mapping=name, chemical_potential=0.3)
    assert_same(h, transform(operator - 0.3 * of.number_operator(5)))
    assert "all particle numbers" in h.origin["ensemble"]


def test_small_terms_survive_the_mapping():
    operator = of.FermionOperator("0^ 0", 2.0)
    operator.terms[(1, 1), (1, 0)] = 2e-12
    assert dict(as_hamiltonian(operator).terms) == {((0, "Z"),): -1.0, ((1, "Z"),): -1e-12}
    assert as_hamiltonian(of.FermionOperator("0^ 0", 2e-30)).terms == ((((0, "Z"),), -1e-30),)


def test_rounding_residue_is_left_out_and_reported():
    operator = of.FermionOperator("0^ 0 1^ 1", 0.1 + 0.2) - of.FermionOperator("0^ 0", 0.15)
    h = as_hamiltonian(operator)
    assert ((0, "Z"),) not in dict(h.terms)
    assert "left out 1 " in h.origin["rounding"]


def test_extra_modes_feel_the_chemical_potential():
    h = as_hamiltonian(of.FermionOperator("0^ 0", 3.0), n_qubits=2, chemical_potential=1.0)
    np.testing.assert_allclose(eigenvalues(h) + h.constant, [-1, 0, 1, 2])


@pytest.mark.parametrize(
    ("request_", "frozen", "active"),
    [
        ((2, 2), [0], [1, 2]),
        ("CAS(2e, 3o)", [0], [1, 2, 3]),
        ("4,2", [], [0, 1]),
        ("frozen=0, active=1-2,5", [0], [1, 2, 5]),
        ({"frozen": [1, 3], "active": [0, 2, 5]}, [1, 3], [0, 2, 5]),
    ],
)
def test_active_spaces_of_lithium_hydride(request_, frozen, active):
    molecule = of.MolecularData(filename=str(LIH))
    expected = of.jordan_wigner(molecule.get_molecular_hamiltonian(frozen, active))
    for source in (LIH, molecule):
        assert_same(as_hamiltonian(source, active_space=request_), expected)


def test_an_operator_takes_an_active_space_by_number():
    molecule = of.MolecularData(filename=str(LIH))
    whole = molecule.get_molecular_hamiltonian()
    h = as_hamiltonian(whole, active_space="frozen=0,active=1+5")
    assert_same(h, of.jordan_wigner(molecule.get_molecular_hamiltonian([0], [1, 5])))
    with pytest.raises(InputError, match="how many electrons"):
        as_hamiltonian(whole, active_space="2,2")


@pytest.mark.parametrize(
    "request_", ["3,2", "6,4", "4,1", "2,9", "two", (2.5, 2), "frozen=0,active=0-1", "active=6", {}]
)
def test_impossible_active_spaces(request_):
    with pytest.raises(InputError, match="active space"):
        as_hamiltonian(LIH, active_space=request_)
