"""Chain circuits made by hand, on a ladder whose rungs hold a system qubit and its copy."""

import json

import cirq
import numpy as np

from dbtfd_compile.hamiltonians.convert import as_hamiltonian, to_text
from dbtfd_compile.result import Result
from dbtfd_compile.storage.documents import json_text
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.device_file import to_json
from dbtfd_compile.targets.target import coordinates
from tests.verification.handmade import native, report


def ladder(target, n):
    """The system's row and the copy's: the first two rows of `n` qubits, one above the other."""
    present = set(target.qubits)
    for corner in target.qubits:
        rows = [tuple(corner + (row, column) for column in range(n)) for row in (0, 1)]  # noqa: RUF005
        if present.issuperset(rows[0] + rows[1]):
            return rows
    raise AssertionError(f"{target.name} has no ladder of {n} rungs")


def random_turns(qubits, random, size=1.0):
    return cirq.Moment(
        cirq.PhasedXZGate(x_exponent=size * x, z_exponent=size * z, axis_phase_exponent=a).on(qubit)
        for qubit, (x, z, a) in zip(qubits, random.uniform(-1, 1, (len(qubits), 3)), strict=True)
    )


def scrambler(system, copy, layers, seed=0):
    """Random turns between CZ gates on the rungs and along both rows."""
    random, moments = np.random.default_rng(seed), []
    for layer in range(layers):
        links = [
            cirq.CZ(*row[site : site + 2])
            for row in (system, copy)
            for site in range(layer % 2, len(system) - 1, 2)
        ]
        for gates in map(cirq.CZ, system, copy), links:
            moments += [random_turns(system + copy, random), cirq.Moment(gates)]
    return cirq.Circuit(moments)


def ising_result(n, *, beta=0.7, name=None, goal="tfd"):
    """The exact thermofield double of Σ Jᵢ ZᵢZᵢ₊₁: a Markov chain of spins, and its copy.

    A turn of each spin and its copy then makes H complex, with terms such as X Y.
    """
    target = as_target(name or f"grid:2x{n}")
    system, copy = ladder(target, n)
    couplings = np.random.default_rng(n).uniform(0.5, 1.5, n - 1)
    letters = ["XYZ"[site % 3] for site in range(n)]
    text = " + ".join(
        f"{j:.17f} {letters[i]}{i} {letters[i + 1]}{i + 1}" for i, j in enumerate(couplings)
    )
    turns = {"X": cirq.H, "Y": cirq.X**-0.5, "Z": cirq.I}  # Each takes Z to its letter.
    operations = [cirq.H(system[0])]
    for site, coupling in enumerate(couplings):
        angle = 2 * np.arctan(np.exp(beta * coupling))
        operations += [cirq.ry(angle)(system[site + 1]), cirq.CNOT(*system[site : site + 2])]
    for letter, a, b in zip(letters, system, copy, strict=True):
        turn = cirq.unitary(turns[letter])
        operations += [cirq.CNOT(a, b), cirq.MatrixGate(turn)(a), cirq.MatrixGate(turn.conj())(b)]
    circuit = native(operations, target).freeze()
    claim = report(beta=beta, goal=goal)
    return Result(circuit, claim, as_hamiltonian(text), target, system, copy, ())


def write_folder(folder, result):
    """The four files that `verify` reads, with the least report that it accepts."""
    registers = {"system": result.system, "copy": result.copy, "ancilla": result.ancilla}
    places = {name: [coordinates(q) for q in qubits] for name, qubits in registers.items()}
    files = {
        "circuit.json": cirq.to_json(result.circuit),
        "report.json": json.dumps(result.report | {"format_version": 1, "qubits": places}),
        "hamiltonian.txt": to_text(result.hamiltonian),
        "device.json": json_text(to_json(result.target)),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
