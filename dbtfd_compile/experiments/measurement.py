"""Native circuits that measure energy, variance and observables, and estimates from their shots."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.experiments.bases import Terms, group_strings, terms_of
from dbtfd_compile.experiments.jobs import Counts, run_on_sampler
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.observables import Observables, named_observables
from dbtfd_compile.hamiltonians.two_registers import acts_on_copy, two_register_observables
from dbtfd_compile.result import Result
from dbtfd_compile.verification.outcome import Estimate
from dbtfd_compile.verification.reference import Array
from dbtfd_compile.verification.trajectories import final_state
from dbtfd_compile.verification.workload import Workload, check_count

if TYPE_CHECKING:
    import cirq

KEY = "system"
"""The measurement key. Bit i of a shot belongs to qubit i of H, and bit n + i to its copy."""

MAX_SQUARED_TERMS = 1000
"""The most terms that H may have for its variance, since H² has about their square."""


@dataclass(frozen=True, eq=False)
class MeasurementCircuit:
    """The prepared state, measured in one basis.

    Attributes:
        basis: The letter in which each system qubit is measured, and then each qubit of the copy
            if an observable needs it.
        circuit: Native gates, then one measurement of those qubits under the key `system`.
        terms: The strings that this basis gives, each as the qubits whose parity it is.
        coefficients: A row for each string. The columns are H, H² and then the observables, with
            H taken less its constant.
    """

    basis: str
    circuit: cirq.FrozenCircuit
    terms: tuple[tuple[int, ...], ...]
    coefficients: Array


@dataclass(frozen=True)
class Measurement:
    """Estimates with standard errors. The variance is unbiased, so few shots may make it negative.

    It is NaN if it was not asked for. `shots` is the total, over all `circuits`.
    """

    energy: float
    energy_stderr: float
    variance: float
    variance_stderr: float
    observables: Mapping[str, Estimate]
    shots: int
    circuits: int


def measurement_circuits(
    result: Result, observables: Observables = (), *, variance: bool = True
) -> list[MeasurementCircuit]:
    """The circuits that together measure H, H² (if `variance`) and the observables.

    Strings share a circuit if they commute qubit by qubit. A change of basis then costs one
    moment of one-qubit gates, and adds neither routing nor two-qubit noise.

    Args:
        result: Whose circuit prepares the state.
        observables: Operators in any form that a Hamiltonian may have. Qubit n + i is the copy
            of qubit i.
        variance: Whether to measure H² too.
    """
    if result.members:
        raise InputError("An ensemble is measured member by member. Use `run_experiment`.")
    hamiltonian = result.hamiltonian
    named = _named(result, observables)
    square = _square(hamiltonian) if variance else {}
    operators = [terms_of(hamiltonian), square, *map(terms_of, named.values())]
    n = hamiltonian.n_qubits
    width = 2 * n if any(acts_on_copy(each, n) for each in named.values()) else n
    circuits = []
    for joint, strings in group_strings(operators):
        letters = dict(paulis.from_masks(joint))
        basis = "".join(letters.get(qubit, "Z") for qubit in range(width))
        circuits.append(
            MeasurementCircuit(
                basis=basis,
                circuit=_measured(result, basis),
                terms=tuple(tuple(paulis.set_bits(x | z)) for x, z in strings),
                coefficients=np.array([[op.get(s, 0.0) for op in operators] for s in strings]),
            )
        )
    return circuits


def measure(
    result: Result,
    *,
    shots: int,
    sampler: cirq.Sampler | None = None,
    observables: Observables = (),
    seed: int = 0,
    variance: bool = True,
) -> Measurement:
    """Estimate the energy, its variance and the observables, without mitigation.

    Args:
        result: Whose circuit prepares the state.
        shots: The total, shared among the circuits by the size of their terms.
        sampler: Runs the circuits. By default qsim does, without noise.
        observables: Operators in any form that a Hamiltonian may have. Qubit n + i is the copy
            of qubit i.
        seed: Fixes the default sampler's shots.
        variance: Whether to measure H² too, which takes many more circuits than H.
    """
    check_count("shots", shots, least=1)
    check_count("seed", seed, least=0)
    hamiltonian = result.hamiltonian
    named = _named(result, observables)
    circuits = measurement_circuits(result, named, variance=variance)
    shares = _share_shots(circuits, shots)
    if sampler is None:
        samples = list(_sample_on_qsim(result, circuits, shares, seed))
    else:
        samples = run_on_sampler(sampler, [each.circuit for each in circuits], shares, key=KEY)

    # The circuits are independent, so their means add, and so do the covariances of those.
    means = np.zeros(2 + len(named))
    covariance = np.zeros((len(means), len(means)))
    for circuit, (bits, counts) in zip(circuits, samples, strict=True):
        values = np.zeros((len(bits), len(means)))
        for qubits, row in zip(circuit.terms, circuit.coefficients, strict=True):
            values += np.outer(1.0 - 2.0 * (bits[:, qubits].sum(axis=1) % 2), row)
        means += np.average(values, axis=0, weights=counts)
        covariance += np.cov(values.T, fweights=counts) / counts.sum()

    # V = ⟨H²⟩ - E², and the square of an estimate of E is too large by that estimate's variance.
    spread = means[1] + hamiltonian.spread**2 - means[0] ** 2 + covariance[0, 0]
    slope = np.array([-2 * means[0], 1.0])
    spread_stderr = math.sqrt(max(slope @ covariance[:2, :2] @ slope, 0.0))
    stderrs = np.sqrt(covariance.diagonal())
    return Measurement(
        energy=float(means[0] + hamiltonian.constant),
        energy_stderr=float(stderrs[0]),
        variance=float(spread) if variance else math.nan,
        variance_stderr=spread_stderr if variance else math.nan,
        observables={
            name: Estimate(float(means[k] + observable.constant), float(stderrs[k]))
            for k, (name, observable) in enumerate(named.items(), start=2)
        },
        shots=sum(shares),
        circuits=len(circuits),
    )


def _named(result: Result, observables: Observables) -> dict[str, Hamiltonian]:
    read = two_register_observables if result.copy else named_observables
    return read(observables, result.hamiltonian.n_qubits)


def _square(hamiltonian: Hamiltonian) -> Terms:
    """H² less its multiple of the identity, Σcᵢ²."""
    terms = terms_of(hamiltonian)
    if len(terms) > MAX_SQUARED_TERMS:
        raise LimitError(
            f"The variance is measured for up to {MAX_SQUARED_TERMS:,} terms, and this Hamiltonian "
            f"has {len(terms):,}. Pass variance=False, or use the Gaussian shot model."
        )
    return paulis.square(terms)


def _turn_to_z(qubits: Sequence[cirq.Qid], basis: str) -> cirq.Moment:
    """Quarter turns about -Y and X, which take X and Y to Z."""
    import cirq

    turns = {
        letter: cirq.PhasedXZGate(x_exponent=0.5, z_exponent=0, axis_phase_exponent=axis)
        for letter, axis in (("X", -0.5), ("Y", 0))
    }
    return cirq.Moment(turns[p].on(q) for q, p in zip(qubits, basis, strict=True) if p != "Z")


def _measured(result: Result, basis: str) -> cirq.FrozenCircuit:
    import cirq

    qubits = (*result.system, *result.copy)[: len(basis)]
    ending = _turn_to_z(qubits, basis), cirq.Moment(cirq.measure(*qubits, key=KEY))
    return cirq.FrozenCircuit.from_moments(*result.circuit.moments, *filter(None, ending))


def _share_shots(circuits: Sequence[MeasurementCircuit], shots: int) -> list[int]:
    """Two for each circuit, so that it has a spread, and the rest by the size of its terms."""
    if not circuits:
        return []
    if not 2 * len(circuits) <= shots <= 10**15:
        raise InputError(
            f"{shots:,} shots cannot be shared among {len(circuits):,} measurement circuits. "
            f"Give from {2 * len(circuits):,} to 10^15."
        )
    norms = np.array([np.linalg.norm(circuit.coefficients, axis=0) for circuit in circuits])
    totals = norms.sum(axis=0)
    weights = np.cumsum((norms[:, totals > 0] / totals[totals > 0]).sum(axis=1))
    ends = np.rint(weights / weights[-1] * (shots - 2 * len(circuits)))
    return [2 + int(extra) for extra in np.diff(ends, prepend=0)]


def _sample_on_qsim(
    result: Result, circuits: Sequence[MeasurementCircuit], shares: Sequence[int], seed: int
) -> Iterator[Counts]:
    """The circuits differ only in their last moment, so the rest is simulated once for all."""
    import cirq

    n_qubits = len(circuits[0].basis if circuits else result.system)
    measured = (*result.system, *result.copy)[:n_qubits]
    order = (*measured, *sorted(result.circuit.all_qubits().difference(measured)))
    Workload.of(result.circuit, len(order), n_qubits=0).check(threads=1)
    state = final_state(result.circuit, order)
    random = np.random.default_rng(seed)
    for circuit, share in zip(circuits, shares, strict=True):
        turn = cirq.Circuit(_turn_to_z(measured, circuit.basis))
        turned = final_state(turn, order, start=state).reshape(2**n_qubits, -1)
        chances = (np.abs(turned) ** 2).sum(axis=1, dtype=np.float64)
        counts: Any = random.multinomial(share, chances / chances.sum())
        (seen,) = counts.nonzero()
        yield Counts(seen[:, None] >> np.arange(n_qubits)[::-1] & 1, counts[seen])
