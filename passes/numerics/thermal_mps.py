"""States of system and copy as matrix product states: the planner's only such simulator.

A site is a system qubit with its copy, and the sites lie in the order of their numbers. A tensor
has the indices (left bond, site, right bond), and the site index is 2·system + copy. A sum of two
products of one-site matrices has the bond dimension 2. Both a circuit's rotations and the steps in
imaginary time have that form, so terms may have any weight and range.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from scipy.linalg import LinAlgError, svd

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.graph import boundary_size, line_order, renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import PauliString, Rotation
from dbtfd_compile.passes.ir.gates import pauli_matrix
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.trotter.products import SIX_STAGE_SHARES

Tensors: TypeAlias = list[Array]
Factor: TypeAlias = tuple[dict[int, Array], dict[int, Array]]
"""The sum of two products, each of a matrix on some sites."""

MAX_BOND = 128
"""A state that needs more takes minutes."""
MAX_WORK = 1.5e9
"""The cubes of the bond dimensions at all cuts of one run: about a quarter of a minute."""
_WIDEST = 5.5  # Sites along a cut, as on 5 × 5. Past this, it takes minutes.
_ALWAYS_NARROW = 12
_ROUGH = 1e-3
_ERROR_RATIO = 3  # Halving the step leaves a third of the change as error, or less at fourth order.
_FORMULAS = (
    *((0.5 / steps,) * 2 * steps for steps in (1, 2, 4)),
    *(tuple(share / steps for share in SIX_STAGE_SHARES) * steps for steps in (1, 2, 4, 8, 16)),
)
"""Ever finer product formulas, as the shares of the time for sweeps that run to and fro."""
_LARGEST_EXPONENT = 1.0
"""Of one term in one sweep. Far past it each factor is a projector, and formulas of any fineness
agree on the same wrong state."""
_MOST_SWEEPS = 2000


@dataclass
class PairedMps:
    """A normalised state of system and copy.

    Attributes:
        tensors: Those to the left and to the right of `centre` are isometries.
        error: An estimate of its distance from the state that it stands for.
    """

    tensors: Tensors
    centre: int = 0
    error: float = 0.0

    @classmethod
    def after(cls, n_sites: int, factors: Iterable[Factor], *, tolerance: float) -> "PairedMps":
        """Bell pairs, multiplied by each factor, with cuts that add up to about `tolerance`.

        Raises:
            LimitError: If the bonds grow too large.
        """
        state = cls([np.eye(2).reshape(1, 4, 1) / math.sqrt(2)] * n_sites)
        placed = [(each, range(min(each[1]), max(each[1]) + 1)) for each in factors]
        cut, work = tolerance / math.sqrt(max(sum(len(span) - 1 for _, span in placed), 1)), 0.0
        for factor, span in placed:
            state._multiply(factor, span, cut)
            bonds = [len(state.tensors[site]) for site in span[1:]]
            work += sum(bond**3 for bond in bonds)
            if work > MAX_WORK or max(bonds, default=0) > MAX_BOND:
                raise LimitError("The state is too entangled for a matrix product state.")
        return state

    @classmethod
    def turned(cls, n_sites: int, turns: Iterable[Rotation], *, tolerance: float) -> "PairedMps":
        """The same for rotations."""
        factors = (pauli_factor(p, math.cos(a), 1j * math.sin(a), n_sites) for p, a in turns)
        return cls.after(n_sites, factors, tolerance=tolerance)

    def distance(self, other: "PairedMps") -> float:
        """The least over a global phase."""
        overlap = np.ones((1, 1))
        for bra, ket in zip(self.tensors, other.tensors, strict=True):
            overlap = extended(overlap, bra, ket)
        return math.sqrt(max(0.0, 2 - 2 * abs(overlap.item())))

    def energy(self, hamiltonian: Hamiltonian) -> float:
        """⟨H⟩ less its constant."""
        total = 0.0
        for string, coefficient in sorted(hamiltonian.terms):
            _, matrices = pauli_factor(string, 0.0, coefficient, len(self.tensors))
            self.move_centre(min(matrices))
            overlap = np.eye(len(self.tensors[self.centre]))
            for site in range(min(matrices), max(matrices) + 1):
                ket = self.tensors[site]
                overlap = extended(overlap, ket, matrices[site] @ ket if site in matrices else ket)
            total += float(np.trace(overlap).real)
        return total

    def _multiply(self, factor: Factor, span: range, cut: float) -> None:
        first, last, tensors = span[0], span[-1], self.tensors
        self.move_centre(first)
        for site in span:
            own = tensors[site]
            plain, turned = (each[site] @ own if site in each else own for each in factor)
            tensors[site] = _summed(plain, turned, opens=site < last, continues=site > first)
        self.move_centre(last)
        for site in range(last, first, -1):
            left, right, lost = _split(tensors[site].reshape(len(tensors[site]), -1), cut)
            self.error = math.hypot(self.error, lost)
            tensors[site] = right.reshape(len(right), 4, -1)
            tensors[site - 1] = tensors[site - 1] @ left
        tensors[first], self.centre = tensors[first] / np.linalg.norm(tensors[first]), first

    def move_centre(self, site: int) -> None:
        tensors = self.tensors
        for at in range(self.centre, site):
            isometry, rest = np.linalg.qr(tensors[at].reshape(-1, tensors[at].shape[2]))
            tensors[at] = isometry.reshape(-1, 4, len(rest))
            tensors[at + 1] = np.tensordot(rest, tensors[at + 1], 1)
        for at in range(self.centre, site, -1):
            isometry, rest = np.linalg.qr(tensors[at].reshape(len(tensors[at]), -1).T)
            tensors[at] = isometry.T.reshape(len(rest), 4, -1)
            tensors[at - 1] = tensors[at - 1] @ rest.T
        self.centre = site


def thermal_mps(hamiltonian: Hamiltonian, beta: float, tolerance: float) -> PairedMps | None:
    """(e^(-βH/2) ⊗ 1)|Φ⟩, by ever finer steps until its error is about `tolerance`.

    It is None if the state is too entangled or too cold. That answer takes the longest, and is
    remembered too.
    """
    state = _remembered(hamiltonian, beta, tolerance)
    # A caller may move the centre, and the next one's fit would then round differently.
    return state and replace(state, tensors=list(state.tensors))


@lru_cache(maxsize=4)
def _remembered(hamiltonian: Hamiltonian, beta: float, tolerance: float) -> PairedMps | None:
    terms, left_out = _worth_applying(hamiltonian, beta, tolerance / 4)
    n, coarse = hamiltonian.n_qubits, None
    exponent = beta / 4 * max((abs(coefficient) for _, coefficient in terms), default=0.0)
    repeats = max(math.ceil(exponent / _LARGEST_EXPONENT), 1)
    for formula in _FORMULAS:
        if len(formula) * repeats > _MOST_SWEEPS:
            break
        shares = [share / repeats for share in formula] * repeats
        sweeps = {share: list(_sweep(terms, share * beta / 2, n)) for share in set(shares)}
        factors = (f for at, share in enumerate(shares) for f in sweeps[share][:: (-1) ** at])
        try:
            fine = PairedMps.after(n, factors, tolerance=tolerance)
        except LimitError:
            return None
        if coarse and (error := fine.distance(coarse) / _ERROR_RATIO) <= tolerance:
            # Sweeps cut much the same states each time, so their losses partly add up.
            return replace(fine, error=math.hypot(error, 2 * fine.error) + left_out)
        coarse = fine
    return None


def is_narrow(hamiltonian: Hamiltonian) -> bool:
    """Whether its thermofield double is worth seeking as a matrix product state."""
    return hamiltonian.n_qubits <= _ALWAYS_NARROW or boundary_size(hamiltonian) <= _WIDEST


def rough_target(problem: Problem) -> PairedMps | None:
    """Along H's `line_order`, finely enough to tell how far Bell pairs and the like are from it."""
    hamiltonian = renumbered(problem.hamiltonian, line_order(problem.hamiltonian))
    return thermal_mps(hamiltonian, problem.beta, _ROUGH)


def pauli_factor(string: PauliString, a: float, b: complex, n_sites: int) -> Factor:
    """a + b·P, for a string on system and copy."""
    letters = dict(string)
    first = min(sites := {qubit % n_sites for qubit in letters})
    turned = {s: real_pauli(letters.get(s, "I") + letters.get(n_sites + s, "I")) for s in sites}
    turned[first] = turned[first] * np.real_if_close(b * 1j ** [*letters.values()].count("Y"))
    return {first: a * np.eye(4)}, turned


@cache
def real_pauli(letters: str) -> Array:
    """Their matrix with -iY for each Y, which keeps a real state real."""
    return np.asarray((pauli_matrix(letters) * (-1j) ** letters.count("Y")).real)


def _worth_applying(
    hamiltonian: Hamiltonian, beta: float, allowed: float
) -> tuple[list[tuple[PauliString, float]], float]:
    """The terms along the line, less the weakest, V. Those move the state by at most β‖V‖/2."""
    terms = sorted(hamiltonian.terms, key=lambda term: abs(term[1]))
    bounds = np.cumsum([0.0, *(beta / 2 * abs(coefficient) for _, coefficient in terms)])
    dropped = int(np.count_nonzero(bounds[1:] <= allowed))
    kept = sorted(terms[dropped:], key=lambda term: [qubit for qubit, _ in term[0]])
    return kept, float(bounds[dropped])


def _sweep(
    terms: Sequence[tuple[PauliString, float]], time: float, n_sites: int
) -> Iterator[Factor]:
    """e^(-time·term) for each term, but in one go for all the couplings of a letter to later sites.

    For each value of that letter they are only fields, so a long tail costs no more than one term.
    """
    groups = defaultdict(list)
    for string, coefficient in terms:
        is_real_pair = len(string) == 2 and all(letter != "Y" for _, letter in string)
        groups[(string[0], string[1][1]) if is_real_pair else string].append((string, coefficient))
    for group in groups.values():
        if len(group) == 1:
            yield pauli_factor(group[0][0], 1.0, -math.tanh(time * group[0][1]), n_sites)
            continue
        (site, letter), later = group[0][0][0], [(*s[1], -math.tanh(time * c)) for s, c in group]
        parts = {at: size * real_pauli(p + "I") for at, p, size in [(site, letter, 1), *later]}
        plus, minus = ({at: np.eye(4) + s * part for at, part in parts.items()} for s in (1, -1))
        yield plus, minus


def extended(overlap: Array, bra: Array, ket: Array) -> Array:
    """The overlap of two states' left parts, with one more site."""
    joined = (overlap @ ket.reshape(len(ket), -1)).reshape(-1, ket.shape[2])
    return np.asarray(bra.reshape(-1, bra.shape[2]).conj().T @ joined)


def _split(matrix: Array, cut: float) -> tuple[Array, Array, float]:
    """matrix ≈ left·right, where `right` has orthonormal rows, and the share of the norm lost."""
    try:
        left, values, right = svd(matrix, full_matrices=False, check_finite=False)
    except LinAlgError:  # The slower routine always converges.
        left, values, right = svd(matrix, full_matrices=False, lapack_driver="gesvd")
    tails = np.append(np.sqrt(np.cumsum(values[::-1] ** 2))[::-1], 0.0) / np.linalg.norm(values)
    kept = max(1, int(np.count_nonzero(tails > cut)))
    return left[:, :kept] * values[:kept], right[:kept], float(tails[kept])


def _summed(first: Array, second: Array, *, opens: bool, continues: bool) -> Array:
    """One site of the sum of two states. It doubles its right bond, its left one, or both."""
    if opens and continues:
        zeros = np.zeros_like(first)
        return np.block([[[first, zeros]], [[zeros, second]]])
    if opens or continues:
        return np.concatenate([first, second], axis=2 if opens else 0)
    return first + second
