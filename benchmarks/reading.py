"""How fast each text form and a matrix load, and how fast an input past a limit is refused.

python -m benchmarks.reading [--terms 100000] [--factor 10]

Exits 1 if 100,000 terms would take 2 s, if a term costs over 1.5 times as much in the larger file,
if a dense matrix on 10 qubits takes 2 s, or if a refusal takes 0.1 s. Times are CPU time, after
imports.
"""

import argparse
import json
import random
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix, sparse_matrix
from dbtfd_compile.hamiltonians.paulis import PauliString, label

N_QUBITS, WEIGHT = 30, 8
Terms = list[tuple[PauliString, float]]


def dense(string: PauliString) -> str:
    letters = dict(string)
    return "".join(letters.get(qubit, "I") for qubit in reversed(range(N_QUBITS)))


def pennylane(string: PauliString) -> str:
    return " @ ".join(f"{letter}({qubit})" for qubit, letter in string)


def qiskit(terms: Terms) -> str:
    return "[" + ", ".join(f"('{dense(s)}', np.complex128({c}+0j))" for s, c in terms) + "]"


WRITERS: dict[str, Callable[[Terms], str]] = {
    "OpenFermion text": lambda terms: " +\n".join(f"{c + 0j} [{label(s)}]" for s, c in terms),
    "Dense labels": lambda terms: "\n".join(f"{dense(s)} {c}" for s, c in terms),
    "Indexed labels": lambda terms: "\n".join(f"{c} {label(s)}" for s, c in terms),
    "CSV": lambda terms: "pauli,coeff\n" + "\n".join(f"{dense(s)},{c}" for s, c in terms),
    "JSON map": lambda terms: json.dumps({dense(s): c for s, c in terms}),
    "JSON records": lambda terms: json.dumps([{"label": dense(s), "coeff": c} for s, c in terms]),
    "JSON by qubit": lambda terms: json.dumps([[dict(s), c] for s, c in terms]),
    "Qiskit `to_list()`": qiskit,
    "PennyLane": lambda terms: "\n+ ".join(f"{c} * ({pennylane(s)})" for s, c in terms),
}
MATRICES = {("Dense", 10): dense_matrix, ("Dense", 12): dense_matrix, ("Sparse", 18): sparse_matrix}
TOO_LARGE = ("1.0 [Z999999999]", "&FCI NORB=1000000 &END")


def random_terms(count: int) -> Terms:
    rng = random.Random(0)
    factors = [[(qubit, letter) for letter in "XYZ"] for qubit in range(N_QUBITS)]
    terms: dict[PauliString, float] = {}
    while len(terms) < count:
        terms[tuple(sorted(map(rng.choice, rng.sample(factors, WEIGHT))))] = rng.gauss(0, 1)
    return list(terms.items())


def load_seconds(path: Path, text: str, terms: Terms) -> float:
    path.write_text(text)
    start = time.process_time()
    hamiltonian = as_hamiltonian(path)
    seconds = time.process_time() - start
    if list(hamiltonian.terms) != terms:
        raise SystemExit("The terms that were read are not those that were written.")
    return seconds


def matrix_seconds(n_qubits: int, to_matrix: Callable[..., object]) -> float:
    model = as_hamiltonian(f"xxz:n={n_qubits},hx=0.7,disorder=1,bond_disorder=0.5")
    matrix = to_matrix(model)
    start = time.process_time()
    found = dict(as_hamiltonian(matrix).terms)
    seconds = time.process_time() - start
    errors = [found.pop(string, 0.0) - value for string, value in model.terms]
    if found or not np.allclose(errors, 0, atol=1e-12):
        raise SystemExit("The terms of the matrix are not those of its model.")
    return seconds


def refusal_seconds(path: Path, text: str) -> float:
    path.write_text(text)
    start = time.process_time()
    try:
        as_hamiltonian(path)
    except LimitError:
        return time.process_time() - start
    raise SystemExit(f"{text} was not refused.")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--terms", type=int, default=100_000)
    parser.add_argument("--factor", type=int, default=10)
    options = parser.parse_args()
    many = random_terms(options.terms * options.factor)
    few, met = many[: options.terms], True
    print(f"| Form | {len(few):,} terms | {len(many):,} terms |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "hamiltonian"
        for name, write in WRITERS.items():
            short, long = (load_seconds(path, write(terms), terms) for terms in (few, many))
            print(f"| {name} | {short:.2f} s | {long:.1f} s |", flush=True)
            met &= short * 100_000 / len(few) < 2 and long < 1.5 * options.factor * short
        print("\n| Matrix of a disordered XXZ chain | Time |\n|---|---|")
        for (kind, n_qubits), to_matrix in MATRICES.items():
            seconds = matrix_seconds(n_qubits, to_matrix)
            print(f"| {kind}, {n_qubits} qubits | {seconds:.2f} s |", flush=True)
            met &= n_qubits > 10 or seconds < 2
        for text in TOO_LARGE:
            seconds = refusal_seconds(path, text)
            print(f"\n`{text}` is refused in {1000 * seconds:.1f} ms.")
            met &= seconds < 0.1
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
