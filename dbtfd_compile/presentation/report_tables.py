"""The tables and sentences that describe one report."""

from collections.abc import Sequence

from dbtfd_compile.presentation.text import (
    GATE_NAMES,
    Table,
    count,
    counted,
    duration,
    figure,
    listing,
    probability,
    shares,
    words,
)
from dbtfd_compile.result import Report

_STATES = {"tfd": "thermofield double", "gibbs": "Gibbs state"}

_PAIRS_NOTE = "Ours are layers of fitted gates, so the two counts differ in kind."
USEFUL_RATE_NOTE = (
    "That gate error is all noise per two-qubit gate, with one-qubit gates and idling: "
    "more than a device's quoted error."
)


def subject(report: Report) -> str:
    problem = report["problem"]
    return f"{problem['name']} at β = {figure(problem['beta'], 6)}"


def gate_name(report: Report) -> str:
    gate = report["target"]["two_qubit_gate"]
    return GATE_NAMES.get(gate, str(gate))


def meets_epsilon(report: Report) -> bool | None:
    """None where no ε was enforced."""
    epsilon = report["problem"]["epsilon"]
    return None if epsilon is None else bool(report["error"]["total"] <= epsilon)


def error_sentence(report: Report) -> str:
    problem, error = report["problem"], report["error"]
    state = _STATES[problem["goal"]] if report["qubits"]["copy"] else "target state"
    gates = counted(report["resources"]["two_qubit_gates"], f"{gate_name(report)} gate")
    qubits = counted(report["resources"]["qubits"], "qubit")
    epsilon = f"ε = {figure(problem['epsilon'])}"
    endings = {
        None: ". No ε was enforced.",
        True: f", within {epsilon}.",
        False: f", above {epsilon}.",
    }
    return (
        f"With {gates} on {qubits} of {report['target']['name']}, the {state} has error "
        f"{figure(error['total'])} ({error['basis']}){endings[meets_epsilon(report)]}"
    )


def stage_table(report: Report) -> Table:
    rows = [(stage["name"], stage["summary"]) for stage in report.get("stages", [])]
    chosen = {"method": report["method"], **report.get("settings", {})}
    chosen.pop("estimated_cz", None)  # The planner's guess, which the exact count supersedes.
    settings = listing(chosen)
    return Table("Stages", ("", ""), "ll", rows, [f"Settings: {settings}."])


def error_table(report: Report) -> Table:
    error, epsilon = report["error"], report["problem"]["epsilon"]
    entries = [(words(name), part["value"], part["basis"]) for name, part in error["parts"].items()]
    entries.append(("total", error["total"], error["basis"]))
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
    resources, registers = report["resources"], report["qubits"]
    most = "at most " if resources.get("basis") == "bound" else ""
    split = ", ".join(f"{len(registers[role])} {role}" for role in ("system", "copy", "ancilla"))
    rows = [
        ("qubits", count(resources["qubits"]), split),
        ("two-qubit gates", count(resources["two_qubit_gates"]), gate_name(report)),
        ("one-qubit gates", most + count(resources["one_qubit_gates"]), ""),
        ("depth", most + count(resources["depth"]), "moments"),
        ("two-qubit depth", most + count(resources["two_qubit_depth"]), ""),
        ("duration", most + duration(resources["duration_ns"]), ""),
    ]
    if shots := report.get("shots"):
        rows.append(("shots", count(shots["total"]), shots["basis"]))
    return Table("Cost", ("", "", ""), "lrl", rows)


def gates_by_stage_table(report: Report) -> Table:
    by_stage = report["resources"]["by_stage"]
    total = sum(by_stage.values()) or 1
    rows = [(words(name), count(gates), f"{gates / total:.0%}") for name, gates in by_stage.items()]
    columns = ("Stage", f"{gate_name(report)} gates", "Share")
    return Table("Cost by stage", columns, "lrr", rows, bars=shares(list(by_stage.values())))


def query_table(report: Report) -> Table:
    queries, paper, pairs = report["queries"], report.get("paper"), has_pair_reflections(report)
    reflections = counted(queries["reflections"], "pair reflection" if pairs else "reflection")
    kinds = f"{counted(queries['evolutions'], 'evolution')}, {reflections}"
    if query_count(report) is None:
        kinds = "not built from queries"
    rows = [(f"this circuit ({report['method']})", count(query_count(report)), kinds)]
    notes = [_PAIRS_NOTE] if pairs and query_count(report) else []
    if paper:
        recipe = f"k = {paper['steps']}, m = {paper['order']}, error {figure(paper['error'])}"
        recipe += f" ({paper['basis']})" if "basis" in paper else ""
        rows.append(("the paper's poly", count(paper["queries"]), recipe))
    else:
        rows.append(("the paper's poly", count(None), "no program within reach"))
    return Table("Queries", ("", "", ""), "lrl", rows, notes)


def has_pair_reflections(report: Report) -> bool:
    return bool(report.get("settings", {}).get("reflection") == "pairs")


def query_count(report: Report) -> int | None:
    """None for the methods whose circuits are not evolutions and reflections."""
    if report["method"] in ("exact", "varqite"):
        return None
    return int(report["queries"]["evolutions"] + report["queries"]["reflections"])


def noise_table(report: Report) -> Table:
    noise = report.get("noise") or {}
    fidelities = {
        "predicted_fidelity": "predicted fidelity",
        "bell_pair_fidelity": "Bell pairs alone",
    }
    rows = [
        (label, probability(noise[key]), "estimate")
        for key, label in fidelities.items()
        if noise.get(key) is not None
    ]
    notes = [] if rows else ["The target has no calibration, so no fidelity is predicted."]
    if (rate := noise.get("useful_error_rate")) is not None:
        rows.append(("useful if gate error is below", figure(rate, 2), "estimate"))
        notes.append(USEFUL_RATE_NOTE)
    return Table("On the device", ("", "", ""), "lrl", rows, notes)


def fault_tolerant_table(report: Report) -> Table:
    cost = report.get("fault_tolerant")
    if not cost:
        return Table("Fault-tolerant cost", (), "", [])
    each = f"{cost['t_per_rotation']} T each, to {figure(cost['synthesis_precision'], 2)}"
    rows = [
        ("logical qubits", count(cost["logical_qubits"]), ""),
        ("Toffolis", count(cost["toffolis"]), ""),
        ("rotations", count(cost["rotations"]), each if cost["rotations"] else ""),
        ("T gates in all", count(cost["t_gates"]), cost["basis"]),
    ]
    source = "which is what ε leaves" if cost["within_epsilon"] else "on top of the stated error"
    note = f"Synthesis may add an error of {figure(cost['synthesis_budget'], 2)}, {source}."
    return Table("Fault-tolerant cost", ("", "", ""), "lrl", rows, [note])


def analysis_table(report: Report) -> Table:
    rows = [
        (row["name"], _amount(row["bound"]), _amount(row["measured"]), row["note"])
        for row in report.get("analysis") or []
    ]
    return Table("The paper's bounds", ("Result", "Bound", "Measured", "Note"), "lrrl", rows)


def _amount(value: float | None) -> str:
    return count(value) if isinstance(value, int) else figure(value)


def warnings_by_target(reports: Sequence[Report]) -> list[str]:
    """Each distinct warning once, with the names of the targets that it is about."""
    targets: dict[str, list[str]] = {}
    for report in reports:
        for warning in report.get("warnings", []):
            targets.setdefault(warning, []).append(report["target"]["name"])
    return [
        warning if all(name in warning for name in names) else f"{', '.join(names)}: {warning}"
        for warning, names in targets.items()
    ]
