"""The sentences of a report: what each stage did, and what the user should be warned of."""

from dbtfd_compile.options import Options
from dbtfd_compile.passes.backend.decomposition import reflection_cost
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.result import Report


def stage_summaries(report: Report, problem: Problem) -> list[dict[str, str]]:
    resources, by_stage = report["resources"], report["resources"]["by_stage"]
    density, shift = problem.density, problem.hamiltonian.constant
    gates, added = resources["two_qubit_gates"], by_stage["routing"]
    stages = [
        (
            "TFD preparation" if problem.start.vector is None else "Start state",
            f"{_count(problem.hamiltonian.n_qubits, 'qubit')}, energies from "
            f"{density.e_min + shift:.6g} to {density.e_max + shift:.6g} ({density.method})",
        ),
        *_planning(report),
        (
            "Decomposition",
            f"{_count(gates - added, 'two-qubit gate')}, "
            f"{_count(len(report['qubits']['ancilla']), 'ancilla')}",
        ),
        (
            "Placement and routing",
            f"{resources['qubits']} qubits of {report['target']['name']}, "
            + (f"{_count(added, 'gate')} added" if added > 0 else "no swaps"),
        ),
        (
            "Native lowering",
            f"{gates:,} {report['target']['two_qubit_gate']} in "
            f"{'' if resources['basis'] == 'exact' else 'at most '}"
            f"{_count(resources['depth'], 'moment')}",
        ),
    ]
    return [{"name": name, "summary": summary} for name, summary in stages]


def _planning(report: Report) -> list[tuple[str, str]]:
    method, settings, queries = report["method"], report["settings"], report["queries"]
    evolutions = _count(queries["evolutions"], "evolution")
    if method == "exact":
        return [("Synthesis", "the state's Schmidt form")]
    if method == "varqite":
        return [("VarQITE", f"{settings['layers']} layers, {settings['steps']} time steps")]
    if settings["reflection"] == "pairs":
        reflections = _count(queries["reflections"], "pair reflection")
        return [("Tuning", f"{evolutions} and {reflections}, fitted to the simulated state")]
    program = f"{evolutions} and {_count(queries['reflections'], 'reflection')}"
    order = settings.get("trotter_order")
    trotter = [("Trotterization", f"order {order}")] if queries["evolutions"] and order else []
    if method == "tuned":
        return [("Tuning", program), *trotter]
    steps = settings["steps"]
    roots = [("Polynomial to roots", f"{settings['polynomial']}, degree {steps}")]
    return [
        *(roots if method == "poly" else []),
        ("Double-bracket unrolling", _count(steps, "step")),
        ("Product-formula expansion", f"order {settings['order']}: {program}"),
        *trotter,
    ]


def warnings_for(report: Report, problem: Problem, options: Options) -> list[str]:
    error, noise = report["error"]["total"], report["noise"]
    ours, bell_pairs = noise["predicted_fidelity"], noise["bell_pair_fidelity"]
    warnings = []
    if ours is not None and ours < bell_pairs and problem.start.vector is None:
        warnings.append(
            f"On {report['target']['name']} this circuit is predicted to do worse than Bell pairs "
            f"alone: fidelity {ours:.2g} against {bell_pairs:.2g}. "
            "--epsilon auto finds the best that the device allows."
        )
    if ours is not None and problem.goal == "gibbs":
        warnings.append(
            "Under the goal gibbs, the predicted fidelity is with the purification that the "
            "circuit aims at. The Gibbs state's own fidelity is higher."
        )
    if options.epsilon == "auto":
        warnings.append(
            f"For the best noisy fidelity, this accepts a noiseless error of {error:.3g}."
        )
        if not report["queries"]["reflections"]:
            warnings.append("No reflection is worth its noise on this device.")
    elif error > problem.epsilon:
        warnings.append(
            f"The error is {error:.3g}, above ε = {problem.epsilon:g}, which is not enforced when "
            "steps or order are forced."
        )
    if _wants_an_ancilla(report, problem):
        warnings.append(
            "With no room for an ancilla, each reflection takes over twice the gates. If the "
            f"device allows, give --max-qubits {problem.start.width + 1} or more."
        )
    if ensemble := problem.hamiltonian.origin.get("ensemble"):
        warnings.append(f"The ensemble is {ensemble}.")
    return warnings


def _wants_an_ancilla(report: Report, problem: Problem) -> bool:
    is_global = report["settings"].get("reflection") == "global"
    if not (is_global and report["queries"]["reflections"]) or report["qubits"]["ancilla"]:
        return False
    strings = [string for string, _ in problem.hamiltonian.terms]
    without, with_one = (
        reflection_cost(problem.start, strings, max_qubits=problem.start.width + room)
        for room in (0, 1)
    )
    return without > 2 * with_one


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
