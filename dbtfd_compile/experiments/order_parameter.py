"""The magnetisation, its square, the Binder cumulant and the structure factor, from shots.

All come from the shots in which every spin is read along one axis. A corrected bit has the true
spin as its mean, but its square is not 1. So powers of the magnetisation are written as sums over
*different* spins: with eₖ the sum of all products of k of them,

    (Σz)² = n + 2e₂,    (Σz)⁴ = 3n² - 2n + (12n - 16)e₂ + 24e₄.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product

import cirq
import networkx as nx
import numpy as np

from dbtfd_compile.experiments.estimators import RoundShots, bit_values, leaving_out
from dbtfd_compile.experiments.exact_values import DenseState
from dbtfd_compile.experiments.experiment import TO_Z
from dbtfd_compile.experiments.mitigated import Evidence, SnapshotMeans
from dbtfd_compile.experiments.readings import OrderReadings
from dbtfd_compile.hamiltonians.graph import coupling_graph, grid_coordinates, line_order
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array

_NEAREST = 0.9  # Of the strongest coupling. Those above it may form a grid with no diagonals.
_SHOTS_AT_ONCE = 4096


def order_readings(
    axis: str,
    batches: Sequence[RoundShots],
    evidence: Evidence,
    hamiltonian: Hamiltonian,
    state: DenseState | None,
) -> OrderReadings:
    """From the prepared state's shots. `state` gives the exact values."""
    n, (waves, phases) = hamiltonian.n_qubits, _waves(hamiltonian)
    read = [batch for batch in batches if batch.job.basis[:n] == axis * n]

    def samples(own: Sequence[RoundShots], readout: Array) -> Array:
        sums = np.zeros((len(readout), len(waves) + 4))
        for _, index, (bits, times) in own:
            for part in (
                slice(at, at + _SHOTS_AT_ONCE) for at in range(0, len(bits), _SHOTS_AT_ONCE)
            ):
                spins = bit_values(bits[part, :n], readout[index, :n])
                sums[index] += _by_shot(spins, phases) @ times[part]
        totals = leaving_out(sums).T
        return np.asarray(totals[:-1] / totals[-1])

    means = SnapshotMeans.by(samples, 0, read, evidence)
    exact = _exact(state, axis, phases) if state else None

    def like(constant: float, norm: float, weight: int) -> Hamiltonian:
        """An operator of this range, which noise shrinks as it does one of this weight."""
        sets = {tuple(sorted({q, (q + weight - 1) % n})) for q in range(n)}
        terms = tuple((tuple((q, axis) for q in each), norm / len(sets)) for each in sorted(sets))
        return Hamiltonian(n, terms if norm else (), constant)

    def binder(rows: Array) -> Array:
        square = 1 / n + rows[1]
        return np.asarray(1 - rows[2] / (3 * square**2 + 1e-300))

    def shifted(row: int, constant: float) -> float | None:
        return None if exact is None else constant + float(exact[row])

    pairs = like(1 / n, 1 - 1 / n, 2)
    return OrderReadings(
        axis,
        m=means.reading(0, like(0.0, 1.0, 1), shifted(0, 0.0)),
        m2=means.reading(1, pairs, shifted(1, 1 / n)),
        binder=means.derived(binder, pairs, None if exact is None else float(binder(exact))),
        structure_factor={
            wave: means.reading(row, like(1.0, n - 1.0, 2), shifted(row, 1.0))
            for row, wave in enumerate(waves, start=3)
        },
    )


def _by_shot(spins: Array, phases: Array) -> Array:
    """Rows for m, m² less 1/n, m⁴, each S(q) less 1, and 1. Newton's identities give the eₖ."""
    n, (p1, p2, p3, p4) = len(spins), (np.sum(spins**k, axis=0) for k in range(1, 5))
    e2 = (p1**2 - p2) / 2
    e4 = (p1**4 - 6 * p1**2 * p2 + 3 * p2**2 + 8 * p1 * p3 - 6 * p4) / 24
    fourth = (3 * n**2 - 2 * n + (12 * n - 16) * e2 + 24 * e4) / n**4
    waves = ((phases.real @ spins) ** 2 + (phases.imag @ spins) ** 2 - p2) / n
    return np.vstack([p1 / n, 2 * e2 / n**2, fourth, waves, np.ones_like(p1)])


def _waves(hamiltonian: Hamiltonian) -> tuple[list[tuple[float, ...]], Array]:
    """The wave vectors q, and e^(iq·r) by q and site: on H's grid, or else along its line."""
    couplings, n = coupling_graph(hamiltonian), hamiltonian.n_qubits
    nearest = nx.empty_graph(n)
    nearest.add_edges_from(
        (a, b) for a, b, size in couplings.edges(data="weight") if size > _NEAREST
    )
    grids = (grid_coordinates(each) for each in (couplings, nearest) if len(each.edges) >= n)
    grid = next(filter(None, grids), None)
    places = (
        np.array([grid[q] for q in range(n)])
        if grid
        else np.argsort(line_order(hamiltonian))[:, None]
    )
    sides = places.max(axis=0) + 1
    # π is the wave of an antiferromagnet, and an odd side has it too.
    steps = (
        sorted({*(2 * np.pi * np.fft.fftfreq(side)).round(9), round(-np.pi, 9)}) for side in sides
    )
    waves = [tuple(map(float, wave)) for wave in product(*steps)]
    return waves, np.exp(1j * np.array(waves) @ places.T)


def _exact(state: DenseState, axis: str, phases: Array) -> Array:
    n = phases.shape[1]
    chances = np.sum(np.abs(cirq.kron(*[TO_Z[axis]] * n) @ state.root) ** 2, axis=1)
    spins = 1.0 - 2.0 * (np.arange(2**n) >> np.arange(n)[::-1, None] & 1)
    return np.asarray(_by_shot(spins, phases)[:-1] @ chances)
