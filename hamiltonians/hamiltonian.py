"""The Hamiltonian type."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from dbtfd_compile.hamiltonians.paulis import PauliString


@dataclass(frozen=True)
class Hamiltonian:
    """H = constant + Σ cᵢ Pᵢ, with real cᵢ. Qubit 0 is the most significant bit.

    Attributes:
        n_qubits: The size of the system, idle qubits included.
        terms: Distinct strings, none the identity, with their non-zero coefficients.
        constant: The multiple of the identity. The passes work on H less this constant.
        name: What the user called it, for reports.
        origin: How it was read, such as its format, label order and fermion mapping.
    """

    n_qubits: int
    terms: tuple[tuple[PauliString, float], ...]
    constant: float = 0.0
    name: str = field(default="H", compare=False)
    origin: Mapping[str, str] = field(default_factory=dict, compare=False)

    @property
    def spread(self) -> float:
        """σ, the standard deviation of the energy at infinite temperature."""
        return math.hypot(*(coefficient for _, coefficient in self.terms))

    @property
    def one_norm(self) -> float:
        """Σ|cᵢ|, which bounds the norm of H less its constant."""
        return sum(abs(coefficient) for _, coefficient in self.terms)
