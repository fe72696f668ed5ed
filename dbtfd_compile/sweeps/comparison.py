"""One problem on one target by every method, counted in a common gate set."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from dbtfd_compile.errors import DbtfdError, InputError, NotMetError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.problem import Progress, silent
from dbtfd_compile.passes.methods import METHODS
from dbtfd_compile.reporting.report import Refusal, Report, stored_method
from dbtfd_compile.reporting.study_tables import STORED_ROW_NAMES
from dbtfd_compile.resources.advice import input_caveats
from dbtfd_compile.resources.estimation import estimate_answers
from dbtfd_compile.resources.model_limits import (
    OversizedModel,
    at_finite_beta,
    read_unless_oversized,
)
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target

COMPARISON_VERSION = 1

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
        hamiltonian: As for `compile_tfd`.
        beta: The inverse temperature, in the inverse of H's units.
        epsilon: The error allowed.
        target: As for `compile_tfd`.
        progress: Told which method is under way.
        **options: Other keywords of `compile_tfd`. Each goes to the methods that it applies to.

    Returns:
        `rows`, one for each method, and the name of the `cheapest`, or None if none meets ε. A
        method that cannot do the job has a `status` other than `ok`, and a `message`.
    """

    if isinstance(epsilon, str):
        raise InputError("Methods are compared at one ε. Give a number between 0 and 1.")
    if fixed := sorted({"method", "reflection"} & options.keys()):
        raise InputError(f"compare tries every {fixed[0]}. Leave that option out.")
    exclude = options.pop("exclude", ())
    # An ensemble is no thermofield double, so it joins only if the system is all that counts.
    if any(options.get(name) is not None for name in ("members", "particles")):
        options["goal"] = options.get("goal") or "gibbs"
    methods = [
        each for each in METHODS.names if each != "ensemble" or options.get("goal") == "gibbs"
    ]
    applying = options_by_method(methods, {**options, "epsilon": epsilon})
    operator, device = read_unless_oversized(hamiltonian), as_target(target, exclude=exclude)
    operator, beta = at_finite_beta(operator, beta, epsilon)

    rows = []
    for done, (method, chosen) in enumerate(applying.items()):
        progress(f"Estimating {method}", done / len(applying))
        row = estimate_row(operator, beta, device, {**chosen, "method": method})
        names = {"name": STORED_ROW_NAMES.get(method, method), "method": stored_method(method)}
        meets = row["status"] == "ok" and row["error"] <= float(epsilon)
        rows.append({**names, "meets_epsilon": meets, **row})
    meeting = [row for row in rows if row["meets_epsilon"]]
    cheapest = min(meeting, key=lambda row: (row["two_qubit_gates"], row["depth"]), default=None)
    return {
        "format_version": COMPARISON_VERSION,
        "problem": {"name": operator.name, "beta": float(beta), "epsilon": float(epsilon)},
        "target": device.name,
        "rows": rows,
        "cheapest": cheapest["name"] if cheapest else None,
        "caveats": [*input_caveats(operator, device), *unused_by_all(applying)],
    }


def options_by_method(
    methods: Sequence[str], options: Mapping[str, Any]
) -> dict[str, dict[str, Any]]:
    """For each method, the options that apply to it. One that applies to none is an error.

    `particles` asks for another state, so every method gets it, and must take it or refuse.
    """

    chosen: dict[str, dict[str, Any]] = {method: {} for method in methods}
    for name, value in options.items():
        refusals = []
        for method, accepted in chosen.items():
            try:
                Options.from_keywords({"method": method, name: value})
                accepted[name] = value
            except InputError as error:
                refusals.append(error)
                accepted |= {name: value} if name == "particles" else {}
        if len(refusals) == len(chosen):
            raise refusals[0]
    return chosen


def unused_by_all(applying: Mapping[str, Mapping[str, Any]]) -> list[str]:
    """A sentence for each option of `options_by_method` that no method's estimate uses."""
    used: set[str] = set()
    unused: dict[str, str] = {}
    for method, options in applying.items():
        with suppress(InputError):  # The method's row says what is wrong.
            chosen = Options.from_keywords({**options, "method": method})
            idle = chosen.unused(builds_circuit=False)
            used |= options.keys() - idle
            unused |= idle
    return [sentence for name, sentence in unused.items() if name not in used]


def estimate_row(
    hamiltonian: Hamiltonian | OversizedModel,
    beta: float,
    target: Target,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """One estimate as a flat row: `status`, `message` and `FIGURES`, which are null on failure."""

    try:
        (report,) = estimate_answers(hamiltonian, beta, [target], Options.from_keywords(options))
    except DbtfdError as error:
        return failed_row("not_met" if isinstance(error, NotMetError) else "refused", str(error))
    if isinstance(report, Refusal):
        return failed_row(report.status, report.message)
    return report_row(report)


def failed_row(status: str, message: str) -> dict[str, Any]:
    return {"status": status, "message": message, **dict.fromkeys(FIGURES)}


def report_row(report: Report) -> dict[str, Any]:
    resources = report.resources
    return {
        "status": "ok",
        "message": None,
        "error": report.error.total,
        "error_basis": report.error.basis,
        "qubits": resources.qubits,
        "queries": report.queries.evolutions + report.queries.reflections,
        "two_qubit_gates": resources.two_qubit_gates,
        "one_qubit_gates": resources.one_qubit_gates,
        "depth": resources.depth,
        "duration_ns": resources.duration_ns,
        "depth_basis": resources.basis,
        "shots": report.shots.total if report.shots else None,
        "predicted_fidelity": report.noise.predicted_fidelity,
        "t_gates": report.fault_tolerant.t_gates,
        "paper_queries": report.paper.queries if report.paper else None,
    }
