"""The command `measure`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from dbtfd_compile.cli import flags, terminal
from dbtfd_compile.cli.flags import flag, given
from dbtfd_compile.cli.terminal import Line
from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.reporting import measurement_tables as tables
from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.reporting.report_tables import subject
from dbtfd_compile.storage import measurements, output

if TYPE_CHECKING:
    from dbtfd_compile.result import Result


def measure(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that compile wrote.")],
    *,
    shots: Annotated[float | None, flag("--shots", "N", "Shots in all.", "1e6")] = None,
    noise: Annotated[
        str | None,
        flag("--noise", "MODEL", "none, device or depolarizing:Q.", "device, if calibrated"),
    ] = None,
    mitigation: Annotated[
        str | None,
        flag("--mitigation", "LEVEL", "none, readout or full.", "full, if there is noise"),
    ] = None,
    observables: Annotated[
        list[str] | None,
        flag("--observable", "HAM", "Also measure this. Qubit n + i is the copy of i. Repeatable."),
    ] = None,
    order: Annotated[
        str | None,
        flag("--order", "AXIS", "Add the magnetisation along X, Y or Z, and its correlations."),
    ] = None,
    times: flags.Times = None,
    response: flags.Response = None,
    kick: Annotated[
        str | None, flag("--kick", "PAULI", "Evolve, apply this string, and evolve back.")
    ] = None,
    trotter_error: Annotated[
        float | None, flag("--trotter-error", "E", "Error allowed in each evolution.", 0.01)
    ] = None,
    no_specific_heat: Annotated[
        bool, typer.Option("--no-specific-heat", help="Leave out H², and so most circuits.")
    ] = False,
    decoupling: Annotated[
        bool, typer.Option("--decoupling", help="Add dynamical decoupling, for a real device.")
    ] = False,
    trajectories: Annotated[
        int | None, flag("--trajectories", "N", "Noisy runs to simulate, past 10 qubits.", 4000)
    ] = None,
    export: Annotated[
        Path | None, flag("--export", "DIR", "Write the circuits here, and run nothing.")
    ] = None,
    counts: Annotated[
        Path | None, flag("--counts", "FILE", "Analyse the counts of exported circuits.")
    ] = None,
    label_order: flags.LabelOrder = None,
    seed: flags.Seed = None,
    parallel: flags.Parallel,
    as_json: flags.Json = False,
) -> int:
    """Measure a saved circuit from shots, with error mitigation."""
    tested = output.fingerprint(folder)
    simulating = given(noise=noise, trajectories=trajectories, **vars(parallel))
    planning = given(
        shots=int(shots) if shots is not None and shots.is_integer() else shots,
        mitigation=mitigation,
        order=order,
        times=flags.parse_numbers("--times", times) or None,
        trotter_error=trotter_error,
        specific_heat=False if no_specific_heat else None,
        decoupling=decoupling or None,
        seed=seed,
    )
    with terminal.working() as progress:
        from dbtfd_compile.experiments import procedures
        from dbtfd_compile.result import load

        result, read = load(folder), flags.Reading(label_order).read
        operators = [read(source) for source in observables or ()]
        planning |= given(observables=operators or None, kick=None if kick is None else read(kick))
        planning |= given(response=response and [read(part) for part in flags.split([response])])
        notes = [f"{o.name}: {caveat}" for o in operators for caveat in caveats(o.origin)]
        if counts is not None:
            origin = export or _export_behind(counts, folder)
            run = procedures.analyze_counts(result, origin, counts, progress=progress).to_json()
            notes += _unused(simulating | planning, "the export has fixed the experiment")
        elif export is not None:
            procedures.export_experiment(result, export, progress=progress, **planning)
            notes += _unused(simulating, "nothing was simulated")
        else:
            run = procedures.run_experiment(
                result, progress=progress, **simulating, **planning
            ).to_json()
    if counts is None and export is not None:
        _show_export(folder, export, notes, as_json=as_json)
    else:
        run["warnings"] += notes
        _show_run(folder, result, run, tested, as_json=as_json)
    return 0


def _unused(options: dict[str, Any], reason: str) -> list[str]:
    names = ", ".join(name.replace("_", " ") for name in options)
    return [f"These options had no effect, since {reason}: {names}."] if options else []


def _export_behind(counts: Path, folder: Path) -> Path:
    """The export beside the counts, or else the last one that was made of this folder."""
    for place in (counts.parent, folder):
        if (place / measurements.PROTOCOL_FILE).is_file():
            return place
    raise InputError(
        f"There is no {measurements.PROTOCOL_FILE} beside {counts} or in {folder}, to say which "
        "circuits were run. Name the exported folder too, with --export DIR."
    )


def _show_export(folder: Path, export: Path, notes: list[str], *, as_json: bool) -> None:
    from dbtfd_compile.experiments.exchange import read_protocol

    protocol = read_protocol(export)
    try:
        measurements.remember_export(folder, export)
    except InputError as error:
        notes.append(f"Keep the counts in {export}, or name it again with --export. {error}")
    shots, circuits = sum(job.shots for job in protocol.circuits), len(protocol.circuits)
    warnings = [*protocol.notes, *notes]
    if as_json:
        terminal.write_json(
            {"export": str(export), "circuits": circuits, "shots": shots, "warnings": warnings}
        )
        return
    terminal.show(
        Line(f"Wrote {circuits:,} circuits, for {shots:,} shots in all.", "bold"),
        *map(terminal.warning, warnings),
        Line(f"{export / measurements.PROTOCOL_FILE} lists each one's name, files and shots."),
        Line("Run them, and save a JSON object from each name to its counts."),
        Line(f"Next: dbtfd measure {shlex.quote(str(folder))} --counts FILE"),
    )


def _show_run(
    folder: Path, result: "Result", run: dict[str, Any], tested: str, *, as_json: bool
) -> None:
    stored = [Line(f"The plots are in {folder / 'report.html'}.")]
    try:
        output.record_measurement(folder, result, run, tested=tested)
    except InputError as error:
        stored = []
        terminal.complain(f"Warning: the result was not stored. {error}")
    if as_json:
        terminal.write_json(run)
        return
    terminal.show(
        Line(subject(Claim.from_json(result.report)), "bold"),
        tables.measurement_table(run),
        *tables.time_tables(run),
        *tables.response_tables(run),
        Line(tables.measurement_sentence(run), "bold"),
        *([Line(tables.time_sentence(run), "bold")] if "times" in run else []),
        *map(terminal.warning, run["warnings"]),
        *stored,
    )
