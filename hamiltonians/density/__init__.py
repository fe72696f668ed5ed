"""Densities of states, by a method that suits the size and the structure of H."""

from dbtfd_compile.hamiltonians.density.choice import density_of_states
from dbtfd_compile.hamiltonians.density.quadrature import density_from_spectrum

__all__ = ["density_from_spectrum", "density_of_states"]
