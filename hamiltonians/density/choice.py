"""The choice of a method for the density of states."""

from collections.abc import Callable
from functools import lru_cache, partial

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density.lanczos import lanczos_density, lanczos_vectors
from dbtfd_compile.hamiltonians.density.quadrature import (
    density_from_estimates,
    density_from_spectrum,
)
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import (
    MAX_DENSE_QUBITS,
    connected_states,
    eigenvalues,
    sparse_matrix,
)
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates

ALWAYS_EXACT_QUBITS = 12
_QUICKLY_EXACT_QUBITS = 10
_MOST_DOUBT = 0.03


def density_of_states(
    hamiltonian: Hamiltonian,
    *,
    beta: float,
    seed: int = 0,
    progress: Callable[[str, float], None] = lambda task, share: None,
) -> DensityOfStates:
    """The distribution of the energy at infinite temperature, good down to temperature 1/β.

    It is exact where the matrix's blocks are small. Otherwise it comes from stochastic Lanczos
    while the sparse matrix is in reach, and from clusters beyond that.

    Raises:
        LimitError: If H is too large and not local, or β is too large for its size.
    """
    report = partial(progress, "Density of states")
    report(0.0)
    active = _without_idle_qubits(hamiltonian)
    if _can_diagonalise(active):
        return density_from_spectrum(eigenvalues(active))
    if lanczos_vectors(active):
        return lanczos_density(active, beta=beta, seed=seed, progress=report)
    return cluster_density(active, beta=beta, progress=report)


@lru_cache(maxsize=4)  # A lattice's report asks for it for its rivals, and for the paper's cost.
def quick_density(hamiltonian: Hamiltonian, *, beta: float) -> DensityOfStates:
    """The density of a local H in seconds: from clusters, even where a better method would do."""
    active = _without_idle_qubits(hamiltonian)
    if active.n_qubits <= _QUICKLY_EXACT_QUBITS:
        return density_from_spectrum(eigenvalues(active))
    return cluster_density(active, beta=beta, progress=lambda share: None)


def cluster_density(
    hamiltonian: Hamiltonian, *, beta: float, progress: Callable[[float], None]
) -> DensityOfStates:
    """The density from clusters, with those from smaller clusters among the alternatives."""
    # Imported late: networkx and scipy.optimize are slow to load, and small problems need neither.
    from dbtfd_compile.hamiltonians.density.clusters import cluster_products
    from dbtfd_compile.hamiltonians.density.inversion import MOST_TILT, inverted

    subject = f"{hamiltonian.name} on {hamiltonian.n_qubits} qubits"
    if beta * hamiltonian.spread > MOST_TILT:
        raise LimitError(
            f"β = {beta:g} is too cold to find the density of states of {subject}. The limit is "
            f"β = {MOST_TILT / hamiltonian.spread:.3g}, and circuits are practical well below it."
        )
    if (found := cluster_products(hamiltonian, progress=progress)) is None:
        raise LimitError(
            f"No method finds the density of states of {subject}: it is too large for random "
            "vectors, and not local enough for clusters. Use fewer qubits or shorter-range terms."
        )
    window, products = found
    result = inverted(hamiltonian, products, beta)
    if not result.doubt <= _MOST_DOUBT:
        raise LimitError(
            f"Clusters of up to {window} qubits disagree by {result.doubt:.2g} on the density of "
            f"states of {subject} at β = {beta:g}. Lower β, or use at most about 20 qubits."
        )
    bound = hamiltonian.one_norm
    return density_from_estimates(
        result.densities[0],
        result.densities[1:],
        extremes=(max(products[0].e_min, -bound), min(products[0].e_max, bound)),
        method=f"clusters of {window} qubits",
    )


def _without_idle_qubits(hamiltonian: Hamiltonian) -> Hamiltonian:
    """The same density of states, on only the qubits that terms act on."""
    used = sorted({qubit for string, _ in hamiltonian.terms for qubit, _ in string})
    index = {qubit: position for position, qubit in enumerate(used)}
    terms = tuple(
        (tuple((index[qubit], letter) for qubit, letter in string), coefficient)
        for string, coefficient in hamiltonian.terms
    )
    return Hamiltonian(len(used), terms, name=hamiltonian.name)


def _can_diagonalise(hamiltonian: Hamiltonian) -> bool:
    """Whether the blocks take no longer than one full matrix at the size that is always exact."""
    if hamiltonian.n_qubits <= ALWAYS_EXACT_QUBITS:
        return True
    if hamiltonian.n_qubits > MAX_DENSE_QUBITS or not lanczos_vectors(hamiltonian):
        return False
    sets = connected_states(sparse_matrix(hamiltonian))
    return bool(sum(rows.size * rows.shape[1] ** 2 for rows in sets) <= 8**ALWAYS_EXACT_QUBITS)
