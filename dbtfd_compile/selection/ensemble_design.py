"""An ensemble on a device. It has one plan, so there is nothing to choose among."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cirq
import numpy as np

from dbtfd_compile.hamiltonians.graph import coupling_graph
from dbtfd_compile.options import Options
from dbtfd_compile.parallel import run_tasks
from dbtfd_compile.passes.ir.ensemble_plan import EnsemblePlan, MemberTable, equal_weights
from dbtfd_compile.passes.ir.gates import Gate
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.lowering.costs import Cost, circuit_cost
from dbtfd_compile.passes.lowering.symbolic import symbolic_circuit
from dbtfd_compile.passes.methods.ensemble import ensemble_plans
from dbtfd_compile.passes.methods.method import Request
from dbtfd_compile.passes.routing.shared_circuit import merged, place_shared
from dbtfd_compile.targets.target import Target


@dataclass(frozen=True, eq=False)
class EnsembleDesign:
    """A plan on a target.

    Attributes:
        circuit: Native gates, with symbols.
        system: Where each qubit of H is when it ends.
        routing_share: That of its two-qubit gates which routing added.
    """

    problem: Problem
    plan: EnsemblePlan
    target: Target
    circuit: cirq.FrozenCircuit
    members: MemberTable
    system: tuple[cirq.Qid, ...]
    routing_share: float

    @cached_property
    def cost(self) -> Cost:
        return circuit_cost(self.circuit, self.target)

    @property
    def stages(self) -> dict[str, object]:
        return {"ensemble": self.plan, "lowering": self.circuit}


def plan_ensemble(problem: Problem, options: Options) -> EnsemblePlan:
    """The members and their gates, which serve every target."""

    def run(
        function: Callable[[Any], Any], tasks: Sequence[Any], is_long: bool
    ) -> Iterable[tuple[int, Any]]:
        workers = options.workers if is_long or options.workers is not None else 1
        return run_tasks(function, tasks, workers=workers, cluster=options.cluster)

    (plan,) = ensemble_plans(Request(problem, options, run_tasks=run))
    return plan


def ensemble_on(
    problem: Problem, plan: EnsemblePlan, target: Target, options: Options
) -> EnsembleDesign:
    """Place, route and lower the plan."""
    options.progress(f"Routing on {target.name}", 0.0)
    logical, couplings = list(merged(plan.gates)), coupling_graph(problem.hamiltonian)
    placed, ends = place_shared(logical, couplings, target, options.seed, options.search_budget)
    circuit, values = symbolic_circuit(placed, len(plan.starts), target)
    table = np.array(list(values.values())).reshape(len(values), len(plan.starts)).T
    members = MemberTable(plan.starts, plan.groups, equal_weights(plan.groups), (*values,), table)
    system = tuple(target.qubits[place] for place in ends)
    added = max(1 - _cz_gates(logical) / _cz_gates(placed), 0.0) if _cz_gates(placed) else 0.0
    return EnsembleDesign(problem, plan, target, circuit, members, system, added)


def _cz_gates(gates: Iterable[Gate]) -> int:
    return sum(len(gate.qubits) == 2 for gate in gates)
