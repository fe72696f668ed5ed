"""A plan taken through the back end for one target. The circuit is built only on request."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import cirq

from dbtfd_compile.errors import DeviceTooSmallError, LimitError
from dbtfd_compile.options import Options
from dbtfd_compile.passes.backend.blocks import BlockCircuit
from dbtfd_compile.passes.backend.costs import Cost, cost_of
from dbtfd_compile.passes.backend.decomposition import decompose
from dbtfd_compile.passes.backend.native import NativeProgram, lower_blocks
from dbtfd_compile.passes.backend.placement import cz_total, place_and_route
from dbtfd_compile.passes.backend.scheduling import schedule, to_circuit
from dbtfd_compile.passes.plans import LayeredPlan, QueryPlan
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.result import Result
from dbtfd_compile.targets.fidelity import predicted_fidelity
from dbtfd_compile.targets.target import Target


@dataclass(frozen=True, eq=False)
class Candidate:
    """A plan that holds for any target, and the plan of exact queries that it came from, if any."""

    layered: LayeredPlan
    queries: QueryPlan | None = None


@dataclass(frozen=True, eq=False)
class Design:
    """A candidate as blocks, before and after they are placed on the target."""

    candidate: Candidate
    target: Target
    logical: BlockCircuit
    placed: BlockCircuit

    @cached_property
    def native(self) -> NativeProgram:
        return lower_blocks(self.placed, self.target.two_qubit_gate)

    @cached_property
    def unrouted(self) -> NativeProgram:
        """The native gates that the circuit would have if any two qubits were coupled."""
        only_moved = self.placed.program.steps and cz_total(self.placed) == cz_total(self.logical)
        return self.native if only_moved else lower_blocks(self.logical, self.target.two_qubit_gate)

    @cached_property
    def cost(self) -> Cost:
        return cost_of(self.native, self.target)

    @property
    def noiseless_fidelity(self) -> float:
        return (1 - min(self.candidate.layered.error.value**2 / 2, 1)) ** 2

    @property
    def predicted_fidelity(self) -> float | None:
        """An estimate of the fidelity under the target's noise; None without calibration."""
        return self.under_noise(self.noiseless_fidelity)

    def under_noise(self, noiseless_fidelity: float) -> float | None:
        if self.target.calibration is None:
            return None
        return predicted_fidelity(
            self.cost.usage,
            self.target,
            noiseless_fidelity=noiseless_fidelity,
            width=self.candidate.layered.start.width,
        )

    def registers(self, problem: Problem) -> dict[str, tuple[cirq.Qid, ...]]:
        """The device's qubits by role, when the circuit ends."""
        qubits = tuple(self.target.qubits[index] for index in self.placed.layout)
        n, width = problem.hamiltonian.n_qubits, problem.start.width
        return {"system": qubits[:n], "copy": qubits[n:width], "ancilla": qubits[width:]}

    def build(self, problem: Problem, options: Options) -> Result:
        """Stage 9: the circuit itself, with an empty report, unless it has too many gates."""
        if (size := self.native.two_qubit_gates) > options.max_gates:
            raise LimitError(
                f"The circuit would have {size:,} two-qubit gates, past the limit of "
                f"{options.max_gates:,}. Use `estimate` for its cost, choose the method auto, "
                "or raise --max-gates."
            )
        circuit = to_circuit(schedule(self.native.unroll()), self.target)
        return Result(circuit, {}, problem.hamiltonian, self.target, **self.registers(problem))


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


def logical_circuits(candidate: Candidate, target: Target, options: Options) -> list[BlockCircuit]:
    cap = options.width_cap(candidate.layered.start.width, len(target.qubits))
    return decompose(candidate.layered, max_qubits=cap)


def design_for(
    candidate: Candidate, target: Target, options: Options, circuits: Sequence[BlockCircuit] = ()
) -> Design:
    """Stages 7 and 8, or only stage 8 if the `logical_circuits` are given."""
    options.progress(f"Routing on {target.name}", 0.0)
    circuits = circuits or logical_circuits(candidate, target, options)
    logical, placed = place_and_route(circuits, target, seed=options.seed)
    options.progress(f"Routing on {target.name}", 1.0)
    return Design(candidate, target, logical, placed)
