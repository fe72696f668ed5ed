"""Hamiltonians: the type, models, file readers, densities of states and thermal values."""
