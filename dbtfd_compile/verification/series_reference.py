"""The thermofield double from a Chebyshev series, where diagonalising would take minutes.

With H scaled to x in [-1, 1], e^(-zx) = I₀(z) + 2 Σₖ Iₖ(z) Tₖ(-x). The figures that need a
spectrum, such as the entropy, are not found.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.naming import figure_values
from dbtfd_compile.verification.probes import BELL_PAIR, Probes, product_means
from dbtfd_compile.verification.reference import Reference, TermMeans, sparse_sum

_LAST_TERM = 1e-9  # Beside the ground state's amplitude.
_COLUMNS = 32  # Those of the matrix that are summed at a time, to stay in the cache.


@dataclass(frozen=True, eq=False)
class SeriesReference(Reference):
    """`energies` and `counts` are a quadrature rule for the spectrum, good to twice this β."""

    counts: Array

    def energy_at(self, beta: float) -> float:
        weights = self.counts * np.exp(-beta * (self.energies - self.energies[0]))
        return self.probes.hamiltonian.constant + float(weights @ self.energies / weights.sum())

    def values(self, fidelity: float, state: Array, means: Array | float) -> Array:
        return figure_values(self.probes.constants + means, fidelity=fidelity)

    def exact(self) -> Array:
        means = self.probes.constants + self.meter(self.root[None])
        return figure_values(means, fidelity=1.0, gibbs_fidelity=1.0, trace_distance=0.0)

    def bell_pairs(self) -> Array:
        pairs = [BELL_PAIR] * self.probes.hamiltonian.n_qubits
        fidelity = abs(self.root.trace()) ** 2 / len(self.root)
        return self.values(fidelity, np.zeros(0), product_means(self.probes.operators, pairs))


def series_reference(probes: Probes, beta: float) -> SeriesReference:
    from scipy import fft, sparse, special
    from scipy.sparse.linalg import eigsh

    n = probes.hamiltonian.n_qubits
    matrix, size = sparse_sum(probes.hamiltonian.terms, n).tocsr(), 2**n
    matrix = matrix if matrix.data.imag.any() else matrix.real
    start = np.random.default_rng(0).normal(size=size)
    # The shift keeps ARPACK from missing an end of the spectrum that lies at exactly 0.
    shift = 2 * probes.hamiltonian.one_norm
    shifted = matrix + shift * sparse.identity(size)
    low, high = (eigsh(shifted, 1, which=end, v0=start)[0][0] - shift for end in ("SA", "LA"))
    middle, half = (high + low) / 2, (high - low) / 2
    doubled = (middle * sparse.identity(size) - matrix) * (2 / half)  # -2x
    order = next(k for k in count(2) if special.ive(k, beta / 2 * half) < _LAST_TERM)
    sizes = 2 * special.ive(range(order), beta / 2 * half)

    root, traces = np.empty((size, size), matrix.dtype), np.zeros(2 * order)
    for first in range(0, size, _COLUMNS):
        last = np.eye(size, min(_COLUMNS, size), -first, dtype=matrix.dtype)
        term, total = doubled @ last / 2, sizes[0] / 2 * last
        for k in range(1, order):
            total += sizes[k] * term
            # Tr T₂ₖ₋₁ and Tr T₂ₖ follow from these, since 2 Tⱼ Tₖ = Tⱼ₊ₖ + Tₖ₋ⱼ.
            traces[2 * k - 1 : 2 * k + 1] += np.vdot(term, last).real, np.vdot(term, term).real
            last, term = term, doubled @ term - last
        root[:, first : first + _COLUMNS] = total
    traces[0] = size
    traces[:-1] = 2 * traces[:-1] - np.resize(traces[:2], 2 * order - 1)
    nodes = np.cos(math.pi * (np.arange(2 * order) + 0.5) / (2 * order))
    root /= np.linalg.norm(root)
    meter = TermMeans(probes.operators, n, with_state=False)
    counts = fft.dct(traces, 3)
    return SeriesReference(
        beta, middle - half * nodes, root, np.zeros(0), probes, (), meter, counts
    )
