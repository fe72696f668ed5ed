"""What a report warns of."""

from collections.abc import Iterator

from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.decomposition.assembly import reflection_cost
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.passes.ir.program import Reflect
from dbtfd_compile.passes.stages import Pipeline
from dbtfd_compile.passes.trotter.counting import StandInPlan
from dbtfd_compile.reporting.text import count, duration
from dbtfd_compile.resources.model_limits import OversizedModel
from dbtfd_compile.selection.designs import ENERGY_TOLERANCE, Design
from dbtfd_compile.selection.findings import Findings
from dbtfd_compile.selection.offers import ensemble_offer, shallow_offer
from dbtfd_compile.selection.rivals import noisy_fidelity
from dbtfd_compile.targets.google import ENGINE_MOMENTS, ENGINE_NS, may_be_googles
from dbtfd_compile.targets.target import Target

_CLEARLY_WORSE = 0.995  # Predictions are no finer than this, so a nearer tie gets no warning.
_FAR_SHORTER = 10  # With no calibration, a shallow circuit is worth naming at this factor in gates.


def input_caveats(hamiltonian: Hamiltonian | OversizedModel, target: Target) -> list[str]:
    """Sentences on what was set aside or assumed in reading the two."""
    if isinstance(hamiltonian, OversizedModel):
        return list(target.caveats)
    return [*caveats(hamiltonian.origin), *target.caveats]


def warnings_for(findings: Findings) -> Iterator[str]:
    """Sentences that the user should read."""
    design, options = findings.design, findings.options
    problem, plan = design.candidate.problem, design.candidate.layered
    yield from input_caveats(problem.hamiltonian, design.target)
    yield from options.unused(builds_circuit=design.circuit is not None).values()
    if options.pipeline != Pipeline():
        yield "A stage was replaced, and the stated error takes it on trust. `verify` checks it."
    yield from _on_noise(findings)
    yield from _on_size(design, options)
    is_too_deep = False
    if (shallow := findings.shallow) and (is_too_deep := _would_run_better(shallow, design)):
        yield shallow_offer(shallow, options)
    if is_too_deep or (problem.goal == "gibbs" and design.cost.two_qubit_gates):
        yield from filter(None, [ensemble_offer(problem, options)])
    if options.epsilon == "auto":
        yield (
            "For the best noisy fidelity, this accepts a noiseless error of "
            f"{plan.error.value:.3g}."
        )
        if not design.candidate.holds_energy:
            yield _on_energy(design)
        if not design.joins_sites:
            yield _why_sites_are_apart(findings)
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


def _on_noise(findings: Findings) -> Iterator[str]:
    design, baseline, rival = findings.design, findings.baseline, findings.rival
    problem, ours = design.candidate.problem, design.predicted_fidelity
    if ours is None or not problem.start.has_copy:
        return
    names = {rival: rival.candidate.layered.note, baseline: "Bell pairs alone"}
    better = [each for each in reversed(names) if ours < _CLEARLY_WORSE * noisy_fidelity(each)]
    if better:
        kind = "Gibbs fidelity" if problem.goal == "gibbs" else "fidelity"
        takes_auto = findings.options.methods[-1].has_rough_plans
        how = "" if takes_auto else ", with the default method and its options,"
        remedy = f"--epsilon auto{how} finds the best that the device allows."
        if findings.options.epsilon == "auto":
            remedy = "It was chosen because its energy is right without noise."
        yield (
            f"On {design.target.name} this circuit is predicted to do worse than "
            f"{' or '.join(names[each] for each in better)}: {kind} {ours:.3g} against "
            f"{' and '.join(f'{noisy_fidelity(each):.3g}' for each in better)}. {remedy}"
        )


def _would_run_better(shallow: Design, design: Design) -> bool:
    if design.predicted_fidelity is None:
        return _FAR_SHORTER * shallow.cost.two_qubit_gates < design.cost.two_qubit_gates
    return design.predicted_fidelity < _CLEARLY_WORSE * noisy_fidelity(shallow)


def _on_energy(design: Design) -> str:
    off = design.candidate.energy_error
    found = "may be far off" if off is None else f"is {off:.1%} off"
    return (
        f"Even without noise this circuit's energy {found}, which mitigation cannot mend. "
        f"No circuit within {ENERGY_TOLERANCE:.0%} came near its fidelity. For the right energy, "
        "give a number for ε."
    )


def _on_size(design: Design, options: Options) -> Iterator[str]:
    remedy = f"{'Use fewer steps' if options.steps else 'Raise ε'}, or choose another method."
    cost, on_engine = design.cost, may_be_googles(design.target)
    most = "" if cost.exact else "up to "
    if on_engine and cost.depth > ENGINE_MOMENTS:
        yield (
            f"Quantum Engine takes at most {ENGINE_MOMENTS:,} moments, and this circuit has "
            f"{most}{count(cost.depth)}. {remedy}"
        )
    elif on_engine and cost.duration_ns > ENGINE_NS:
        yield (
            f"Quantum Engine advises circuits of at most about {duration(ENGINE_NS)}, and this "
            f"one takes {most}{duration(cost.duration_ns)}. {remedy}"
        )
    if isinstance(design.candidate.layered, StandInPlan):
        yield (
            "This program has too many angles to synthesise. Its gates were counted with ordinary "
            "angles in their place, so the counts are estimates."
        )


def _why_sites_are_apart(findings: Findings) -> str:
    if findings.tried:
        tried = counted(findings.tried, "circuit")
        return f"No gate between sites is worth its noise on this device, in the {tried} tried."
    if findings.obstacle:
        return f"No circuit with gates between sites was tried. {findings.obstacle}"
    return "The best circuit that was found needs no gate between sites."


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
