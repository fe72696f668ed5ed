"""A plan taken through stages 7 to 9 for one target. The circuit is built only on request."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import cirq

from dbtfd_compile.errors import DeviceTooSmallError, InputError, LimitError
from dbtfd_compile.hamiltonians.density.choice import ALWAYS_EXACT_QUBITS, quick_density
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.blocks import BlockCircuit
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program
from dbtfd_compile.passes.lowering import lower_to_native
from dbtfd_compile.passes.lowering.costs import Cost, circuit_cost, cost_of
from dbtfd_compile.passes.lowering.first_gates import with_states_prepared
from dbtfd_compile.passes.lowering.native import NativeProgram, lower_blocks
from dbtfd_compile.passes.lowering.scheduling import schedule
from dbtfd_compile.passes.lowering.synthesis import TOLERANCE
from dbtfd_compile.passes.methods.method import Method
from dbtfd_compile.passes.numerics.dense import mean_energy, target_state
from dbtfd_compile.passes.numerics.spectral import checked_error
from dbtfd_compile.passes.numerics.thermal_mps import PairedMps, rough_target
from dbtfd_compile.passes.trotter.counting import StandInPlan
from dbtfd_compile.selection.gibbs_fidelity import (
    is_quick_to_simulate,
    simulated_gibbs_fidelity,
    tallied_gibbs_fidelity,
)
from dbtfd_compile.targets.fidelity import predicted_fidelity, survival
from dbtfd_compile.targets.target import Target

ENERGY_TOLERANCE = 0.02
"""The share by which the noiseless energy of a circuit for ε auto may be off."""
_HARMFUL_IF_SPREAD = 0.5  # The share of errors that reach the system. Simulations give 0.3 to 0.8.


@dataclass(frozen=True, eq=False)
class Candidate:
    """What stages 1 to 6 have made.

    Attributes:
        problem: The output of stage 1.
        method: Whose plan it is.
        layered: The plan as Pauli rotations and reflections.
        queries: The plan of exact evolutions that it came from, if any.
    """

    problem: Problem
    method: Method
    layered: LayeredPlan
    queries: QueryPlan | None = None

    @property
    def uses_density(self) -> bool:
        """False for a large system that was fitted without its density of states."""
        return self.queries is not None or not self.problem.is_large

    @cached_property
    def energy_error(self) -> float | None:
        """How far the noiseless ⟨H⟩ is off, as a share of the exact one less H's constant."""
        plan = self.layered
        energy, exact = plan.energy, plan.exact_energy
        if exact is None and plan.state is not None:
            states = plan.state, target_state(self.problem)
            energy, exact = (mean_energy(self.problem.hamiltonian, state) for state in states)
        if plan.error.value <= TOLERANCE:
            return 0.0
        return None if energy is None or not exact else abs(energy / exact - 1)

    @property
    def holds_energy(self) -> bool:
        return self.energy_error is not None and self.energy_error <= ENERGY_TOLERANCE


@dataclass(frozen=True, eq=False)
class Design:
    """A candidate on a target.

    Attributes:
        logical: The output of stage 7.
        placed: That of stage 8.
        circuit: That of stage 9, once it is built.
    """

    candidate: Candidate
    target: Target
    logical: BlockCircuit
    placed: BlockCircuit
    circuit: cirq.FrozenCircuit | None = None

    @cached_property
    def native(self) -> NativeProgram:
        """The distinct blocks in the target's gates, which is enough to count them."""
        return lower_blocks(self.placed, self.target.gate_set)

    @cached_property
    def unrouted(self) -> NativeProgram:
        """The native gates that the circuit would have if any two qubits were coupled."""
        only_moved = self.placed.program.steps and self.placed.cz_gates == self.logical.cz_gates
        return self.native if only_moved else lower_blocks(self.logical, self.target.gate_set)

    @cached_property
    def cost(self) -> Cost:
        """Counted from the circuit if there is one, and otherwise from its blocks."""
        if self.circuit is None:
            return cost_of(self.native, self.target)
        return circuit_cost(self.circuit, self.target)

    @property
    def joins_sites(self) -> bool:
        """Whether any gate acts on two sites, a site being a qubit of H with its copy."""
        n = self.candidate.problem.start.n_sites
        gates = (gate for part, _ in self.logical.parts() for gate in part)
        return any(gate.qubits[0] % n != gate.qubits[-1] % n for gate in gates)

    @property
    def noiseless_fidelity(self) -> float:
        return fidelity_of(self.candidate.layered.error)

    @cached_property
    def predicted_fidelity(self) -> float | None:
        """The fidelity under the target's noise, in the sense of the goal. None if uncalibrated."""
        problem, layout = self.candidate.problem, self.placed.layout
        if (
            self._aims_at_gibbs_state
            and self.target.calibration is not None
            and is_quick_to_simulate(len(layout), self.native.two_qubit_gates)
        ):
            timetable = schedule(self.native.unroll())
            return simulated_gibbs_fidelity(timetable, layout, self.target, target_state(problem))
        return self.fidelity_under_noise(self.noiseless_fidelity)

    def fidelity_under_noise(self, noiseless_fidelity: float) -> float | None:
        """An estimate from a tally of the gates."""
        if self.target.calibration is None:
            return None
        start, usage = self.candidate.layered.start, self.cost.usage
        whole = predicted_fidelity(
            usage, self.target, noiseless_fidelity=noiseless_fidelity, width=start.width
        )
        if not self._aims_at_gibbs_state:
            return whole
        # A global reflection takes one site's error to all of them.
        spreads = any(block.is_global for block in self.logical.program.leaf_counts)
        share = _HARMFUL_IF_SPREAD if spreads else 1 / start.n_sites
        system = tallied_gibbs_fidelity(
            noiseless=noiseless_fidelity,
            scrambled=fidelity_of(start_error(self.candidate.problem)),
            intact_share=survival(usage, self.target) ** share,
        )
        return max(whole, system)

    @property
    def _aims_at_gibbs_state(self) -> bool:
        return self.candidate.problem.goal == "gibbs" and self.candidate.problem.is_thermal

    @property
    def registers(self) -> dict[str, tuple[cirq.Qid, ...]]:
        """The device's qubits by role, when the circuit ends."""
        qubits = tuple(self.target.qubits[index] for index in self.placed.layout)
        start = self.candidate.problem.start
        n, width = start.n_sites, start.width
        return {"system": qubits[:n], "copy": qubits[n:width], "ancilla": qubits[width:]}

    @property
    def stages(self) -> dict[str, object]:
        """What each stage made, in order. A method that skips stages stands under its own name."""
        candidate, method = self.candidate, self.candidate.method
        made: dict[str, object] = {"preparation": candidate.problem}
        if queries := candidate.queries:
            made |= {**queries.earlier, method.stage or method.name: queries}
        made["trotter" if queries else method.name] = candidate.layered
        made |= {"decomposition": self.logical, "routing": self.placed}
        return made if self.circuit is None else made | {"lowering": self.circuit}

    def build(self, options: Options) -> Design:
        """Stage 9: the same design with its circuit, unless that has too many gates."""
        size = self.native.two_qubit_gates
        if size > options.max_gates or isinstance(self.candidate.layered, StandInPlan):
            raise too_many_gates(f"{size:,}", options)
        start = tuple(with_states_prepared(self.placed.start, self.target.gate_set))
        routed = replace(self.placed, start=start, device_qubits=self.target.qubits).to_cirq()
        circuit = options.pipeline.lowering(routed, target=self.target).freeze()
        if options.pipeline.lowering is not lower_to_native:
            try:
                self.target.validate(circuit)
            except InputError as error:
                raise InputError(f"After your stage lowering, {error}") from None
        return replace(self, circuit=circuit)


def fidelity_of(error: ErrorFigure) -> float:
    """The fidelity of a state at this distance from its target."""
    return (1 - min(error.value**2 / 2, 1)) ** 2


@lru_cache(maxsize=1)
def start_error(problem: Problem) -> ErrorFigure:
    """How far the start state is from the target."""
    if problem.is_long_chain:
        if (target := rough_target(problem)) is None:
            return ErrorFigure(math.sqrt(2), "bound")
        # For Bell pairs, both goals agree.
        bell_pairs = PairedMps.after(problem.start.n_sites, (), tolerance=0.0)
        return ErrorFigure(bell_pairs.distance(target) + target.error, "simulated")
    try:
        return checked_error(with_quick_density(problem), Program(()))[0]
    except LimitError:
        if not problem.is_large:
            raise
        return ErrorFigure(math.sqrt(2), "bound")  # A fit needs no density of states.


@lru_cache(maxsize=1)
def with_quick_density(problem: Problem) -> Problem:
    """For a large fit's rivals, whose errors are not worth the minute for its best density."""
    if (
        problem.hamiltonian.n_qubits > ALWAYS_EXACT_QUBITS
        and problem.is_large
        and not problem.is_long_chain
    ):
        with suppress(LimitError):
            density = quick_density(problem.hamiltonian, beta=problem.beta)
            return replace(problem, find_density=lambda: density)
    return problem


def too_many_gates(gates: str, options: Options) -> LimitError:
    """The refusal to build a circuit with so many two-qubit gates."""
    return LimitError(
        f"The circuit would have {gates} two-qubit gates, past the limit of "
        f"{options.max_gates:,}. Use `estimate` for its cost, choose the method auto, "
        "or raise --max-gates."
    )


def require_room(width: int, target: Target, options: Options) -> None:
    """Refuse a problem whose system and copy alone, `width` qubits, do not fit."""
    if width > len(target.qubits):
        raise DeviceTooSmallError(
            f"The problem needs {width} qubits, and {target.name} has {len(target.qubits)}. "
            "Choose a smaller system, or a larger target such as grid:RxC."
        )
    if options.max_qubits is not None and width > options.max_qubits:
        raise DeviceTooSmallError(
            f"The problem needs {width} qubits, and --max-qubits is {options.max_qubits}. Raise it."
        )


def require_room_for(n_qubits: int, target: Target, options: Options) -> None:
    """The same for a thermal state of so many qubits, by the method that was asked for."""
    try:
        require_room(n_qubits if options.is_ensemble else 2 * n_qubits, target, options)
    except DeviceTooSmallError as error:
        if n_qubits > min(len(target.qubits), options.max_qubits or n_qubits):
            raise
        raise DeviceTooSmallError(f"{error} --method ensemble needs only {n_qubits}.") from None


def logical_circuits(
    candidate: Candidate, target: Target, options: Options
) -> Sequence[BlockCircuit]:
    """Stage 7, with as many ancillas as the target and the options allow."""
    cap = options.width_cap(candidate.layered.start.width, len(target.qubits))
    return options.pipeline.decomposition(candidate.layered, max_qubits=cap)


def design_for(
    candidate: Candidate, target: Target, options: Options, circuits: Sequence[BlockCircuit] = ()
) -> Design:
    """Stages 7 and 8, or only stage 8 if the `logical_circuits` are given."""
    options.progress(f"Routing on {target.name}", 0.0)
    circuits = circuits or logical_circuits(candidate, target, options)
    logical, placed = options.route(circuits, target)
    options.progress(f"Routing on {target.name}", 1.0)
    return Design(candidate, target, logical, placed)
