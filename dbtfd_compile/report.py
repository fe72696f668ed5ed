"""The report on a design. docs/formats.md describes its keys."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import asdict
from typing import Any

from dbtfd_compile.analysis import bounds_for_report
from dbtfd_compile.designs import Design, design_for, require_room
from dbtfd_compile.errors import DeviceTooSmallError
from dbtfd_compile.fault_tolerant import fault_tolerant_cost
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.narrative import stage_summaries, warnings_for
from dbtfd_compile.options import Options
from dbtfd_compile.passes.backend.costs import logical_cost
from dbtfd_compile.passes.plans import LayeredPlan, QueryPlan
from dbtfd_compile.passes.program import Evolve, Reflect
from dbtfd_compile.passes.shot_models import shots_needed
from dbtfd_compile.passes.spectral import query_counts
from dbtfd_compile.result import REPORT_VERSION, Report
from dbtfd_compile.search import Search
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.target import Target, coordinates
from dbtfd_compile.weights import boltzmann_weights

_USUAL_TARGETS = ("willow", "weber", "rainbow")
_QUICK_TO_RETARGET = 1_500  # Two-qubit gates.


def report_head(hamiltonian: Hamiltonian, beta: float, options: Options, target: Target) -> Report:
    """What was asked for."""
    return {
        "format_version": REPORT_VERSION,
        "status": "ok",
        "problem": {
            "name": hamiltonian.name,
            "qubits": hamiltonian.n_qubits,
            "terms": len(hamiltonian.terms) + bool(hamiltonian.constant),
            "beta": float(beta),
            "epsilon": options.tolerance if options.enforced else None,
            "goal": options.goal,
            "seed": int(options.seed),
            "density": None,
        },
        "target": {
            "name": target.name,
            "qubits": len(target.qubits),
            "two_qubit_gate": target.two_qubit_gate,
            "calibrated": target.calibration is not None,
        },
        "method": options.chosen_method,
    }


def build_report(search: Search, design: Design) -> Report:
    problem, options = search.problem, search.options
    plan, queries = design.candidate.layered, design.candidate.queries
    paper = search.paper_reference
    report = report_head(problem.hamiltonian, problem.beta, options, design.target)
    report["problem"]["density"] = problem.density.method
    report |= {
        "settings": _settings(design, options),
        "qubits": {
            role: [coordinates(qubit) for qubit in qubits]
            for role, qubits in design.registers(problem).items()
        },
        "queries": _queries(plan),
        "schedule": _schedule(plan),
        "resources": _resources(design),
        "error": {
            "total": float(plan.error.value),
            "basis": plan.error.basis,
            "parts": {
                name: {"value": float(part.value), "basis": part.basis}
                for name, part in plan.parts.items()
            },
        },
        "paper": paper and _paper(paper),
        "noise": _noise(design, search.bell_pairs_on(design.target)),
        "shots": _shots(search, design),
        "weights": boltzmann_weights(problem, plan),
        "analysis": bounds_for_report(problem, queries, paper=paper),
    }
    report["fault_tolerant"] = fault_tolerant_cost(report)
    report["stages"] = stage_summaries(report, problem)
    report["warnings"] = warnings_for(report, problem, options)
    return report


def target_rows(design: Design, options: Options) -> list[dict[str, Any]]:
    """The same plan on Google's processors, for circuits small enough to route again at once."""
    rows = [_target_row(design)]
    if design.cost.two_qubit_gates > _QUICK_TO_RETARGET or not design.target.processor:
        return rows
    for target in (as_target(name) for name in _USUAL_TARGETS if name != design.target.name):
        try:
            require_room(design.candidate.layered.start.width, target, options)
            rows.append(_target_row(design_for(design.candidate, target, options)))
        except DeviceTooSmallError as error:
            rows.append({"name": target.name, "status": "too_small", "message": str(error)})
    return rows


def _target_row(design: Design) -> dict[str, Any]:
    return {
        "name": design.target.name,
        "status": "ok",
        "qubits": len(design.placed.layout),
        "two_qubit_gates": design.cost.two_qubit_gates,
        "depth": design.cost.depth,
        "duration_ns": design.cost.duration_ns,
        "predicted_fidelity": design.predicted_fidelity,
    }


def _settings(design: Design, options: Options) -> dict[str, object]:
    queries = design.candidate.queries
    settings = {**(queries.settings if queries else {}), **design.candidate.layered.settings}
    if options.chosen_method in ("tuned", "poly", "vanilla"):
        settings.setdefault("reflection", "global")
    return settings


def _queries(plan: LayeredPlan) -> dict[str, int]:
    roles: Counter[str] = Counter()
    for leaf, count in plan.program.leaf_counts.items():
        roles["reflection" if isinstance(leaf, Reflect) else leaf.role] += count
    return {"evolutions": roles["evolution"], "reflections": roles["reflection"]}


def _schedule(plan: LayeredPlan) -> list[list[object]] | None:
    if plan.queries is None or not plan.queries.is_flat:
        return None
    return [
        ["evolve", float(leaf.time)] if isinstance(leaf, Evolve) else ["reflect", float(leaf.angle)]
        for leaf, _ in plan.queries.unroll()
    ]


def _resources(design: Design) -> dict[str, Any]:
    cost = design.cost
    unrouted = design.unrouted
    by_stage = {"preparation": len(unrouted.start.steps), "evolutions": 0, "reflections": 0}
    for (block, inverse), count in unrouted.program.directed_counts.items():
        by_stage[block.stage] += count * len(unrouted.blocks[block, inverse].steps)
    added = cost.two_qubit_gates - unrouted.two_qubit_gates
    # A short circuit may save a few gates where its blocks meet. The largest stage gets the credit.
    by_stage[max(by_stage, key=by_stage.__getitem__)] += min(added, 0)
    return {
        "qubits": len(design.placed.layout),
        "two_qubit_gates": cost.two_qubit_gates,
        "one_qubit_gates": cost.one_qubit_gates,
        "depth": cost.depth,
        "two_qubit_depth": cost.two_qubit_depth,
        "duration_ns": cost.duration_ns,
        "basis": "exact" if cost.exact else "bound",
        "by_stage": by_stage | {"routing": max(added, 0)},
        "logical": asdict(logical_cost(design.logical)),
    }


def _paper(plan: QueryPlan) -> dict[str, object]:
    return {
        "queries": sum(query_counts(plan.program)),
        "steps": plan.settings["steps"],
        "order": plan.settings["order"],
        "error": float(plan.error.value),
        "basis": plan.error.basis,
    }


def _noise(design: Design, bell_pairs: Design) -> dict[str, float | None]:
    """With an error p per gate, G more gates pay while F·(1 - p)^G is above Bell pairs' F."""
    extra = design.cost.two_qubit_gates - bell_pairs.cost.two_qubit_gates
    ours, theirs = design.noiseless_fidelity, bell_pairs.noiseless_fidelity
    breaks_even = extra > 0 and 0 < theirs < ours
    return {
        "predicted_fidelity": design.predicted_fidelity,
        "bell_pair_fidelity": bell_pairs.predicted_fidelity,
        "useful_error_rate": -math.expm1(math.log(theirs / ours) / extra) if breaks_even else None,
    }


def _shots(search: Search, design: Design) -> dict[str, object] | None:
    plan, queries = design.candidate.layered, design.candidate.queries
    if search.options.shots is not None:
        steps = (queries or plan).settings["steps"]
        assert isinstance(steps, int)
        return {"total": int(search.options.shots) * steps, "basis": "given"}
    if queries is not None and search.options.chosen_method == "poly":
        return {"total": shots_needed(search.problem, queries), "basis": "estimate"}
    return None
