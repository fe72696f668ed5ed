"""What a Hamiltonian is and how it was read, with its spectral range and thermal values."""

import math
from typing import Any

from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues
from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.hamiltonians.thermal import check_beta, thermal_values
from dbtfd_compile.hamiltonians.zero_temperature import excitations

MAX_EXACT_QUBITS = 12
TERMS_SHOWN = 5


def inspect_hamiltonian(hamiltonian: object, *, beta: float | None = None) -> dict[str, Any]:
    """The facts that `dbtfd inspect` prints. Every energy includes the constant term.

    Up to `MAX_EXACT_QUBITS` they come from the whole spectrum, and `basis` is `exact`. Above, it
    is `bound`: the spectrum lies between `e_min` and `e_max`, the thermal values are None, and
    `bounds` has an interval for each. At β = 0 the free energy is -∞, given as None,
    as is β = ∞.

    Args:
        hamiltonian: Anything that `as_hamiltonian` takes.
        beta: The inverse temperature, if thermal values are wanted. It may be `math.inf`.
    """
    if beta is not None:
        if beta != math.inf:
            check_beta(beta)
        beta = float(beta)
    h = as_hamiltonian(hamiltonian)
    busy = {qubit for string, _ in h.terms for qubit, _ in string}
    largest = sorted(h.terms, key=lambda term: -abs(term[1]))[:TERMS_SHOWN]
    facts = {
        "name": h.name,
        "origin": dict(h.origin),
        "qubits": h.n_qubits,
        "idle_qubits": [qubit for qubit in range(h.n_qubits) if qubit not in busy],
        "terms": len(h.terms) + (h.constant != 0),
        "largest_terms": [[label(string), value] for string, value in largest],
        "constant": h.constant,
        "one_norm": h.one_norm,
    }
    if beta is not None:
        facts["beta"] = beta if beta < math.inf else None
    return facts | (_exact(h, beta) if h.n_qubits <= MAX_EXACT_QUBITS else _bounded(h, beta))


def _exact(h: Hamiltonian, beta: float | None) -> dict[str, Any]:
    levels = eigenvalues(h)
    energies = levels + h.constant
    facts = {"basis": "exact", "e_min": float(energies[0]), "e_max": float(energies[-1])}
    if beta is None:
        return facts
    if beta == math.inf:
        entropy = math.log(len(energies) - len(excitations(levels)))
        return facts | {"energy": facts["e_min"], "free_energy": facts["e_min"], "entropy": entropy}
    values = thermal_values(energies, beta)._asdict()
    return facts | {name: value if math.isfinite(value) else None for name, value in values.items()}


def _bounded(h: Hamiltonian, beta: float | None) -> dict[str, Any]:
    """Bounds from the mean c, the variance σ² and the radius L = Σ|cᵢ| of the spectrum."""
    c, radius, most_entropy = h.constant, h.one_norm, h.n_qubits * math.log(2)
    facts = {"basis": "bound", "e_min": c - radius, "e_max": c + radius}
    if beta is None:
        return facts
    # ln Z = n ln 2 - βc + g(β), where g is convex and g(0) = g'(0) = 0. So E = c - g'(β) lies
    # between c - g(2β)/β and c, and S = n ln 2 + g - βg' is at least n ln 2 - g(2β).
    rate, double_rate = (_growth_rate(h.spread, radius, b) for b in (beta, 2 * beta))
    flat = c - most_entropy / beta if beta else -math.inf
    bounds = {
        "energy": [c - min(radius, 2 * double_rate), c],
        "free_energy": [flat - rate, flat] if math.isfinite(flat) else None,
        "entropy": [max(0.0, most_entropy - 2 * double_rate * beta), most_entropy],
    }
    return facts | dict.fromkeys(bounds) | {"bounds": bounds}


def _growth_rate(spread: float, radius: float, beta: float) -> float:
    """Bennett's bound on g(β)/β, with g = ln ⟨e^(-βx)⟩ for x ≥ -L of mean 0 and variance σ²."""
    if not radius or not beta:
        return 0.0
    share = 1 + (spread / radius) ** 2
    return max(0.0, radius + math.log1p(math.expm1(-beta * radius * share) / share) / beta)
