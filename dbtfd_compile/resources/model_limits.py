"""Refusing a built-in model by its size, since building a large one takes a minute."""

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.models import model_size

# The density of states needs random vectors or clusters, and a model past both limits has neither.
_MOST_VECTOR_WORK = 2**31  # Terms times basis states.
_MOST_LOCAL_TERMS = 64  # For each qubit. A lattice with more has too many neighbours for clusters.


def model_refusal(source: object) -> LimitError | None:
    """Why no method can plan for a model of this size, if that is known beforehand.

    Args:
        source: Anything that `as_hamiltonian` takes. Only a model string can be refused.
    """
    if (size := model_size(source)) is None:
        return None
    qubits, terms = size
    if terms <= _MOST_LOCAL_TERMS * qubits or terms <= _MOST_VECTOR_WORK >> qubits:
        return None
    return LimitError(
        f"{source} has {terms:,} terms on {qubits:,} qubits. No method finds its density of "
        "states: it is too large for random vectors, and not local enough for clusters. "
        "Use fewer qubits."
    )
