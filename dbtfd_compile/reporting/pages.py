"""The HTML pages. Each is one file with no script, which fetches nothing."""

import html
import re
from collections.abc import Mapping, Sequence
from typing import Any

import jinja2
from markupsafe import Markup, escape

from dbtfd_compile.reporting import report_tables as tables
from dbtfd_compile.reporting.compiled import CompiledCircuit
from dbtfd_compile.reporting.diagram import draw_circuit
from dbtfd_compile.reporting.drawings import draw_chip, draw_weights
from dbtfd_compile.reporting.energy_profile import draw_energy_profile
from dbtfd_compile.reporting.measurement_plots import draw_measurement, draw_series
from dbtfd_compile.reporting.measurement_tables import (
    measurement_table,
    response_tables,
    time_tables,
)
from dbtfd_compile.reporting.report import Refusal, Report
from dbtfd_compile.reporting.side_by_side import estimate_tables, target_table
from dbtfd_compile.reporting.text import count, duration, figure, probability
from dbtfd_compile.reporting.verdict import verdict
from dbtfd_compile.reporting.verification_tables import (
    is_whole,
    verification_headline,
    verification_sentence,
    verification_table,
)

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("dbtfd_compile.reporting"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


def _whole_numbers(text: str) -> Markup:
    """Escaped text, in which a browser may not break a line within 1e-05."""
    return Markup(re.sub(r"[\d.]+e-\d+", r'<span class="number">\g<0></span>', str(escape(text))))


_TEMPLATES.filters["whole_numbers"] = _whole_numbers


def report_page(
    result: CompiledCircuit,
    runs: Sequence[Mapping[str, Any]] = (),
    measurements: Sequence[Mapping[str, Any]] = (),
) -> str:
    """report.html, given the JSON of each verification and each measurement so far."""
    report = Report.from_json(result.report)
    weights = report.weights
    return _TEMPLATES.get_template("report.html").render(
        subject=tables.subject(report),
        verdict=verdict(report.meets_epsilon, runs),
        sentences=_sentences(report, runs),
        warnings=dict.fromkeys([*report.warnings, *(w for run in runs for w in run["warnings"])]),
        highlights=_highlights(report),
        error=tables.error_table(report),
        by_stage=tables.gates_by_stage_table(report),
        chip=draw_chip(result),
        diagram=draw_circuit(result),
        gate=tables.gate_name(report),
        target=result.target.name,
        weights=draw_weights(weights) if weights else None,
        weights_basis=weights.basis if weights else None,
        targets=target_table(report),
        verifications=[(verification_table(run), draw_energy_profile(run)) for run in runs],
        measurements=[
            (
                measurement_table(run),
                run["warnings"],
                draw_measurement(run),
                time_tables(run),
                draw_series(run),
                response_tables(run),
            )
            for run in measurements
        ],
        details=[
            tables.sample_table(report),
            tables.cost_table(report),
            tables.fault_tolerant_table(report),
            tables.query_table(report),
            tables.noise_table(report),
        ],
        appendix=[tables.stage_table(report), tables.analysis_table(report)],
    )


def _sentences(report: Report, runs: Sequence[Mapping[str, Any]]) -> list[str]:
    """The compiler's claim and the evidence for it. A claim that failed is not repeated."""
    if report.edited:
        files = " and ".join(report.edited)
        return [f"Changed since the compile: {files}.", *map(verification_sentence, runs[-1:])]
    failed = [run for run in runs if not run["passed"]]
    if failed:
        return [verification_sentence(failed[-1]), "The figures below are those of the compile."]
    strongest = sorted(runs, key=is_whole)[-1:]
    return [tables.error_sentence(report), *map(verification_sentence, strongest)]


def _highlights(report: Report) -> list[tuple[str, str, str]]:
    """The label, value and footnote of each large figure at the top."""
    resources, noise, paper = report.resources, report.noise, report.paper
    most = "≤ " if resources.basis == "bound" else ""
    fidelity, stale = noise.predicted_fidelity, ", before the edit" if report.edited else ""
    bell_pairs = f"Bell pairs alone: {probability(noise.bell_pair_fidelity)}"
    if report.ensemble:
        bell_pairs = f"one of {count(report.ensemble.members)}"
    queries = f"{count(report.query_count)} queries" if report.query_count else "no queries"
    return [
        ("Error", figure(report.error.total), report.error.basis + stale),
        (
            f"{tables.gate_name(report)} gates",
            count(resources.two_qubit_gates),
            f"two-qubit depth {most}{count(resources.two_qubit_depth)}",
        ),
        (
            "Method",
            report.method,
            f"{queries}; the paper's poly takes {count(paper.queries)}" if paper else queries,
        ),
        ("Duration", most + duration(resources.duration_ns), f"on {resources.qubits} qubits"),
        (
            f"Predicted {tables.fidelity_name(report)}",
            probability(fidelity),
            "no calibration" if fidelity is None else bell_pairs + stale,
        ),
    ]


def estimate_page(reports: Sequence[Report | Refusal]) -> str:
    """estimate.html: several targets side by side."""
    return _TEMPLATES.get_template("estimate.html").render(
        subject=tables.subject(reports[0]),
        tables=estimate_tables(reports),
        warnings=tables.warnings_by_target(reports),
    )


def verification_page(run: Mapping[str, Any]) -> str:
    """One verification by itself, from its JSON."""
    return _TEMPLATES.get_template("verification.html").render(
        subject="Verification",
        tone=verdict(None, [run]).tone,
        headline=verification_headline(run),
        sentence=verification_sentence(run),
        table=verification_table(run),
        profile=draw_energy_profile(run),
        warnings=run["warnings"],
    )


def in_notebook(page: str, *, height: int = 720) -> str:
    """A page inside a frame, so that its styles do not spread to the notebook."""
    style = f"width: 100%; height: {height}px; border: 0"
    return f'<iframe sandbox style="{style}" srcdoc="{html.escape(page)}"></iframe>'
