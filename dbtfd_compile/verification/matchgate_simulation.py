"""Verification of a free-fermion circuit, which a matrix product state may be unable to follow.

The exact state is still the matrix product state of the whole H. Its own Γ shows how near it is to
a Gaussian state, and the overlap of two of those is |det((Γ + Γ')/2)|^(1/4).
"""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.result import Result
from dbtfd_compile.verification.interface import Noiseless, Progress, tolerance_of
from dbtfd_compile.verification.matchgates import (
    EMPTY,
    as_majoranas,
    final_covariance,
    gaussian_mean,
)
from dbtfd_compile.verification.mps_blocks import fused_unitaries
from dbtfd_compile.verification.mps_simulation import ROUNDING, ChainSimulation, most_error
from dbtfd_compile.verification.mps_state import MatrixProductState
from dbtfd_compile.verification.probes import Probes
from dbtfd_compile.verification.qsim_simulation import qubit_order
from dbtfd_compile.verification.tally import Sums, Tally


class MatchgateSimulation(ChainSimulation):
    """A `Simulation` without noise, on the line of the copy in reverse and then the system."""

    name = "matchgates"

    def __init__(self, result: Result, claim: Claim, probes: Probes, progress: Progress) -> None:
        n, qubits = result.hamiltonian.n_qubits, (*result.system, *result.copy)
        most, ancillas = most_error(tolerance_of(claim)), qubit_order(result)[: -2 * n]
        self._letters = 2 * _parity_letters(result.hamiltonian)
        for order in range(n), probes.chain, probes.chain[::-1]:
            self._line = [*(n + qubit for qubit in reversed(order)), *order]
            wires = [*(qubits[qubit] for qubit in self._line), *ancillas]
            letters = [*(self._letters[qubit] for qubit in self._line), *"Z" * len(ancillas)]
            gates = fused_unitaries(result.circuit.all_operations(), wires)
            self._covariance, missed = final_covariance(gates, letters)
            if missed <= most:
                break
        else:
            raise LimitError("The circuit is not one of matchgates along a line.")
        self._find_exact(result, claim, probes, progress)
        double, purification = self._meter.double, self._meter.purification
        overlap, doubt = self._overlap(double)
        aimed, aimed_doubt = self._overlap(purification) if purification else (overlap, doubt)
        if max(doubt, aimed_doubt) > most:
            raise LimitError("The circuit is one of matchgates, but H is not one of free fermions.")
        place = {qubit: at for at, qubit in enumerate(self._line)}
        means = {
            string: gaussian_mean(
                self._covariance, {place[q]: self._cycled(q, p, -1) for q, p in string}
            )
            for string in probes.strings
        }
        sums = Sums(1.0, overlap**2, np.zeros(0), np.array([aimed**2, *probes.totals(means)]))
        self._noiseless = Noiseless(
            tally=Tally(sums, sums),
            distance=math.sqrt(max(2 - 2 * aimed, 0.0)),
            allowance=ROUNDING + missed + aimed_doubt + self._aim_error,
            is_bound=purification is not None,
        )

    def _overlap(self, state: MatrixProductState) -> tuple[float, float]:
        """That with the Gaussian state nearest to this one, and a bound on how near that is."""
        size, sizes = 2 * len(self._line), [4] * len(state.tensors)
        products, signs, pairs = [], [], list(combinations(range(size), 2))
        for a, b in pairs:
            letters = dict.fromkeys(range(a // 2, b // 2 + 1), "Z")
            if a // 2 < b // 2:
                letters |= {a // 2: "YX"[a % 2], b // 2: "XY"[b % 2]}
            signs.append((-1j * as_majoranas(letters)[0]).real)
            string = ((self._line[at], letter) for at, letter in letters.items())
            cycled = tuple((qubit, self._cycled(qubit, letter, 1)) for qubit, letter in string)
            products.append(self._probes.by_site(cycled, sizes))
        upper = np.zeros((size, size))
        upper[tuple(np.transpose(pairs))] = signs * state.means(products)
        left, purities, right = np.linalg.svd(upper - upper.T)
        nearest = np.kron(np.eye(len(self._covariance) // 2), EMPTY)  # Ancillas should end in |0⟩.
        nearest[:size, :size] = left @ right
        # The chance of any excitation over that state is at most their mean number.
        excited = float(np.clip((1 - purities).sum() / 4, 0, 1))
        overlap = abs(float(np.linalg.det((nearest + self._covariance) / 2))) ** 0.25
        return overlap, math.sqrt(2 - 2 * math.sqrt(1 - excited))

    def _cycled(self, qubit: int, letter: str, direction: int) -> str:
        """From the fermions' letter to the qubit's own, or with direction -1 back."""
        shift = direction * "ZXY".index(self._letters[qubit])
        return "XYZ"[("XYZ".index(letter) + shift) % 3]


def _parity_letters(hamiltonian: Hamiltonian) -> list[str]:
    """For each qubit, the letter of its fields and of strings' middles, and not of their ends.

    It is only a guess. With a wrong one, the circuit is not read as matchgates.
    """
    votes = [dict.fromkeys("ZXY", 0.0) for _ in range(hamiltonian.n_qubits)]
    for string, coefficient in hamiltonian.terms:
        ends = {string[0], string[-1]} if len(string) > 1 else set()
        for qubit, letter in string:
            votes[qubit][letter] += abs(coefficient) * (-1 if (qubit, letter) in ends else 1)
    return [max(each, key=each.__getitem__) for each in votes]
