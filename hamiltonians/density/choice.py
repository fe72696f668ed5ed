"""The choice of a method for the density of states."""

from collections.abc import Callable

from dbtfd_compile.hamiltonians.density.quadrature import density_from_spectrum
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues
from dbtfd_compile.hamiltonians.spectrum import DensityOfStates


def density_of_states(
    hamiltonian: Hamiltonian,
    *,
    beta: float,
    seed: int = 0,
    progress: Callable[[str, float], None] = lambda task, share: None,
) -> DensityOfStates:
    """The distribution of the energy at infinite temperature, good down to temperature 1/β."""
    progress("Density of states", 0.0)
    return density_from_spectrum(eigenvalues(hamiltonian))
