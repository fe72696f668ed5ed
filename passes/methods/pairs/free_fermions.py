"""The thermofield double of H's quadratic part, which is exact for free fermions at any β.

By Jordan and Wigner's mapping, that part is Σ hᵢⱼ a†ᵢaⱼ. Each eigenmode of h is put on one rung
with its own Boltzmann weights. Givens rotations between neighbours, on both registers, then take
the modes to the sites. For n qubits that is at most 2n² - n CZ gates.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import expit

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import PauliString, shifted, transpose_sign
from dbtfd_compile.passes.ir.gates import CNOT, Gate, Matrix, Reals, rotation
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.problem import Problem, Start
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.methods.pairs.dense_search import MAX_QUBITS
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance

_HOPS = {"XX": 1, "YY": 1, "YX": 1j, "XY": -1j}
"""What a string with these ends, and Z between them, adds to hᵢⱼ for i < j."""
_WORTH_SIMULATING = 0.25  # The rest of H, as a share of the whole, up to which it may not matter.


def free_fermion_plan(problem: Problem, *, within: float) -> LayeredPlan | None:
    """The plan, if H has hopping and the rest of it leaves an error of at most `within`."""
    hamiltonian, n = problem.hamiltonian, problem.hamiltonian.n_qubits
    hopping, rest = _quadratic_part(hamiltonian)
    if not problem.is_thermal or not np.triu(hopping, 1).any():
        return None
    # By Duhamel's formula, adding V to H moves the state by at most β‖V‖/2.
    error, state = ErrorFigure(problem.beta / 2 * rest.one_norm, "bound"), None
    if n <= MAX_QUBITS and rest.spread <= _WORTH_SIMULATING * hamiltonian.spread:
        terms = defaultdict(float, hamiltonian.terms)
        for string, coefficient in rest.terms:
            terms[string] -= coefficient
        quadratic = replace(hamiltonian, terms=tuple(term for term in terms.items() if term[1]))
        state = target_state(replace(problem, hamiltonian=quadratic))
        error = ErrorFigure(distance(state, target_state(problem), problem.goal), "simulated")
    if error.value > within:
        return None
    energies, modes = _eigenmodes(hopping)
    gates = []
    for mode, filling in enumerate(expit(-problem.beta * energies)):
        gates += [Gate((mode,), rotation("Y", -math.asin(math.sqrt(filling))))]
        gates += [Gate((mode, n + mode), CNOT)]
    turns = list(_givens_rotations(modes))
    turns += [(shifted(string, n), -transpose_sign(string) * angle) for string, angle in turns]
    strings, angles = zip(*turns, strict=True)
    return LayeredPlan(
        Start(2 * n, tuple(gates)),
        Program((Layers((Sweep(strings, angles),)),)),
        error,
        {"tuning": error},
        {"reflection": "pairs", "layers": 0},
        state=state,
        note="the thermofield double of free fermions",
    )


def _quadratic_part(hamiltonian: Hamiltonian) -> tuple[Matrix, Hamiltonian]:
    """The matrix h, and what is left of H: interactions, and terms that make or remove pairs."""
    hopping = np.zeros((hamiltonian.n_qubits,) * 2, complex)
    rest = defaultdict[PauliString, float](float)
    for string, coefficient in hamiltonian.terms:
        (first, a), (last, b), between = string[0], string[-1], string[1:-1]
        if string == ((first, "Z"),):
            hopping[first, first] -= 2 * coefficient
        elif a + b in _HOPS and first < last and between == _z_string(first, last):
            hopping[first, last] += _HOPS[a + b] * coefficient
            # Only XX + YY and YX - XY keep the number of particles.
            partner = ((first, "XY".replace(a, "")), *between, (last, "XY".replace(b, "")))
            rest[string] += coefficient / 2
            rest[partner] -= coefficient / 2 * (1 if a == b else -1)
        else:
            rest[string] += coefficient
    terms = tuple(term for term in rest.items() if term[1])
    return hopping + np.triu(hopping, 1).conj().T, replace(hamiltonian, terms=terms)


def _z_string(first: int, last: int) -> PauliString:
    return tuple((qubit, "Z") for qubit in range(first + 1, last))


def _eigenmodes(hopping: Matrix) -> tuple[Reals, Matrix]:
    """The energies, and a column for each mode. Sites that never mix stay apart."""
    count, labels = connected_components(hopping != 0)
    energies, modes = np.zeros(len(hopping)), np.zeros_like(hopping)
    ends = np.cumsum([0, *np.bincount(labels)])
    for label in range(count):
        sites, columns = np.flatnonzero(labels == label), slice(ends[label], ends[label + 1])
        energies[columns], modes[sites, columns] = np.linalg.eigh(hopping[np.ix_(sites, sites)])
    return energies, modes


def _givens_rotations(modes: Matrix) -> Iterator[tuple[PauliString, float]]:
    """Rotations e^(i·angle·P), in time order, that take a particle on qubit k to the mode k."""
    openfermion = import_module("openfermion")  # Late, because it takes seconds.
    layers, phases = openfermion.givens_decomposition_square(modes)
    for first, second, angle, phase in (each for layer in layers for each in layer):
        yield ((second, "Z"),), -phase / 2
        yield ((first, "Y"), (second, "X")), angle / 2
        yield ((first, "X"), (second, "Y")), -angle / 2
    for qubit, factor in enumerate(phases):
        yield ((qubit, "Z"),), -float(np.angle(factor)) / 2
