"""The commands `compile`, `verify` and `estimate`. Each returns its exit status."""

import shlex
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from dbtfd_compile.cli import flags, terminal
from dbtfd_compile.cli.flags import flag, given
from dbtfd_compile.cli.terminal import Line
from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.reporting import report_tables as tables
from dbtfd_compile.reporting.report import Claim, Report
from dbtfd_compile.reporting.side_by_side import estimate_tables
from dbtfd_compile.reporting.verdict import verdict
from dbtfd_compile.reporting.verification_tables import verification_sentence, verification_table
from dbtfd_compile.storage import output
from dbtfd_compile.storage.documents import json_text
from dbtfd_compile.storage.folders import check_folder, write_folder

_QUICK_TO_VERIFY = 24  # Qubits.
_STYLES = {"good": "bold green", "open": "bold", "bad": "bold red"}


def compile(
    source: flags.Source,
    *,
    heat: flags.Heat,
    epsilon: flags.Epsilon = None,
    target: flags.Target = "willow",
    out: Annotated[Path, flag("--out", "DIR", "The folder to write.", "out")] = Path("out"),
    method: flags.Method = None,
    reflection: flags.Reflection = None,
    compiling: flags.Compiling,
    reading: flags.Reading,
    parallel: flags.Parallel,
    explain: Annotated[bool, typer.Option("--explain", help="Print what each stage made.")] = False,
    as_json: flags.Json = False,
) -> int:
    """Build a native circuit, and save it with its report."""
    options = compiling.keywords(
        beta=heat.as_beta(),
        epsilon=flags.parse_epsilon(epsilon),
        method=method,
        reflection=reflection,
        **vars(parallel),
    )
    output.check_output(out, has_members=method == "ensemble")
    with terminal.working() as progress:
        from dbtfd_compile.pipeline import compile_tfd

        result = compile_tfd(
            reading.read_to_compile(source), target=target, progress=progress, **options
        )
        progress("Writing the folder", 1)
        result.save(out)
    if explain:
        from dbtfd_compile.reporting import explanation

        terminal.write_lines(explanation.explain(result.stages), aside=as_json)
    report = Report.from_json(result.report)
    if as_json:
        terminal.write_json(result.report)
    else:
        _show_report(report, out)
    return 1 if report.meets_epsilon is False else 0


def _show_report(report: Report, out: Path) -> None:
    small = report.resources.qubits <= _QUICK_TO_VERIFY or report.method in ("pairs", "ensemble")
    advice = f" Next: dbtfd verify {shlex.quote(str(out))}" if small else ""
    terminal.show(
        Line(tables.subject(report), "bold"),
        tables.stage_table(report),
        tables.error_table(report),
        tables.sample_table(report) if report.ensemble else tables.query_table(report),
        tables.cost_table(report),
        tables.noise_table(report),
        Line(tables.error_sentence(report), "bold"),
        *map(terminal.warning, report.warnings),
        Line(f"Wrote {out / 'report.html'}.{advice}"),
    )


def verify(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that compile wrote.")],
    *,
    noise: Annotated[
        str | None, flag("--noise", "MODEL", "none, device or depolarizing:Q.", "none")
    ] = None,
    trajectories: Annotated[
        int | None, flag("--trajectories", "N", "Noisy runs to average.", 1000)
    ] = None,
    observables: Annotated[
        list[str] | None, flag("--observable", "HAM", "Also measure this operator. Repeatable.")
    ] = None,
    label_order: flags.LabelOrder = None,
    simulator: Annotated[
        str | None,
        flag(
            "--simulator", "NAME", "auto, qsim, mps, matchgates, or cones (local checks).", "auto"
        ),
    ] = None,
    seed: flags.Seed = None,
    parallel: flags.Parallel,
    as_json: flags.Json = False,
) -> int:
    """Simulate a saved circuit, and compare it with the exact state."""
    tested = output.fingerprint(folder)
    options = given(
        noise=noise, trajectories=trajectories, seed=seed, simulator=simulator, **vars(parallel)
    )
    with terminal.working() as progress:
        from dbtfd_compile import verification
        from dbtfd_compile.result import load

        result = load(folder)
        operators = [flags.Reading(label_order).read(source) for source in observables or ()]
        run = verification.verify(
            result, observables=operators, progress=progress, **options
        ).to_json()
    claim = Claim.from_json(result.report)
    on_observables = [f"{o.name}: {caveat}" for o in operators for caveat in caveats(o.origin)]
    run["warnings"] = [*claim.caveats, *on_observables, *run["warnings"]]
    try:
        output.record_verification(folder, result, run, tested=tested)
    except InputError as error:
        terminal.complain(f"Warning: the result was not stored. {error}")
    if as_json:
        terminal.write_json(run)
    else:
        outcome = verdict(claim.meets_epsilon, [run])
        terminal.show(
            Line(tables.subject(claim), "bold"),
            verification_table(run),
            Line(f"{outcome.headline}. {verification_sentence(run)}", _STYLES[outcome.tone]),
            *map(terminal.warning, run["warnings"]),
        )
    return 0 if run["passed"] else 1


def estimate(
    source: flags.Source,
    *,
    heat: flags.Heat,
    epsilon: flags.Epsilon = None,
    targets: Annotated[
        list[str] | None, flag("--target", "T", f"{flags.TARGETS} Repeatable.", "willow")
    ] = None,
    out: Annotated[
        Path | None, flag("--out", "DIR", "Also write estimate.html and estimate.json here.")
    ] = None,
    physical: Annotated[
        bool, typer.Option("--physical", help="Add physical qubits and run time. Needs qdk.")
    ] = False,
    method: flags.Method = None,
    reflection: flags.Reflection = None,
    compiling: flags.Compiling,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Count the cost on several targets, without building the circuit."""
    from dbtfd_compile.resources.physical import machine_for, require_qdk

    options = compiling.keywords(
        epsilon=flags.parse_epsilon(epsilon), method=method, reflection=reflection
    )
    if out is not None:
        check_folder(out, ("estimate.html", "estimate.json"), kind="estimate")
    if physical:
        require_qdk()
    with terminal.working() as progress:
        from dbtfd_compile.options import Options
        from dbtfd_compile.resources.estimation import estimate_answers

        names = flags.split_targets(targets) or ["willow"]
        chosen = Options.from_keywords(options | {"progress": progress})
        reports = [
            msgspec.structs.replace(
                each,
                physical=machine_for(each.fault_tolerant, each.resources.logical.rotation_depth),
            )
            if physical and isinstance(each, Report)
            else each
            for each in estimate_answers(
                reading.read_to_compile(source), heat.as_beta(), names, chosen
            )
        ]
    documents = [report.to_json() for report in reports]
    if out is not None:
        from dbtfd_compile.reporting.pages import estimate_page

        files = {"estimate.html": estimate_page(reports), "estimate.json": json_text(documents)}
        write_folder(out, files, kind="estimate")
    if as_json:
        terminal.write_json(documents)
    else:
        terminal.show(
            Line(tables.subject(reports[0]), "bold"),
            *estimate_tables(reports),
            *map(terminal.warning, tables.warnings_by_target(reports)),
            *([Line(f"Wrote {out / 'estimate.html'}.")] if out is not None else []),
        )
    return _estimate_status({report.status for report in reports})


def _estimate_status(statuses: set[str]) -> int:
    """That a target is too small is an answer. No answer at all is a failure."""
    if "ok" in statuses or statuses == {"too_small"}:
        return 0
    return 1 if "not_met" in statuses else 2
