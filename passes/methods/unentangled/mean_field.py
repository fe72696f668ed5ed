"""Mean-field theory: each spin is in equilibrium with the average field of the others."""

import math

import numpy as np
from scipy.special import entr

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.ir.gates import Reals

_RANDOM_STARTS = 3  # Frustrated systems have several solutions.
_MOST_SWEEPS = 40  # Enough for all but nearly critical systems, whose solutions are all alike.
_SETTLED = 1e-5  # The change in a spin, over a sweep, at which to stop.


class MeanField:
    """Solutions for one Hamiltonian. Each is an array with a row ⟨X⟩, ⟨Y⟩, ⟨Z⟩ for each site."""

    def __init__(self, hamiltonian: Hamiltonian) -> None:
        self._sites = np.arange(hamiltonian.n_qubits)
        self._weights = np.array([weight for _, weight in hamiltonian.terms])
        self._letters = np.zeros((len(self._weights), len(self._sites)), np.intp)
        for row, (string, _) in enumerate(hamiltonian.terms):
            for site, letter in string:
                self._letters[row, site] = "IXYZ".index(letter)
        self._touching = [np.flatnonzero(column) for column in self._letters.T]

    def energy(self, spins: Reals) -> float:
        """⟨H⟩ less its constant."""
        means = np.insert(spins, 0, 1.0, axis=1)
        return float(self._weights @ means[self._sites, self._letters].prod(axis=1))

    def solutions(self, beta: float) -> list[Reals]:
        """The one of least free energy, and the one that breaks no symmetry if that differs.

        At β = ∞ the spins have unit length, and only the first is given.
        """
        randoms = np.random.default_rng(0).normal(size=(_RANDOM_STARTS, len(self._sites), 3))
        randoms /= np.linalg.norm(randoms, axis=2, keepdims=True)
        found = [self._settle(start, beta) for start in randoms]
        if beta == math.inf:
            return [min(found, key=self.energy)]
        symmetric = self._settle(0 * randoms[0], beta)
        best = min(found, key=lambda spins: self._free_energy(spins, beta))
        gain = self._free_energy(symmetric, beta) - self._free_energy(best, beta)
        return [symmetric, best] if gain > _SETTLED else [symmetric]

    def _free_energy(self, spins: Reals, beta: float) -> float:
        """In units of the temperature."""
        up = np.minimum((1 + np.linalg.norm(spins, axis=1)) / 2, 1)
        return beta * self.energy(spins) - float(np.sum(entr(up) + entr(1 - up)))

    def _settle(self, spins: Reals, beta: float) -> Reals:
        """One spin at a time takes its best value, so the free energy never rises."""
        means = np.insert(spins, 0, 1.0, axis=1)
        for _ in range(_MOST_SWEEPS):
            before = means.copy()
            for site, rows in enumerate(self._touching):
                factors = means[self._sites, self._letters[rows]]
                factors[:, site] = self._weights[rows]
                field = np.bincount(self._letters[rows, site], factors.prod(axis=1), 4)[1:]
                if strength := math.hypot(*field):
                    means[site, 1:] = -math.tanh(beta * strength) * field / strength
                elif beta < math.inf:
                    means[site, 1:] = 0
            if np.abs(means - before).max() < _SETTLED:
                break
        return means[:, 1:]
