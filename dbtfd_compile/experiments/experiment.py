"""From a compiled circuit and a user's questions to the circuits that answer them."""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, product
from numbers import Real
from typing import get_args

import cirq
import numpy as np
from msgspec.structs import replace

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.experiments import cycles as layers
from dbtfd_compile.experiments.bases import Terms, group_strings, terms_of, whole_basis
from dbtfd_compile.experiments.cycles import Cycle
from dbtfd_compile.experiments.dynamics import Dynamics
from dbtfd_compile.experiments.exact_values import SMALL_QUBITS, dense_state
from dbtfd_compile.experiments.protocol import (
    KEY,
    Job,
    Mitigation,
    Observable,
    Protocol,
    Response,
    Snapshot,
)
from dbtfd_compile.experiments.references import reference_body, reference_jobs
from dbtfd_compile.experiments.shares import SCALES, Setting, bit_patterns, share_shots
from dbtfd_compile.hamiltonians import paulis
from dbtfd_compile.hamiltonians.convert import as_hamiltonian, to_text
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.observables import Observables, named_observables
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.hamiltonians.two_registers import two_register_observables
from dbtfd_compile.passes.ir.gates import HADAMARD, IDENTITY, PAULI, rotation
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Progress
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.reporting.text import duration
from dbtfd_compile.result import Result
from dbtfd_compile.storage.circuit_files import circuit_json
from dbtfd_compile.storage.member_files import members_text
from dbtfd_compile.targets.google import ENGINE_MOMENTS, ENGINE_NS, may_be_googles
from dbtfd_compile.targets.target import Target, coupler, label
from dbtfd_compile.verification.workload import check_count

TO_Z = {
    "X": HADAMARD,
    "Y": rotation("X", -math.pi / 4),
    "Z": IDENTITY,
    "0": IDENTITY,
    "1": PAULI["X"],
}
"""The last gate on a qubit, for each character of a job's `basis`."""

MAX_TIMES = 200
_MOST_SQUARED_TERMS = 250  # H² has about their square, and each is looked for in each basis.
_MOST_SQUARE_BASES = 64  # Each is a circuit for every twirl and noise scale.
_SQUARE_WEIGHT = 0.3  # The shots that H² gets, for each one that H or an observable gets.


@dataclass(frozen=True, eq=False)
class Experiment:
    """A protocol with its gates.

    Attributes:
        places: The measured qubits, as indices into the target's.
        evolutions: For each snapshot, the gates that follow the result's circuit.
    """

    protocol: Protocol
    result: Result
    places: tuple[int, ...]
    evolutions: tuple[list[Cycle], ...]

    @property
    def target(self) -> Target:
        return self.result.target

    def variants(self, due: Iterable[Job]) -> Iterator[tuple[list[Cycle], list[Job]]]:
        """Each folded and twirled body, with the jobs that read it in their different bases."""
        protocol, gate_set = self.protocol, self.target.gate_set
        prepared = lru_cache(maxsize=1)(partial(_prepared, self.result))
        for _, group in groupby(due, lambda j: replace(j, name="", shots=0, basis="")):
            jobs, body = list(group), [Cycle({})]
            if (job := jobs[0]).snapshot is not None:
                body = layers.followed_by(prepared(job.member), self.evolutions[job.snapshot])
                if job.reference:
                    body = reference_body(job, body, gate_set, self.places)
                body = layers.fold(body, gate_set, job.scale)
                if protocol.mitigation == "full":
                    seed = [protocol.seed, job.snapshot, job.scale, job.round or 0]
                    seed += [] if job.member is None else [job.member + 1]
                    body = layers.twirl(body, gate_set, np.random.default_rng(seed), job.twirl)
                if protocol.decoupling:
                    body = layers.decouple(body)
            yield body, jobs

    def last_layer(self, body: Sequence[Cycle], job: Job) -> Cycle:
        """The body's last gates, merged with the turns into the job's basis."""
        turns = Cycle({q: TO_Z[to] for q, to in zip(self.places, job.basis, strict=True)})
        return layers.followed_by(body[-1:], [turns])[0]

    def circuits(self) -> Iterator[cirq.FrozenCircuit]:
        """The circuit of each job. Each qubit has a gate in the last layer, if only a virtual Z."""
        ending = cirq.Moment(cirq.measure(*(self.target.qubits[q] for q in self.places), key=KEY))
        for body, jobs in self.variants(self.protocol.circuits):
            shared = layers.to_moments(body[:-1], self.target)
            for job in jobs:
                last = layers.to_moments([self.last_layer(body, job)], self.target)
                yield cirq.FrozenCircuit.from_moments(*shared, *last, ending)


def plan_experiment(
    result: Result,
    *,
    shots: int,
    mitigation: str,
    observables: Observables,
    times: Iterable[float],
    kick: object,
    trotter_error: float,
    specific_heat: bool,
    decoupling: bool,
    seed: int,
    progress: Progress,
    order: str | None = None,
    response: object = None,
    on_device: bool = False,
) -> Experiment:
    """Check a request, and plan its circuits. `run_experiment` says what most arguments mean.

    Circuits that leave the package, `on_device`, may come back with their bits in another order or
    their folds cancelled. They are joined by a few that show it.
    """
    fingerprint = result_fingerprint(result)
    hamiltonian, target, n = result.hamiltonian, result.target, result.hamiltonian.n_qubits
    check_count("shots", shots, least=1)
    check_count("seed", seed, least=0)
    level = _mitigation(mitigation)
    moments = _times(times, trotter_error)
    string = () if kick is None else _one_string(as_hamiltonian(kick), n, "kick")
    if string and not moments:
        raise InputError("A kick acts between two evolutions. Give times too.")
    named = (two_register_observables if result.copy else named_observables)(observables, n)
    axis, pushed = _axis(order), _response(response, n, moments)
    if moments and not named and (string or not pushed):
        named = two_register_observables([f"Z0 Z{n}" if result.copy else "Z0"], n)
    target.validate(result.circuit)

    prepared, evolutions = _prepared(result, None), [[Cycle({})]]
    bodies, snapshots = [prepared], [_snapshot(None, prepared, ErrorFigure(0, "bound"), target)]
    if moments:
        asked_for = Claim.from_json(result.report).problem
        state = (
            dense_state(hamiltonian, asked_for.beta, asked_for.particles)
            if n <= SMALL_QUBITS
            else None
        )
        plain = Dynamics(result, string, trotter_error, state)
        runs = [(plain, time, 0) for time in moments if named]
        if pushed:
            dynamics = Dynamics(result, (), trotter_error, state, pushed.b)
            runs += product([dynamics], moments, (1, -1))
        for done, (dynamics, time, push) in enumerate(runs):
            progress("Compiling the evolutions", done / len(runs))
            evolution, error = dynamics.at(time, push)
            evolutions.append(evolution)
            bodies.append(layers.followed_by(prepared, evolution))
            snapshots.append(replace(_snapshot(time, bodies[-1], error, target), push=push))
    paired = [target.index[qubit] for qubit in (*result.system, *result.copy)]
    used = {q for body in bodies for c in body for group in (c.singles, *c.pairs) for q in group}
    places = (*paired, *sorted(used.difference(paired)))

    notes = []
    energy, asked = terms_of(hamiltonian), [terms_of(each) for each in named.values()]
    square = _affordable_square(energy) if specific_heat else None
    if specific_heat and square is None:
        notes.append("The specific heat was left out, since H² needs too many bases.")
    scales = SCALES if level == "full" else SCALES[:1]
    if level == "full" and layers.inverting_gauge(target.gate_set) is None:
        scales = SCALES[:1]
        notes.append(f"Noise was not extrapolated, since {target.native_gate} cannot undo itself.")
    notes += _too_long(max(scales) * (max(map(len, bodies)) - 1), target) if on_device else []

    widths = n, len(paired), len(places)
    along_axis = [{paulis.to_masks(tuple((q, axis) for q in range(n))): 1.0}] if axis else []
    settings = _settings(0, [energy, *asked, *along_axis], square or {}, widths)
    responding = [{paulis.to_masks(s): c for s, c in pushed.a.terms}] if pushed else []
    for index, snapshot in enumerate(snapshots[1:], start=1):
        settings += _settings(index, responding if snapshot.push else asked, {}, widths)
    references = []
    if len(scales) > 1:
        references = reference_jobs(bodies, target.gate_set, places, on_device=on_device)
    patterns = bit_patterns(len(places)) if on_device or level != "none" else []
    rounds, jobs = share_shots(
        int(shots), settings, level, scales, references, patterns, result.members
    )
    protocol = Protocol(
        fingerprint=fingerprint,
        mitigation=level,
        decoupling=bool(decoupling),
        seed=int(seed),
        rounds=rounds,
        qubits=tuple(label(target.qubits[place]) for place in places),
        specific_heat=square is not None,
        observables={name: Observable(o.constant, o.terms) for name, o in named.items()},
        kick=string,
        snapshots=tuple(snapshots),
        notes=tuple(notes),
        circuits=tuple(jobs),
        order=axis,
        response=pushed,
    )
    return Experiment(protocol.with_names(), result, places, tuple(evolutions))


def result_fingerprint(result: Result) -> str:
    """A digest of the circuit, its members, H and β. It refuses what is no thermal state."""
    if not isinstance(result, Result):
        raise InputError(f"An experiment takes a Result, not {result!r}. Use load(folder).")
    if not result.copy and not result.members:
        raise InputError(
            "This circuit begins from a user's own start and has no copy register, so it has no "
            "temperature. Use the function `measure` for its energy and observables."
        )
    beta = Claim.from_json(result.report).problem.beta
    texts = [*circuit_json(result.circuit), to_text(result.hamiltonian), repr(beta)]
    texts += members_text(result.members) if result.members else ()
    return hashlib.sha256("".join(texts).encode()).hexdigest()


def _prepared(result: Result, member: int | None) -> list[Cycle]:
    """The first member of an ensemble stands for all in the circuits whose answers are known."""
    circuit = result.first_circuit if member is None else result.member(member)
    return layers.to_cycles(circuit, result.target)


def _axis(order: object) -> str | None:
    axis = None if order is None else str(order).strip().upper()
    if axis not in (None, *"XYZ"):
        raise unknown_name("axis of the order", order, "XYZ")
    return axis


def _response(given: object, n_qubits: int, times: Sequence[float]) -> Response | None:
    if given is None:
        return None
    pair = given.split(",") if isinstance(given, str) else given
    if not isinstance(pair, Sequence) or len(pair) != 2 or not times:
        raise InputError(
            f"The response is {given!r:.80}, at {len(times)} times. Give two operators A and B, "
            "such as Z0,Z1, and times too."
        )
    ((name, first),) = named_observables([pair[0]], n_qubits).items()
    second = as_hamiltonian(pair[1])
    string = _one_string(second, n_qubits, "operator B")
    if not first.terms or second.terms[0][1] < 0:
        raise InputError("A must not be a constant, and B must have no sign. Give such as Z0,Z1.")
    return Response(name.strip(), Observable(0.0, first.terms), string)


def _mitigation(text: str) -> Mitigation:
    levels: tuple[Mitigation, ...] = get_args(Mitigation)
    for level in levels:
        if level == str(text).strip().lower():
            return level
    raise unknown_name("mitigation", text, levels)


def _times(times: Iterable[float], tolerance: float) -> list[float]:
    if not isinstance(tolerance, Real) or not 0 < tolerance < 1:
        raise InputError(f"The Trotter error is {tolerance!r}. Give a number between 0 and 1.")
    listed = list(times) if isinstance(times, Iterable) else [times]
    if not all(isinstance(time, Real) and math.isfinite(time) for time in listed):
        raise InputError(f"The times are {times!r}. Give finite numbers, such as [0, 0.5, 1].")
    if len(listed) > MAX_TIMES:
        raise InputError(f"There are {len(listed):,} times. Give at most {MAX_TIMES}.")
    return [float(time) for time in listed]


def _one_string(operator: Hamiltonian, n_qubits: int, role: str) -> PauliString:
    if operator.constant or [abs(value) for _, value in operator.terms] != [1]:
        raise InputError(
            f"The {role} '{operator.name}' is not one Pauli string. Give one such as 'X0'."
        )
    ((string, _),) = operator.terms
    if string[-1][0] >= n_qubits:
        raise InputError(
            f"The {role} '{operator.name}' must act on the system's qubits 0 to {n_qubits - 1}."
        )
    return string


def _snapshot(
    time: float | None, body: Sequence[Cycle], error: ErrorFigure, target: Target
) -> Snapshot:
    pairs = Counter(coupler(*pair) for cycle in body for pair in cycle.pairs)
    errors = np.zeros(len(target.qubits))
    for pair, count in pairs.items() if target.calibration else ():
        assert target.calibration is not None
        errors[list(pair)] += count * target.calibration.two_qubit_error[pair]
    return Snapshot(time, pairs.total(), float(error.value), error.basis, float(errors.max()))


def _too_long(depth: int, target: Target) -> list[str]:
    """A warning if Google's engine would not take so many layers of two-qubit gates."""
    remedy = "Use shorter times, a larger ε, or the mitigation readout, which folds nothing."
    ns = (depth + 1) * target.one_qubit_ns + depth * target.two_qubit_ns
    if 2 * depth + 2 > ENGINE_MOMENTS:
        return [
            f"Some circuits are past the {ENGINE_MOMENTS:,} moments of Quantum Engine. {remedy}"
        ]
    if ns > ENGINE_NS and may_be_googles(target):
        return [
            f"Quantum Engine advises circuits of at most about {duration(ENGINE_NS)}, and the "
            f"longest of these takes {duration(ns)}. {remedy}"
        ]
    return []


def _affordable_square(energy: Terms) -> Terms | None:
    if len(energy) > _MOST_SQUARED_TERMS:
        return None
    square = paulis.square(energy)
    return square if len(group_strings([energy, square])) <= _MOST_SQUARE_BASES else None


def _settings(
    snapshot: int, operators: Sequence[Terms], square: Terms, widths: tuple[int, int, int]
) -> list[Setting]:
    """The bases of one snapshot. Each operator shares its weight by the size of its terms."""
    groups = group_strings([*operators, square])
    weights = np.zeros(len(groups))
    for operator, weight in [*product(operators, [1.0]), (square, _SQUARE_WEIGHT)]:
        if operator:
            sizes = [math.hypot(*(operator.get(s, 0.0) for s in strings)) for _, strings in groups]
            weights += weight * np.array(sizes) / sum(sizes)
    return [
        Setting(snapshot, whole_basis(joint, *widths), weight)
        for (joint, _), weight in zip(groups, weights, strict=True)
    ]
