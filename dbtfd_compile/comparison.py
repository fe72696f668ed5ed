"""One problem on one target by every method, counted in a common gate set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import DbtfdError, InputError, NotMetError
from dbtfd_compile.passes.problem import Progress, silent
from dbtfd_compile.result import Report

if TYPE_CHECKING:
    from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
    from dbtfd_compile.targets.catalog import TargetSource
    from dbtfd_compile.targets.target import Target

COMPARISON_VERSION = 1

METHODS: Mapping[str, Mapping[str, str]] = {
    "tuned (global)": {"method": "tuned", "reflection": "global"},
    "tuned (pairs)": {"method": "tuned", "reflection": "pairs"},
    "poly": {"method": "poly"},
    "vanilla": {"method": "vanilla"},
    "varqite": {"method": "varqite"},
    "exact": {"method": "exact"},
}

FIGURES = (
    "error",
    "error_basis",
    "qubits",
    "queries",
    "two_qubit_gates",
    "one_qubit_gates",
    "depth",
    "duration_ns",
    "depth_basis",
    "shots",
    "predicted_fidelity",
    "t_gates",
    "paper_queries",
)


def compare(
    hamiltonian: object,
    *,
    beta: float,
    epsilon: float = 0.01,
    target: TargetSource = "willow",
    progress: Progress = silent,
    **options: Any,
) -> dict[str, Any]:
    """Estimate every method, and name the one that meets ε with the fewest two-qubit gates.

    Args:
        options: Other keywords of `compile_tfd`. Each goes to the methods that it applies to.

    Returns:
        `rows`, one for each of `METHODS`, and the name of the `cheapest`, or None if none meets ε.
        A method that cannot do the job has a `status` other than `ok`, and a `message`.
    """
    from dbtfd_compile.hamiltonians.convert import as_hamiltonian
    from dbtfd_compile.passes.preparation import check_beta
    from dbtfd_compile.targets.catalog import as_target

    if isinstance(epsilon, str):
        raise InputError("Methods are compared at one ε. Give a number between 0 and 1.")
    if chosen := sorted({"method", "reflection"} & options.keys()):
        raise InputError(f"compare tries every {chosen[0]}. Leave that option out.")
    check_beta(beta)
    exclude = options.pop("exclude", ())
    methods = [choice["method"] for choice in METHODS.values()]
    applying = options_by_method(methods, {**options, "epsilon": epsilon})
    operator, device = as_hamiltonian(hamiltonian), as_target(target, exclude=exclude)

    rows = []
    for done, (name, choice) in enumerate(METHODS.items()):
        progress(f"Estimating {name}", done / len(METHODS))
        row = estimate_row(operator, device, {**applying[choice["method"]], **choice, "beta": beta})
        meets = row["status"] == "ok" and row["error"] <= float(epsilon)
        rows.append({"name": name, "method": choice["method"], "meets_epsilon": meets, **row})
    meeting = [row for row in rows if row["meets_epsilon"]]
    cheapest = min(meeting, key=lambda row: (row["two_qubit_gates"], row["depth"]), default=None)
    return {
        "format_version": COMPARISON_VERSION,
        "problem": {"name": operator.name, "beta": float(beta), "epsilon": float(epsilon)},
        "target": device.name,
        "rows": rows,
        "cheapest": cheapest["name"] if cheapest else None,
    }


def options_by_method(
    methods: Sequence[str], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each method, the options that apply to it. One that applies to none is an error."""
    from dbtfd_compile.options import Options

    chosen: dict[str, dict[str, Any]] = {method: {} for method in methods}
    for name, value in options.items():
        refusals = []
        for method, accepted in chosen.items():
            try:
                Options.from_keywords({"method": method, name: value})
                accepted[name] = value
            except InputError as error:
                refusals.append(error)
        if len(refusals) == len(chosen):
            raise refusals[0]
    return chosen


def estimate_row(
    hamiltonian: Hamiltonian, target: Target, options: Mapping[str, Any]
) -> dict[str, Any]:
    """One estimate as a flat row: `status`, `message` and `FIGURES`, which are null on failure."""
    from dbtfd_compile.estimation import estimate

    try:
        (report,) = estimate(hamiltonian, targets=[target], **options)
    except DbtfdError as error:
        return failed_row("not_met" if isinstance(error, NotMetError) else "refused", str(error))
    if report["status"] != "ok":
        return failed_row(report["status"], report["message"])
    return {"status": "ok", "message": None, **_figures(report)}


def failed_row(status: str, message: str) -> dict[str, Any]:
    return {"status": status, "message": message, **dict.fromkeys(FIGURES)}


def _figures(report: Report) -> dict[str, Any]:
    resources = report["resources"]
    return {
        "error": report["error"]["total"],
        "error_basis": report["error"]["basis"],
        "qubits": resources["qubits"],
        "queries": report["queries"]["evolutions"] + report["queries"]["reflections"],
        "two_qubit_gates": resources["two_qubit_gates"],
        "one_qubit_gates": resources["one_qubit_gates"],
        "depth": resources["depth"],
        "duration_ns": resources["duration_ns"],
        "depth_basis": resources["basis"],
        "shots": (report["shots"] or {}).get("total"),
        "predicted_fidelity": report["noise"]["predicted_fidelity"],
        "t_gates": report["fault_tolerant"]["t_gates"],
        "paper_queries": (report["paper"] or {}).get("queries"),
    }
