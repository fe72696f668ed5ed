"""Operators of OpenFermion, Cirq and Qiskit that are already in memory."""

import sys
from typing import Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_modes, check_terms
from dbtfd_compile.hamiltonians.operators import MAJORANA_EVEN, Fermions, Molecule, Operator, Paulis
from dbtfd_compile.hamiltonians.readers.cirq_json import Qubit, add_cirq_terms
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.hdf5 import molecular_data
from dbtfd_compile.hamiltonians.readers.terms import TermSum


def read_object(source: Any, label_order: str) -> Operator:
    kind = type(source).__name__
    if _is(source, "openfermion", "QubitOperator", "IsingOperator"):
        terms = [(string, _value(value)) for string, value in source.terms.items()]
        width = max((qubit + 1 for string, _ in terms for qubit, _ in string), default=0)
        return Paulis(terms, width, {"format": f"OpenFermion {kind}"})
    if _is(source, "openfermion", "FermionOperator", "MajoranaOperator"):
        return _fermions(source, f"OpenFermion {kind}")
    if _is(source, "openfermion", "PolynomialTensor"):
        return _tensors(source, f"OpenFermion {kind}")
    if _is(source, "openfermion", "DiagonalCoulombHamiltonian"):
        return _diagonal_coulomb(source)
    if _is(source, "openfermion", "MolecularData"):
        return _molecule(source)
    if _is(source, "cirq", "PauliSum", "PauliString"):
        return _cirq(source if _is(source, "cirq", "PauliSum") else [source], f"Cirq {kind}")
    if _is(source, "qiskit.quantum_info", "SparsePauliOp"):
        total = TermSum(label_order)
        for label, value in source.to_list():
            total.add(label, _value(value))
        return total.operator("Qiskit SparsePauliOp")
    raise InputError(
        f"Cannot take a {kind} as a Hamiltonian. Give an OpenFermion qubit or fermion operator, "
        "a cirq.PauliSum, a path, or a model such as 'tfim:n=4'."
    )


def _is(source: object, module: str, *classes: str) -> bool:
    # An object of a library means that the library is loaded, so none need be imported here.
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(source, tuple(getattr(loaded, c) for c in classes))


def _value(value: Any) -> complex:
    try:
        return complex(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"The coefficient {quoted(value)} is not a number. Give each symbol a value first."
        ) from None


def _fermions(source: Any, format_name: str) -> Fermions:
    terms = [(string, _value(value)) for string, value in source.terms.items()]
    if _is(source, "openfermion", "MajoranaOperator"):
        terms = [(tuple((k // 2, MAJORANA_EVEN + k % 2) for k in s), v) for s, v in terms]
    terms = [(tuple((int(mode), int(action)) for mode, action in s), v) for s, v in terms]
    width = max((mode + 1 for string, _ in terms for mode, _ in string), default=0)
    return Fermions(terms, width, {"format": format_name})


def _tensors(source: Any, format_name: str) -> Fermions:
    import numpy as np

    check_modes(source.n_qubits)
    check_terms(sum(map(np.count_nonzero, source.n_body_tensors.values())) // 4)
    terms = (
        (tuple(zip(modes, actions, strict=True)), _value(np.asarray(tensor)[tuple(modes)]))
        for actions, tensor in source.n_body_tensors.items()
        for modes in np.argwhere(tensor).tolist()
    )
    return Fermions(terms, source.n_qubits, {"format": format_name})


def _diagonal_coulomb(source: Any) -> Fermions:
    n = len(source.one_body)
    check_modes(n)
    terms: list[Any] = [((), _value(source.constant))]
    for p in range(n):
        for q in range(n):
            terms.append((((p, 1), (q, 0)), _value(source.one_body[p, q])))
            terms.append((((p, 1), (p, 0), (q, 1), (q, 0)), _value(source.two_body[p, q])))
    return Fermions(terms, n, {"format": "OpenFermion DiagonalCoulombHamiltonian"})


def _molecule(source: Any) -> Molecule:
    return molecular_data(
        source.nuclear_repulsion,
        source.one_body_integrals,
        source.two_body_integrals,
        source.n_electrons,
    )


def _cirq(strings: Any, format_name: str) -> Paulis | Fermions:
    import cirq

    strings = list(strings)
    qubits = sorted({qubit for string in strings for qubit in string.qubits})
    if all(isinstance(qubit, cirq.LineQubit) for qubit in qubits):
        keys: dict[Any, Qubit] = {qubit: ("LineQubit", (qubit.x,)) for qubit in qubits}
    else:
        keys = {qubit: ("", (count, str(qubit))) for count, qubit in enumerate(qubits)}
    total = TermSum("right")
    total.add("I", 0.0)
    terms = [
        ([(keys[q], str(gate)) for q, gate in s.items()], _value(s.coefficient)) for s in strings
    ]
    add_cirq_terms(terms, total)
    return total.operator(format_name)
