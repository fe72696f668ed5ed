"""Refusing a built-in model by its size, since building a large one takes a minute."""

import math
from dataclasses import dataclass
from typing import Any

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.limits import check_qubits, check_terms
from dbtfd_compile.hamiltonians.models import model_size
from dbtfd_compile.hamiltonians.thermal import check_beta
from dbtfd_compile.hamiltonians.zero_temperature import finite_beta

# The density of states needs random vectors or clusters, and a model past both limits has neither.
_MOST_VECTOR_WORK = 2**31  # Terms times basis states.
_MOST_LOCAL_TERMS = 64  # For each qubit. A lattice with more has too many neighbours for clusters.
_RESIZING = ("n_qubits", "active_space", "chemical_potential")  # Keywords of `as_hamiltonian`.


@dataclass(frozen=True)
class OversizedModel:
    """What is known, without building it, of a model that no method can plan for."""

    name: str
    n_qubits: int
    n_terms: int

    @property
    def refusal(self) -> LimitError:
        return LimitError(
            f"{self.name} has {self.n_terms:,} terms on {self.n_qubits:,} qubits. No method finds "
            "its density of states: it is too large for random vectors, and not local enough for "
            "clusters. Use fewer qubits."
        )


def read_unless_oversized(source: object, **reading: Any) -> Hamiltonian | OversizedModel:
    """`as_hamiltonian`, but a model that is too large for every method is not built.

    Args:
        source: Anything that `as_hamiltonian` takes, or what this function returned.
        **reading: The keywords of `as_hamiltonian`.
    """
    is_resized = any(reading.get(name) for name in _RESIZING)
    return (None if is_resized else _oversized(source)) or as_hamiltonian(source, **reading)


def at_finite_beta(
    hamiltonian: Hamiltonian | OversizedModel, beta: float, epsilon: float
) -> tuple[Hamiltonian | OversizedModel, float]:
    """`finite_beta`, also for a model that was not built.

    Args:
        hamiltonian: From `read_unless_oversized`.
        beta: The inverse temperature. If it is infinite, such a model has no β for its rows.
        epsilon: The error allowed.
    """
    if isinstance(hamiltonian, Hamiltonian):
        return finite_beta(hamiltonian, beta, epsilon)
    if beta == math.inf:
        raise hamiltonian.refusal
    check_beta(beta)
    return hamiltonian, beta


def model_refusal(source: object) -> LimitError | None:
    """Why no method can plan for a model of this size, if that is known beforehand.

    Args:
        source: As for `read_unless_oversized`.
    """
    return model.refusal if (model := _oversized(source)) else None


def _oversized(source: object) -> OversizedModel | None:
    if isinstance(source, OversizedModel):
        return source
    if (size := model_size(source)) is None:
        return None
    qubits, terms = size
    if terms <= _MOST_LOCAL_TERMS * qubits or terms <= _MOST_VECTOR_WORK >> qubits:
        return None
    check_qubits(qubits)
    check_terms(terms)
    return OversizedModel(str(source), qubits, terms)
