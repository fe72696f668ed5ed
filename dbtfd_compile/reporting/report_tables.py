"""The tables and sentences that describe one report."""

from collections.abc import Sequence

from msgspec.structs import asdict

from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.reporting.report import Answer, Claim, Report, SampleFacts
from dbtfd_compile.reporting.text import (
    Table,
    count,
    duration,
    figure,
    listing,
    probability,
    shares,
    words,
)
from dbtfd_compile.reporting.verification_tables import with_error
from dbtfd_compile.targets.gate_sets import gate_label

_STATES = {"tfd": "thermofield double", "gibbs": "Gibbs state"}

_SAID_ELSEWHERE = ("method", "reflection", "estimated_cz")
_UNCALIBRATED = "The target has no calibration, so no fidelity is predicted."
USEFUL_RATE_NOTE = (
    "That gate error is all noise per two-qubit gate, with one-qubit gates and idling: "
    "more than a device's quoted error."
)


def subject(report: Answer | Claim) -> str:
    problem = report.problem
    fixed = "" if problem.particles is None else f", with {counted(problem.particles, 'particle')}"
    return f"{problem.name} at β = {figure(problem.beta, 6)}{fixed}"


def gate_name(report: Report) -> str:
    return gate_label(report.target.two_qubit_gate)


def error_sentence(report: Report) -> str:
    problem, error = report.problem, report.error
    state = _STATES[problem.goal] if report.qubits.copy or report.ensemble else "target state"
    gates = counted(report.resources.two_qubit_gates, f"{gate_name(report)} gate")
    qubits = counted(report.resources.qubits, "qubit")
    epsilon = f"ε = {figure(problem.epsilon)}"
    endings = {
        None: ". No ε was enforced.",
        True: f", within {epsilon}.",
        False: f", above {epsilon}.",
    }
    return (
        f"With {gates} on {qubits} of {report.target.name}, the {state} has error "
        f"{figure(error.total)} ({error.basis}){endings[report.meets_epsilon]}"
    ) + (f" {_on_sample(report.ensemble)}" if report.ensemble else "")


def _on_sample(sample: SampleFacts) -> str:
    return (
        f"Its {count(sample.members)} members are a sample of that state, which adds a standard "
        f"error of {figure(sample.energy_stderr, 2)} to an energy of {figure(sample.energy, 4)}."
    )


def sample_table(report: Report) -> Table:
    """It is empty unless the report is of an ensemble."""
    rows = []
    if sample := report.ensemble:
        energy = with_error({"value": sample.energy, "stderr": sample.energy_stderr})
        fit = with_error({"value": report.error.total, "stderr": sample.error_stderr})
        rows = [
            ("members", count(sample.members), f"in {sample.groups} independent groups"),
            ("draws", count(sample.draws), f"by {sample.drawn_by}"),
            ("autocorrelation", figure(sample.autocorrelation, 2), "draws for an independent one"),
            ("error of the fit", fit, report.error.basis),
            ("energy", energy, f"of the cooled states, {report.error.basis}"),
        ]
    note = (
        "In brackets is the sample's standard error, which falls as 1/√members. ε does not hold it."
    )
    return Table("The sample", ("", "", ""), "lrl", rows, [note])


def stage_table(report: Report) -> Table:
    rows = [(stage.name, stage.summary) for stage in report.stages]
    chosen = {key: value for key, value in report.settings.items() if key not in _SAID_ELSEWHERE}
    settings = listing({"method": report.method, **chosen})
    return Table("Stages", ("", ""), "ll", rows, [f"Settings: {settings}."])


def error_table(report: Report) -> Table:
    error, epsilon = report.error, report.problem.epsilon
    shown = {"tuning": "fit"} if report.method == "pairs" else {}
    entries = [
        (words(shown.get(name, name)), part.value, part.basis) for name, part in error.parts.items()
    ]
    entries.append(("total", error.total, error.basis))
    if epsilon is not None:
        entries.append(("ε", epsilon, "allowed"))
    return Table(
        "Error budget",
        ("Source", "Distance", "Basis"),
        "lrl",
        [(name, figure(value), basis) for name, value, basis in entries],
        ["Without device noise. The parts need not add up to the total."],
        shares([value for _, value, _ in entries]),
    )


def cost_table(report: Report) -> Table:
    resources, registers = report.resources, report.qubits
    most = "at most " if resources.basis == "bound" else ""
    split = ", ".join(f"{len(qubits)} {role}" for role, qubits in asdict(registers).items())
    rows = [
        ("qubits", count(resources.qubits), split),
        ("two-qubit gates", count(resources.two_qubit_gates), gate_name(report)),
        ("one-qubit gates", most + count(resources.one_qubit_gates), ""),
        ("depth", most + count(resources.depth), "moments"),
        ("two-qubit depth", most + count(resources.two_qubit_depth), ""),
        ("duration", most + duration(resources.duration_ns), ""),
    ]
    if shots := report.shots:
        rows.append(("shots", count(shots.total), shots.basis))
    return Table("Cost", ("", "", ""), "lrl", rows)


def gates_by_stage_table(report: Report) -> Table:
    by_stage = report.resources.by_stage
    total = sum(by_stage.values()) or 1
    rows = [(words(name), count(gates), f"{gates / total:.0%}") for name, gates in by_stage.items()]
    columns = ("Stage", f"{gate_name(report)} gates", "Share")
    return Table("Cost by stage", columns, "lrr", rows, bars=shares(list(by_stage.values())))


def query_table(report: Report) -> Table:
    queries, paper = report.queries, report.paper
    kinds = "fitted gates, and no queries"
    if report.query_count is not None:
        kinds = f"{counted(queries.evolutions, 'evolution')}, "
        kinds += counted(queries.reflections, "reflection")
    rows = [(f"this circuit ({report.method})", count(report.query_count), kinds)]
    if paper:
        recipe = f"k = {paper.steps}, m = {paper.order}, error {figure(paper.error)}"
        rows.append(("the paper's poly", count(paper.queries), f"{recipe} ({paper.basis})"))
    elif report.paper_sought and report.problem.epsilon is not None:
        rows.append(("the paper's poly", count(None), "no program within reach"))
    return Table("Queries", ("", "", ""), "lrl", rows)


def fidelity_name(report: Answer) -> str:
    if report.method == "ensemble":
        return "fidelity of a member"
    return "Gibbs fidelity" if report.problem.goal == "gibbs" else "fidelity"


def noise_sentence(report: Report) -> str:
    noise, depth = report.noise, count(report.resources.two_qubit_depth)
    if noise.predicted_fidelity is None:
        return f"Its two-qubit depth is {depth}. {_UNCALIBRATED}"
    rival = f", where Bell pairs alone have {probability(noise.bell_pair_fidelity)}"
    return (
        f"Its two-qubit depth is {depth}, and its {fidelity_name(report)} under noise "
        f"{probability(noise.predicted_fidelity)} (estimate){'' if report.ensemble else rival}."
    )


def noise_table(report: Report) -> Table:
    noise = report.noise
    fidelities = {
        f"predicted {fidelity_name(report)}": noise.predicted_fidelity,
        "Bell pairs alone": noise.bell_pair_fidelity,
    }
    rows = [
        (label, probability(value), "estimate")
        for label, value in fidelities.items()
        if value is not None
    ]
    notes = [] if rows else [_UNCALIBRATED]
    if (rate := noise.useful_error_rate) is not None:
        rows.append(("useful if gate error is below", figure(rate, 2), "estimate"))
        notes.append(USEFUL_RATE_NOTE)
    return Table("On the device", ("", "", ""), "lrl", rows, notes)


def fault_tolerant_table(report: Report) -> Table:
    cost = report.fault_tolerant
    each = f"{cost.t_per_rotation} T each, to {figure(cost.synthesis_precision, 2)}"
    rows = [
        ("logical qubits", count(cost.logical_qubits), ""),
        ("Toffolis", count(cost.toffolis), ""),
        ("rotations", count(cost.rotations), each if cost.rotations else ""),
        ("T gates in all", count(cost.t_gates), cost.basis),
    ]
    source = "which is what ε leaves" if cost.within_epsilon else "on top of the stated error"
    note = f"Synthesis may add an error of {figure(cost.synthesis_budget, 2)}, {source}."
    return Table("Fault-tolerant cost", ("", "", ""), "lrl", rows, [note])


def analysis_table(report: Report) -> Table:
    rows = [
        (row.name, _amount(row.bound), _amount(row.measured), row.note) for row in report.analysis
    ]
    return Table("The paper's bounds", ("Result", "Bound", "Measured", "Note"), "lrrl", rows)


def _amount(value: float | None) -> str:
    return count(value) if isinstance(value, int) else figure(value)


def warnings_by_target(reports: Sequence[Answer]) -> list[str]:
    """Each distinct warning once, with the names of the targets that it is about."""
    targets: dict[str, list[str]] = {}
    for report in reports:
        for warning in report.warnings if isinstance(report, Report) else report.caveats:
            targets.setdefault(warning, []).append(report.target.name)
    caveats = {caveat for report in reports for caveat in report.caveats}
    return [
        warning
        if warning in caveats or all(name in warning for name in names)
        else f"{', '.join(names)}: {warning}"
        for warning, names in targets.items()
    ]
