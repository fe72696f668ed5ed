"""Quantum Boltzmann machines, trained on Gibbs states from the compiler's methods."""

from dbtfd_compile.qbm.results import Training
from dbtfd_compile.qbm.training import DivergedError, train_qbm

__all__ = ["DivergedError", "Training", "train_qbm"]
