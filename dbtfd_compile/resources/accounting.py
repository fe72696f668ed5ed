"""The report on a design, read off from what the search found."""

import math

from msgspec import UNSET

from dbtfd_compile.analysis.rows import bound_rows
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.program import Evolve
from dbtfd_compile.passes.lowering.native import lower_blocks
from dbtfd_compile.passes.methods.paper.recipe import PaperPlan
from dbtfd_compile.passes.methods.paper.shot_models import shots_needed
from dbtfd_compile.reporting import report as typed
from dbtfd_compile.reporting.explanation import stage_summaries
from dbtfd_compile.resources.advice import input_caveats, warnings_for
from dbtfd_compile.resources.fault_tolerant import fault_tolerant_cost
from dbtfd_compile.resources.logical import logical_cost
from dbtfd_compile.resources.model_limits import OversizedModel
from dbtfd_compile.resources.weights import boltzmann_weights
from dbtfd_compile.selection.designs import Candidate, Design, fidelity_of
from dbtfd_compile.selection.findings import Findings
from dbtfd_compile.targets.target import Target, coordinates


def build_report(findings: Findings) -> typed.Report:
    """The report on the chosen design."""
    design, options = findings.design, findings.options
    candidate = design.candidate
    problem, plan = candidate.problem, candidate.layered
    study = findings.paper
    paper = study if options.epsilon != "auto" else None
    density = study.problem.density.method if study else "not needed"
    asked = problem_facts(problem.hamiltonian, problem.beta, options, density)
    resources, error = _resources(design), float(plan.error.value)
    parts = {name: typed.ErrorPart(float(p.value), p.basis) for name, p in plan.parts.items()}
    places = ([coordinates(qubit) for qubit in qubits] for qubits in design.registers.values())
    return typed.Report(
        problem=asked,
        target=target_facts(design.target),
        method=candidate.method.name,
        caveats=input_caveats(problem.hamiltonian, design.target),
        settings=dict(plan.settings),
        qubits=typed.Registers(*places),
        queries=typed.Queries(*plan.query_counts),
        schedule=_schedule(plan),
        resources=resources,
        error=typed.ErrorBudget(error, plan.error.basis, parts),
        paper=_paper_cost(paper.plan) if paper else None,
        paper_sought=paper is not None,
        noise=_noise(findings),
        shots=_shots(candidate),
        weights=boltzmann_weights(study.problem, plan) if study else None,
        analysis=bound_rows(study.problem, candidate.queries, study.plan) if study else [],
        fault_tolerant=fault_tolerant_cost(resources.logical, error=error, epsilon=asked.epsilon),
        stages=stage_summaries(design.stages, resources, target_facts(design.target)),
        warnings=list(warnings_for(findings)),
        targets=UNSET if findings.elsewhere is None else _target_rows(findings),
    )


def problem_facts(
    hamiltonian: Hamiltonian | OversizedModel,
    beta: float,
    options: Options,
    density: str | None = None,
) -> typed.ProblemFacts:
    """What was asked for, and how its density of states was found."""
    if isinstance(hamiltonian, OversizedModel):
        terms, origin = hamiltonian.n_terms, {"format": "model"}
    else:
        terms, origin = len(hamiltonian.terms) + bool(hamiltonian.constant), {**hamiltonian.origin}
    return typed.ProblemFacts(
        name=hamiltonian.name,
        qubits=hamiltonian.n_qubits,
        terms=terms,
        beta=float(beta),
        epsilon=options.tolerance if options.enforced else None,
        goal=options.goal,
        particles=options.particles,
        seed=int(options.seed),
        density=density,
        origin=origin,
    )


def target_facts(target: Target) -> typed.TargetFacts:
    """The device's name, size and gate."""
    calibrated = target.calibration is not None
    return typed.TargetFacts(target.name, len(target.qubits), target.two_qubit_gate, calibrated)


def _target_rows(findings: Findings) -> list[typed.TargetCost | typed.TargetTooSmall]:
    outcomes = {findings.design.target.name: findings.design, **(findings.elsewhere or {})}
    return [
        typed.TargetCost(
            name,
            len(outcome.placed.layout),
            outcome.cost.two_qubit_gates,
            outcome.cost.depth,
            outcome.cost.duration_ns,
            outcome.predicted_fidelity,
        )
        if isinstance(outcome, Design)
        else typed.TargetTooSmall(name, str(outcome))
        for name, outcome in outcomes.items()
    ]


def _schedule(plan: LayeredPlan) -> list[list[str | float]] | None:
    if plan.queries is None or not plan.queries.is_flat:
        return None
    return [
        ["evolve", float(leaf.time)] if isinstance(leaf, Evolve) else ["reflect", float(leaf.angle)]
        for leaf, _ in plan.queries.unroll()
    ]


def _resources(design: Design) -> typed.Resources:
    cost, unrouted = design.cost, design.unrouted
    by_stage = {"preparation": len(unrouted.start.steps), "evolutions": 0, "reflections": 0}
    for (block, inverse), count in unrouted.program.directed_counts.items():
        by_stage[block.stage] += count * len(unrouted.blocks[block, inverse].steps)
    # A short circuit saves gates where its blocks meet, and on qubits that are not yet entangled.
    before = unrouted.two_qubit_gates
    if design.logical.fitted_on:
        before = lower_blocks(design.logical.flattened(), design.target.gate_set).two_qubit_gates
    added = max(cost.two_qubit_gates - before, 0)
    saved = unrouted.two_qubit_gates + added - cost.two_qubit_gates
    for stage in sorted(
        by_stage, key=by_stage.__getitem__, reverse=True
    ):  # The largest gets the credit.
        by_stage[stage], saved = max(by_stage[stage] - saved, 0), max(saved - by_stage[stage], 0)
    return typed.Resources(
        qubits=len(design.placed.layout),
        two_qubit_gates=cost.two_qubit_gates,
        one_qubit_gates=cost.one_qubit_gates,
        depth=cost.depth,
        two_qubit_depth=cost.two_qubit_depth,
        duration_ns=cost.duration_ns,
        basis="exact" if cost.exact else "bound",
        by_stage=by_stage | {"routing": added},
        logical=logical_cost(design.logical, design.candidate.layered.start.gates),
    )


def _paper_cost(plan: PaperPlan | None) -> typed.PaperCost | None:
    if plan is None:
        return None
    recipe, error = plan.recipe, plan.error
    return typed.PaperCost(
        plan.program.size, recipe.steps, recipe.order, float(error.value), error.basis
    )


def _noise(findings: Findings) -> typed.NoiseEstimate:
    return typed.NoiseEstimate(
        predicted_fidelity=findings.design.predicted_fidelity,
        bell_pair_fidelity=findings.baseline.predicted_fidelity,
        useful_error_rate=_useful_error_rate(findings),
    )


def _useful_error_rate(findings: Findings) -> float | None:
    """With an error p per gate, G more gates pay while F·(1 - p)^G is above each rival's F."""
    design, baseline = findings.design, findings.baseline
    rivals = [(baseline.cost.two_qubit_gates, baseline.noiseless_fidelity)]
    for candidate in findings.unentangled:
        rungs = sum(len(gate.qubits) == 2 for gate in candidate.layered.start.gates)
        gates = rungs * baseline.cost.two_qubit_gates // candidate.problem.start.n_sites
        rivals.append((gates, fidelity_of(candidate.layered.error)))
    own, ours = design.cost.two_qubit_gates, design.noiseless_fidelity
    cheaper = [(own - gates, theirs) for gates, theirs in rivals if gates < own and theirs > 0]
    if not cheaper or any(theirs >= ours for _, theirs in cheaper):
        return None
    return min(-math.expm1(math.log(theirs / ours) / extra) for extra, theirs in cheaper)


def _shots(candidate: Candidate) -> typed.ShotCount | None:
    if candidate.layered.shots is not None:
        return typed.ShotCount(int(candidate.layered.shots), "given")
    queries = candidate.queries
    if isinstance(queries, PaperPlan) and queries.recipe.method == "poly":
        return typed.ShotCount(shots_needed(candidate.problem, queries), "estimate")
    return None
