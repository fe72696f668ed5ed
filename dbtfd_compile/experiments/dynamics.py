"""Real-time evolution of the system, on the qubits where the preparation left it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import cirq
import networkx as nx
import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.experiments.cycles import Cycle, to_cycles
from dbtfd_compile.experiments.exact_values import DenseState
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.blocks import BlockCircuit, Template, matrix_operations
from dbtfd_compile.passes.ir.gates import PAULI, Gate, inverted
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Evolve, Program, Reflect
from dbtfd_compile.passes.lowering import lower_to_native
from dbtfd_compile.passes.routing.router import Patch, dependency_graph, route
from dbtfd_compile.passes.trotter.allocation import Allocation, FormulaTable
from dbtfd_compile.passes.trotter.commutators import error_model
from dbtfd_compile.passes.trotter.ordering import splittings
from dbtfd_compile.passes.trotter.prices import Prices
from dbtfd_compile.passes.trotter.sweeps import as_sweeps
from dbtfd_compile.passes.trotter.trotterization import SAFETY
from dbtfd_compile.result import Result

MAX_ROTATIONS = 20_000
"""The most Pauli rotations in an evolution. No device keeps a signal for nearly so long."""

# Multiples of the tolerance at which commutators choose formulas for simulation to try, cheapest
# first. Commutators overstate the error of long evolutions, and may understate that of cold states.
_BUDGETS = (8, 5.6, 4, 2.8, 2, 1.4, 1, 0.7, 0.5, 0.25, 0.1, 0.01)
_ROUTING_ATTEMPTS = 8
_SPARE_QUBIT_COST = 100  # In couplers: a path leaves the circuit's own qubits only if it must.


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Makes e^(-iHt) on a result's system or, with a kick W, e^(iHt) W e^(-iHt).

    Attributes:
        result: Whose qubits evolve.
        kick: W, or the empty string for none.
        tolerance: The distance from the exactly evolved state that Trotter steps may add.
        state: The thermofield double, if it is small enough to measure that distance on.
        pushed: The string B of a response.
    """

    result: Result
    kick: PauliString
    tolerance: float
    state: DenseState | None
    pushed: PauliString = ()

    def at(self, time: float, push: int = 0) -> tuple[list[Cycle], ErrorFigure]:
        """The native gates for this time after e^(-i·push·πB/4), and their Trotter error."""
        target = self.result.target
        gates, error = [], ErrorFigure(0.0, "bound")
        if time and self.result.hamiltonian.terms:
            program, error = self._trotterize(time)
            gates = self._route(program)
        if push:
            turn = Layers((Sweep((self.pushed,), (-push * np.pi / 4,)),))
            gates = [*self._route(Program((turn,))), *gates]
        if self.kick:
            kick = [Gate((self._home[qubit],), PAULI[letter]) for qubit, letter in self.kick]
            gates = _light_cone(gates, {gate.qubits[0] for gate in kick})
            gates = [*gates, *kick, *inverted(gates)]
        circuit = cirq.Circuit(matrix_operations(gates, target.qubits))
        return to_cycles(lower_to_native(circuit, target=target), target), error

    @cached_property
    def _splittings(self) -> list[tuple[Any, ...]]:
        return [(s, error_model(s), Prices(s)) for s in splittings(self.result.hamiltonian)]

    def _trotterize(self, time: float) -> tuple[Program[Layers | Reflect], ErrorFigure]:
        evolution = Evolve(-time)
        uses = 2 if self.kick else 1
        tables = [
            FormulaTable(*each, order=None, runs={evolution: uses}, gains={evolution: uses})
            for each in self._splittings
        ]
        tried = None
        for factor in _BUDGETS if self.state else (1 / SAFETY,):
            budget = factor * self.tolerance
            choices = [table.within(budget) for table in tables]
            choice = min(choices, key=lambda each: (each.error > budget, each.gates))
            if (
                choice.formulas[evolution].sweeps * len(self.result.hamiltonian.terms)
                > MAX_ROTATIONS
            ):
                break
            if tried != (tried := (choice.splitting, choice.formulas)):
                products = choice.apply_to(Program((evolution,)), share=False)
                program = as_sweeps(products, choice.splitting)
                if (error := self._error(choice, program, time)).value <= self.tolerance:
                    return program, error
        raise LimitError(
            f"Evolving to t = {time:g} within {self.tolerance:g} takes more than {MAX_ROTATIONS:,} "
            "Pauli rotations. Use shorter times, or a larger Trotter error."
        )

    def _error(
        self, choice: Allocation, program: Program[Layers | Reflect], time: float
    ) -> ErrorFigure:
        if self.state is None:
            return ErrorFigure(SAFETY * choice.error, "estimate")
        sweeps = [
            s for leaf, _ in program.unroll() if isinstance(leaf, Layers) for s in leaf.sweeps
        ]
        turns = [turn for sweep in sweeps for turn in sweep.rotations()]
        if self.kick:
            back = [(string, -angle) for string, angle in reversed(turns)]
            turns = [*turns, (self.kick, np.pi / 2), *back]
        states = (
            [self.state.pushed(self.pushed, s) for s in (1, -1)] if self.pushed else [self.state]
        )
        return ErrorFigure(
            max(s.distance_after(turns, time, self.kick) for s in states), "simulated"
        )

    def _route(self, program: Program[Layers | Reflect]) -> list[Gate]:
        """Gates on the device's couplers, which leave every qubit where they found it."""
        width = 2 * len(self.result.system)
        plan = LayeredPlan(Start(width, ()), program, ErrorFigure(0.0, "bound"), {})
        patch = Patch.of(self.result.target.graph.subgraph(self._home))

        def routed(template: Template) -> Template:
            units = dependency_graph(template.ops)
            tries = (route(units, self._home, patch, seed=k) for k in range(_ROUTING_ATTEMPTS))
            return Template(tuple(min(tries, key=lambda routing: routing.added).ops))

        programs = [c.with_templates(routed) for c in decompose(plan, max_qubits=width)]
        circuits = [BlockCircuit(tuple(self._home), (), each) for each in programs]
        return list(min(circuits, key=lambda circuit: circuit.cz_gates).gates())

    @cached_property
    def _home(self) -> list[int]:
        """The system's places, the circuit's others, and any spare ones that join up the system."""
        result, index = self.result, self.result.target.index
        own = [index[qubit] for qubit in (*result.system, *result.copy, *result.ancilla)]
        places = dict.fromkeys(own)

        def cost(a: int, b: int, _: object) -> int:
            return 1 + _SPARE_QUBIT_COST * ((a not in places) + (b not in places))

        for a, b in pairwise(own[: len(result.system)]):
            places |= dict.fromkeys(nx.shortest_path(result.target.graph, a, b, weight=cost))
        return list(places)


def _light_cone(gates: Sequence[Gate], qubits: set[int]) -> list[Gate]:
    """The gates that can affect `qubits` at the end. The others cancel around a kick."""
    reached, kept = set(qubits), []
    for gate in reversed(gates):
        if not reached.isdisjoint(gate.qubits):
            reached.update(gate.qubits)
            kept.append(gate)
    return kept[::-1]
