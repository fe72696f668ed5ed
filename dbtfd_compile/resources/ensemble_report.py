"""The report on an ensemble. Every count is that of one member's circuit."""

from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.reporting import report as typed
from dbtfd_compile.resources.accounting import problem_facts, target_facts
from dbtfd_compile.resources.advice import input_caveats
from dbtfd_compile.resources.fault_tolerant import fault_tolerant_cost
from dbtfd_compile.selection.designs import fidelity_of
from dbtfd_compile.selection.ensemble_design import EnsembleDesign
from dbtfd_compile.targets.fidelity import predicted_fidelity
from dbtfd_compile.targets.target import coordinates


def ensemble_report(design: EnsembleDesign, options: Options) -> typed.Report:
    """The predicted fidelity is that of a member with its cooled state, which is the lower one."""
    problem, plan, target, cost = design.problem, design.plan, design.target, design.cost
    n, added = plan.n_qubits, round(design.routing_share * cost.two_qubit_gates)
    asked = problem_facts(problem.hamiltonian, problem.beta, options, "not needed")
    rotations = len(design.members.symbols)
    logical = typed.LogicalCost(n, 0, rotations, cost.depth - cost.two_qubit_depth, 0)
    fidelity, noiseless = None, fidelity_of(plan.error)
    if target.calibration:
        fidelity = predicted_fidelity(cost.usage, target, noiseless_fidelity=noiseless, width=n)
    warnings = [
        *input_caveats(problem.hamiltonian, target),
        *options.unused(builds_circuit=True).values(),
    ]
    if not cost.two_qubit_gates:
        warnings.append("At this ε no two-qubit gate is needed: each member is a product state.")
    if options.particles is None and (kind := problem.hamiltonian.origin.get("ensemble")):
        warnings.append(f"The state is {kind}. --particles fixes their number.")
    routing = f"{counted(added, 'gate')} added" if added else "no swaps"
    lowering = f"{counted(cost.depth, 'moment')}, with {counted(rotations, 'symbol')}"
    return typed.Report(
        problem=asked,
        target=target_facts(target),
        method="ensemble",
        caveats=input_caveats(problem.hamiltonian, target),
        settings={},
        qubits=typed.Registers([coordinates(qubit) for qubit in design.system], [], []),
        queries=typed.Queries(0, 0),
        schedule=None,
        resources=typed.Resources(
            qubits=n,
            two_qubit_gates=cost.two_qubit_gates,
            one_qubit_gates=cost.one_qubit_gates,
            depth=cost.depth,
            two_qubit_depth=cost.two_qubit_depth,
            duration_ns=cost.duration_ns,
            basis="exact",
            by_stage={"preparation": cost.two_qubit_gates - added, "evolutions": 0}
            | {"reflections": 0, "routing": added},
            logical=logical,
        ),
        error=typed.ErrorBudget(
            plan.error.value,
            plan.error.basis,
            {name: typed.ErrorPart(part.value, part.basis) for name, part in plan.parts.items()},
        ),
        paper=None,
        paper_sought=False,
        noise=typed.NoiseEstimate(fidelity, None, None),
        shots=None,
        weights=None,
        analysis=[],
        fault_tolerant=fault_tolerant_cost(logical, error=plan.error.value, epsilon=asked.epsilon),
        stages=[
            typed.StageSummary("Method ensemble", plan.summary),
            typed.StageSummary("Placement and routing", f"{n} qubits of {target.name}, {routing}"),
            typed.StageSummary("Native lowering", lowering),
        ],
        warnings=warnings,
        ensemble=typed.SampleFacts(
            members=len(plan.starts),
            groups=int(plan.groups.max()) + 1,
            draws=plan.draws,
            drawn_by=plan.source,
            autocorrelation=plan.autocorrelation,
            error_stderr=plan.stderr,
            energy=plan.energy[0] + problem.hamiltonian.constant,
            energy_stderr=plan.energy[1],
        ),
    )
