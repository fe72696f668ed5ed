"""The thermofield double on a few sites of a large lattice, from a dense neighbourhood of them.

It is an estimate, which is good while the temperature keeps correlations short. Its uncertainty
comes from the change between two sizes of neighbourhood.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from dbtfd_compile.hamiltonians.graph import renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.probes import Terms
from dbtfd_compile.verification.reference import boltzmann_weights, sparse_sum

SIZES = (8, 10)
"""On a square grid, 8 sites are a bond and all its neighbours. Diagonalising 10 takes 0.2 s."""

WEAK = 0.1
"""Below this share of the strongest coupling, two sites do not count fully as neighbours."""

_DECAY = 0.25  # Roughly what is left of a site's influence after each step away from it.


@dataclass(frozen=True, eq=False)
class CentralState:
    """The thermal state of one neighbourhood, on the sites at its centre.

    Attributes:
        state: The double's density matrix on those sites, and then their copies.
        energies: The neighbourhood's eigenvalues.
        eigenstates: For each, the density matrix of those sites.
    """

    state: Array
    energies: Array
    eigenstates: Array

    def gibbs(self, beta: float) -> Array:
        """The sites' density matrix at any inverse temperature."""
        return np.tensordot(boltzmann_weights(self.energies, beta), self.eigenstates, 1)


class Neighbourhood(NamedTuple):
    """Two estimates of the state of some sites.

    Attributes:
        sites: Those of the larger neighbourhood.
        fine: The state from that one.
        coarse: That from the smaller.
        scale: What their difference is multiplied by to give the uncertainty. The larger adds
            only some of the sites that border the smaller, and the others would add as much.
    """

    sites: Sequence[int]
    fine: CentralState
    coarse: CentralState
    scale: float


class Neighbourhoods:
    """Those of one H. Any that are alike, as in the bulk of a lattice, are diagonalised once."""

    def __init__(self, hamiltonian: Hamiltonian, beta: float) -> None:
        self._hamiltonian, self._beta = hamiltonian, beta
        self._ties = defaultdict[int, dict[int, float]](lambda: defaultdict(float))
        for string, coefficient in hamiltonian.terms:
            for (a, _), (b, _) in permutations(string, 2):
                self._ties[a][b] += abs(coefficient)
        self._strongest = max((t for ties in self._ties.values() for t in ties.values()), default=1)
        self._patch = cache(self._diagonalise)
        self.around = cache(self._around)

    def _around(self, centre: tuple[int, ...]) -> Neighbourhood:
        sites = self._grown(centre)
        inner = sites[: SIZES[0]]
        outer = {other for site in inner for other in self._ties[site]}.difference(inner)
        ties = (sum(self._ties[other].get(site, 0.0) for site in inner) for other in outer)
        border = sum(min(tie / (WEAK * self._strongest), 1) for tie in ties)
        fine, coarse = (
            self._patch(
                tuple(sorted(renumbered(self._hamiltonian, part).terms)), len(part), len(centre)
            )
            for part in (sites, inner)
        )
        return Neighbourhood(sites, fine, coarse, max(border / (SIZES[1] - SIZES[0]), 1))

    def _grown(self, centre: Sequence[int]) -> list[int]:
        """The centre, and then one by one the site that is most strongly tied to those so far."""
        sites: list[int] = []
        influence = defaultdict[int, float](float)
        while len(sites) < SIZES[1] and (influence or len(sites) < len(centre)):
            if len(sites) < len(centre):
                site, own = centre[len(sites)], 1.0
            else:
                site = min(influence, key=lambda site: (-round(influence[site], 12), site))
                own = influence[site]
            sites.append(site)
            for other, tie in self._ties[site].items():
                influence[other] += _DECAY * own * tie / self._strongest
            for site in sites:
                influence.pop(site, None)
        return sites

    def _diagonalise(self, terms: Terms, n_sites: int, n_central: int) -> CentralState:
        dense = sparse_sum(terms, n_sites).toarray()
        energies, vectors = np.linalg.eigh(dense if dense.imag.any() else dense.real)
        root = (vectors * np.sqrt(boltzmann_weights(energies, self._beta))) @ vectors.conj().T
        size, rest = 2**n_central, 2 ** (n_sites - n_central)
        rows = root.reshape(size, rest, size, rest).swapaxes(1, 2).reshape(size**2, -1)
        each = vectors.T.reshape(-1, size, rest)
        return CentralState(rows @ rows.conj().T, energies, each @ each.conj().swapaxes(1, 2))
