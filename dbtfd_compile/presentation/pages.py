"""The HTML pages. Each is one file with no script, which fetches nothing."""

from collections.abc import Mapping, Sequence
from typing import Any

import jinja2

from dbtfd_compile.presentation import report_tables as tables
from dbtfd_compile.presentation.drawings import draw_chip, draw_weights
from dbtfd_compile.presentation.side_by_side import estimate_tables, target_table
from dbtfd_compile.presentation.text import count, duration, figure, probability
from dbtfd_compile.presentation.verdict import verdict
from dbtfd_compile.presentation.verification_tables import verification_sentence, verification_table
from dbtfd_compile.result import Report, Result

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("dbtfd_compile.presentation"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def report_page(result: Result, runs: Sequence[Mapping[str, Any]] = ()) -> str:
    """report.html, given the JSON of each verification so far."""
    report = result.report
    weights = report.get("weights")
    return _TEMPLATES.get_template("report.html").render(
        subject=tables.subject(report),
        verdict=verdict(report, runs),
        sentences=_sentences(report, runs),
        warnings=[warning for source in (report, *runs) for warning in source.get("warnings", [])],
        highlights=_highlights(report),
        error=tables.error_table(report),
        by_stage=tables.gates_by_stage_table(report),
        chip=draw_chip(result),
        target=result.target.name,
        weights=draw_weights(weights) if weights else None,
        weights_basis=weights["basis"] if weights else None,
        targets=target_table(report),
        verifications=[verification_table(run) for run in runs],
        details=[
            tables.cost_table(report),
            tables.fault_tolerant_table(report),
            tables.query_table(report),
            tables.noise_table(report),
        ],
        appendix=[tables.stage_table(report), tables.analysis_table(report)],
    )


def _sentences(report: Report, runs: Sequence[Mapping[str, Any]]) -> list[str]:
    """The compiler's claim and the evidence for it. A claim that failed is not repeated."""
    failed = [run for run in runs if not run["passed"]]
    if failed:
        return [verification_sentence(failed[-1]), "The figures below are those of the compile."]
    return [tables.error_sentence(report), *map(verification_sentence, runs[-1:])]


def _highlights(report: Report) -> list[tuple[str, str, str]]:
    """The label, value and footnote of each large figure at the top."""
    resources, noise, paper = report["resources"], report.get("noise") or {}, report.get("paper")
    most = "≤ " if resources.get("basis") == "bound" else ""
    fidelity = noise.get("predicted_fidelity")
    bell_pairs = f"Bell pairs alone: {probability(noise.get('bell_pair_fidelity'))}"
    return [
        ("Error", figure(report["error"]["total"]), report["error"]["basis"]),
        (
            f"{tables.gate_name(report)} gates",
            count(resources["two_qubit_gates"]),
            f"two-qubit depth {most}{count(resources['two_qubit_depth'])}",
        ),
        (
            "Fitted layers" if tables.has_pair_reflections(report) else "Queries",
            count(tables.query_count(report)),
            f"the paper's queries: {count(paper['queries'])}" if paper else report["method"],
        ),
        ("Duration", most + duration(resources["duration_ns"]), f"on {resources['qubits']} qubits"),
        (
            "Predicted fidelity",
            probability(fidelity),
            "no calibration" if fidelity is None else bell_pairs,
        ),
    ]


def estimate_page(reports: Sequence[Report]) -> str:
    """estimate.html: several targets side by side."""
    return _TEMPLATES.get_template("estimate.html").render(
        subject=tables.subject(reports[0]),
        tables=estimate_tables(reports),
        warnings=tables.warnings_by_target(reports),
    )
