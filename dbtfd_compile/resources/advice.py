"""What a report warns of."""

from collections.abc import Iterator

from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.passes.decomposition.assembly import reflection_cost
from dbtfd_compile.passes.ir.program import Reflect
from dbtfd_compile.selection.designs import Design
from dbtfd_compile.selection.findings import Findings
from dbtfd_compile.targets.target import Target


def input_caveats(hamiltonian: Hamiltonian, target: Target) -> list[str]:
    """Sentences on what was set aside or assumed in reading the two."""
    return [*caveats(hamiltonian.origin), *target.caveats]


def warnings_for(findings: Findings) -> Iterator[str]:
    """Sentences that the user should read."""
    design, options = findings.design, findings.options
    problem, plan = design.candidate.problem, design.candidate.layered
    yield from input_caveats(problem.hamiltonian, design.target)
    ours, bell_pairs = design.predicted_fidelity, findings.baseline.predicted_fidelity
    if ours is not None and ours < (bell_pairs or 0.0) and problem.start.has_copy:
        yield (
            f"On {design.target.name} this circuit is predicted to do worse than Bell pairs "
            f"alone: fidelity {ours:.2g} against {bell_pairs:.2g}. "
            "--epsilon auto finds the best that the device allows."
        )
    if ours is not None and problem.goal == "gibbs":
        yield (
            "Under the goal gibbs, the predicted fidelity is with the purification that the "
            "circuit aims at. The Gibbs state's own fidelity is higher."
        )
    if options.epsilon == "auto":
        yield (
            "For the best noisy fidelity, this accepts a noiseless error of "
            f"{plan.error.value:.3g}."
        )
        if not plan.query_counts[1]:
            yield "No reflection is worth its noise on this device."
    elif plan.error.value > problem.epsilon:
        yield (
            f"The error is {plan.error.value:.3g}, above ε = {problem.epsilon:g}, which is not "
            "enforced when steps or order are forced."
        )
    if _wants_an_ancilla(design):
        yield (
            "With no room for an ancilla, each reflection takes over twice the gates. If the "
            f"device allows, give --max-qubits {problem.start.width + 1} or more."
        )
    if ensemble := problem.hamiltonian.origin.get("ensemble"):
        yield f"The ensemble is {ensemble}."


def _wants_an_ancilla(design: Design) -> bool:
    problem, leaves = design.candidate.problem, design.candidate.layered.program.leaf_counts
    if design.registers["ancilla"] or not any(isinstance(leaf, Reflect) for leaf in leaves):
        return False
    strings = [string for string, _ in problem.hamiltonian.terms]
    without, with_one = (
        reflection_cost(problem.start, strings, max_qubits=problem.start.width + room)
        for room in (0, 1)
    )
    return without > 2 * with_one
