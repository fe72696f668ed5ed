"""DB-QITE and DB-QSP by themselves: from a user's own start circuit, with no copy register."""

import math
from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

import cirq
import numpy as np
from numpy.polynomial import Chebyshev, Hermite, HermiteE, Laguerre, Legendre, Polynomial

from dbtfd_compile.errors import InputError, LimitError, unknown_name
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.paper.recipe import MAX_STEPS
from dbtfd_compile.passes.polynomial import spectral_window
from dbtfd_compile.passes.preparation.own_start import spectral_measure, start_from_circuit
from dbtfd_compile.pipeline import compile_problem
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import TargetSource, as_target

Series: TypeAlias = Polynomial | Chebyshev | Legendre | Laguerre | Hermite | HermiteE


def compile_dbqite(
    hamiltonian: object,
    start_circuit: cirq.AbstractCircuit,
    *,
    tau: float,
    target: TargetSource = "willow",
    qubits: Sequence[cirq.Qid] | None = None,
    **options: Any,
) -> Result:
    """Compile a circuit that prepares e^(-τH)|start⟩, normalised, on `result.system`.

    Args:
        hamiltonian: As for `compile_tfd`, with up to 12 qubits.
        start_circuit: Prepares |start⟩ from |0…0⟩.
        tau: The imaginary time, in the inverse of H's units. The report shows it as β = 2τ.
        target: As for `compile_tfd`.
        qubits: The start circuit's qubit for each qubit of H. By default, `cirq.LineQubit(i)`.
        **options: As for `compile_tfd`. The method is `vanilla`, which is DB-QITE in equal steps,
            unless `poly` or `tuned` is asked for; those take far fewer gates.
    """
    if not isinstance(tau, Real) or not 0 <= 2 * float(tau) < math.inf:
        raise InputError(f"τ is {tau!r}, but must be a finite number, 0 or more.")
    chosen = _options(options, methods=("vanilla", "poly", "tuned"))
    problem = replace(_problem(hamiltonian, start_circuit, qubits, chosen), beta=2 * float(tau))
    return compile_problem(problem, chosen, as_target(target, exclude=chosen.exclude))


def compile_dbqsp(
    hamiltonian: object,
    start_circuit: cirq.AbstractCircuit,
    polynomial: Sequence[complex] | Series,
    *,
    target: TargetSource = "willow",
    qubits: Sequence[cirq.Qid] | None = None,
    **options: Any,
) -> Result:
    """Compile a circuit that prepares p(H)|start⟩, normalised, on `result.system`.

    Args:
        hamiltonian: As for `compile_tfd`, with up to 12 qubits.
        start_circuit: Prepares |start⟩ from |0…0⟩.
        polynomial: Coefficients by rising power of H, its constant term included, or any series
            from `numpy.polynomial`, such as `Polynomial.fromroots(...)` or `Chebyshev(...)`.
        target: As for `compile_tfd`.
        qubits: The start circuit's qubit for each qubit of H. By default, `cirq.LineQubit(i)`.
        **options: As for `compile_tfd`. The method is `poly`, which is DB-QSP, unless `tuned` is
            asked for.
    """
    chosen = _options(options, methods=("poly", "tuned"))
    if chosen.steps is not None:
        raise InputError("DB-QSP takes one step for each root of the polynomial. Leave out steps.")
    roots = _roots(polynomial)
    problem = _problem(hamiltonian, start_circuit, qubits, chosen)
    shifted = tuple(complex(root) - problem.hamiltonian.constant for root in roots)
    problem = replace(problem, roots=shifted)
    _require_survivor(problem)
    return compile_problem(problem, chosen, as_target(target, exclude=chosen.exclude))


def _options(keywords: dict[str, Any], *, methods: tuple[str, ...]) -> Options:
    options = Options.from_keywords({**keywords, "method": keywords.get("method") or methods[0]})
    if options.method not in ("auto", *methods):
        raise unknown_name("method for a start of your own", options.method, methods)
    if options.goal != "tfd" or options.methods[-1].name == "pairs" or options.epsilon == "auto":
        raise InputError(
            "The goal gibbs, pair reflections and ε auto need Bell pairs. "
            "Leave them out with a start of your own."
        )
    return options


def _problem(
    hamiltonian: object,
    circuit: cirq.AbstractCircuit,
    qubits: Sequence[cirq.Qid] | None,
    options: Options,
) -> Problem:
    """The problem whose target is the start itself."""
    operator = as_hamiltonian(hamiltonian)
    start = start_from_circuit(circuit, operator.n_qubits, qubits=qubits)
    density = spectral_measure(operator, start)
    return Problem(operator, 0.0, options.tolerance, "tfd", start, lambda: density)


def _roots(polynomial: Sequence[complex] | Series) -> list[complex]:
    try:
        series: Any = polynomial if isinstance(polynomial, Series) else Polynomial(polynomial)
        coefficients = np.asarray(series.coef, complex)
    except (TypeError, ValueError):
        raise InputError(
            f"The polynomial is {polynomial!r}. Give its coefficients by rising power, "
            "or a numpy.polynomial series."
        ) from None
    if not (np.isfinite(coefficients).all() and coefficients.any()):
        raise InputError("The polynomial is zero or not finite. Check its coefficients.")
    if (degree := series.trim().degree()) > MAX_STEPS:
        raise LimitError(f"The polynomial's degree is {degree}. Use at most {MAX_STEPS}.")
    return list(series.roots())


def _require_survivor(problem: Problem) -> None:
    """Refuse a polynomial that has a root at every energy in the start state."""
    _, half_width = spectral_window(problem.density)
    gaps = np.abs(problem.density.fine.energies[:, None] - np.array(problem.roots, complex))
    if (gaps < 1e-7 * half_width).any(axis=1).all():
        raise InputError(
            "The polynomial is zero at every energy in the start state, so nothing is left to "
            "normalise. Change the polynomial or the start."
        )
