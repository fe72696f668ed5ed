"""OpenFermion's operators, tensors and molecules."""

from itertools import combinations
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_modes, check_terms
from dbtfd_compile.hamiltonians.operators import MAJORANA_EVEN, Fermions, Operator, Paulis
from dbtfd_compile.hamiltonians.readers.foreign import is_from, numeric
from dbtfd_compile.hamiltonians.readers.hdf5 import molecular_data


def read_openfermion(source: Any) -> Operator:
    """Any of OpenFermion's Hamiltonians on qubits or fermions."""
    kind = type(source).__name__
    format_name = f"OpenFermion {kind}"
    if is_from(source, "openfermion", "QubitOperator", "IsingOperator"):
        return _paulis([source], 0, format_name)
    if is_from(source, "openfermion", "FermionOperator", "MajoranaOperator"):
        return _fermions(source, format_name)
    # These two derive from the fermion tensors, and are none.
    if is_from(source, "openfermion", "DOCIHamiltonian"):
        return _electron_pairs(source, format_name)
    if is_from(source, "openfermion", "InteractionRDM"):
        raise InputError("An InteractionRDM describes a state. Give the InteractionOperator.")
    if is_from(source, "openfermion", "PolynomialTensor"):
        return _tensors(source, format_name)
    if is_from(source, "openfermion", "DiagonalCoulombHamiltonian"):
        return _diagonal_coulomb(source)
    if is_from(source, "openfermion", "MolecularData"):
        return molecular_data(
            source.nuclear_repulsion,
            source.one_body_integrals,
            source.two_body_integrals,
            source.n_electrons,
        )
    raise InputError(
        f"Cannot take OpenFermion's {kind} as a Hamiltonian. Give a qubit or fermion operator."
    )


def _paulis(operators: list[Any], n_qubits: int, format_name: str) -> Paulis:
    terms = [(string, numeric(value)) for op in operators for string, value in op.terms.items()]
    width = max((qubit + 1 for string, _ in terms for qubit, _ in string), default=0)
    return Paulis(terms, max(width, n_qubits), {"format": format_name})


def _electron_pairs(source: Any, format_name: str) -> Paulis:
    """The terms of `qubit_operator`, one by one, because its own sum drops those below 1e-8."""
    qubits = range(source.n_qubits)
    check_terms(3 * len(qubits) ** 2 // 2)
    on_pairs = (source.zz_term, source.xx_term, source.yy_term)
    operators = [source.identity_part, *map(source.z_term, qubits)]
    operators += [term(p, q) for term in on_pairs for p, q in combinations(qubits, 2)]
    return _paulis(operators, len(qubits), format_name)


def _fermions(source: Any, format_name: str) -> Fermions:
    terms = [(string, numeric(value)) for string, value in source.terms.items()]
    if is_from(source, "openfermion", "MajoranaOperator"):
        terms = [(tuple((k // 2, MAJORANA_EVEN + k % 2) for k in s), v) for s, v in terms]
    terms = [(tuple((int(mode), int(action)) for mode, action in s), v) for s, v in terms]
    width = max((mode + 1 for string, _ in terms for mode, _ in string), default=0)
    return Fermions(terms, width, {"format": format_name})


def _tensors(source: Any, format_name: str) -> Fermions:
    import numpy as np

    check_modes(source.n_qubits)
    check_terms(sum(map(np.count_nonzero, source.n_body_tensors.values())) // 4)
    terms = (
        (tuple(zip(modes, actions, strict=True)), numeric(np.asarray(tensor)[tuple(modes)]))
        for actions, tensor in source.n_body_tensors.items()
        for modes in np.argwhere(tensor).tolist()
    )
    return Fermions(terms, source.n_qubits, {"format": format_name})


def _diagonal_coulomb(source: Any) -> Fermions:
    n = len(source.one_body)
    check_modes(n)
    terms: list[Any] = [((), numeric(source.constant))]
    for p in range(n):
        for q in range(n):
            terms.append((((p, 1), (q, 0)), numeric(source.one_body[p, q])))
            terms.append((((p, 1), (p, 0), (q, 1), (q, 0)), numeric(source.two_body[p, q])))
    return Fermions(terms, n, {"format": "OpenFermion DiagonalCoulombHamiltonian"})
