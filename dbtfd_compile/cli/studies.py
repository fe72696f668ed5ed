"""The commands `sweep`, `compare` and `qbm`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from dbtfd_compile.cli import flags, terminal
from dbtfd_compile.cli.flags import flag, given, parse, split
from dbtfd_compile.cli.terminal import Line
from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.study_tables import (
    comparison_sentence,
    comparison_table,
    loss_table,
    measured_table,
    sweep_table,
    thermal_table,
)
from dbtfd_compile.reporting.text import figure
from dbtfd_compile.storage.folders import check_folder

_TRAINING_FILES = ("training.json", "losses.csv", "losses.png", "learned.txt")


def sweep(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="HAM...", help="Models or files. {n} in one stands for each size."),
    ],
    *,
    betas: Annotated[
        list[str] | None,
        flag("--beta", "B,...", "Inverse temperatures, or a range such as 0.1:2:8."),
    ] = None,
    temperatures: Annotated[
        list[str] | None,
        flag("--temperature", "T,...", "Temperatures or a range, in place of --beta."),
    ] = None,
    sizes: Annotated[list[str] | None, flag("--size", "N,...", "Values of the model's n.")] = None,
    epsilons: Annotated[list[str] | None, flag("--epsilon", "E,...", "Errors.", 0.01)] = None,
    methods: Annotated[list[str] | None, flag("--method", "NAME,...", "Methods.", "auto")] = None,
    targets: Annotated[list[str] | None, flag("--target", "T,...", "Targets.", "willow")] = None,
    out: Annotated[Path, flag("--out", "DIR", "The folder to write.", "sweep")] = Path("sweep"),
    retry: Annotated[
        bool, typer.Option("--retry", help="Run again the saved points that have no result.")
    ] = False,
    verify: Annotated[
        str | None, flag("--verify", "NOISE", "Build and simulate each circuit: none or device.")
    ] = None,
    measure: Annotated[
        str | None,
        flag(
            "--measure", "NOISE", "Measure energy and order from mitigated shots: none or device."
        ),
    ] = None,
    measure_shots: Annotated[
        float | None, flag("--measure-shots", "N", "The shots of each point.", "1e6")
    ] = None,
    response: flags.Response = None,
    times: flags.Times = None,
    keep_circuits: Annotated[
        bool,
        typer.Option(
            "--keep-circuits", help="With --verify or --measure, save each circuit's folder."
        ),
    ] = False,
    reflection: flags.Reflection = None,
    parallel: flags.Parallel,
    compiling: flags.Compiling,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Estimate a grid of problems, to CSV and plots. Run it again to resume."""
    axes = given(
        betas=flags.betas_from(
            flags.parse_numbers("--beta", betas), flags.parse_numbers("--temperature", temperatures)
        ),
        sizes=[parse("--size", int, text) for text in split(sizes)],
        epsilons=[flags.parse_epsilon(text) for text in split(epsilons)] or None,
        methods=split(methods) or None,
        targets=flags.split_targets(targets) or None,
    )
    axis = compiling.order if (compiling.order or "").upper() in ("X", "Y", "Z") else None
    measuring = given(
        shots=int(measure_shots) if measure_shots and measure_shots.is_integer() else measure_shots,
        order=axis and axis.upper(),
        response=response and split([response]),
        times=flags.parse_numbers("--times", times) or None,
    )
    compiling = replace(compiling, order=None) if axis else compiling
    options = compiling.keywords(reflection=reflection, **vars(parallel))
    with terminal.working() as progress:
        from dbtfd_compile import sweeps
        from dbtfd_compile.sweeps.running import saved_caveats

        rows = sweeps.sweep(
            sources,
            folder=out,
            reading=given(**vars(reading)),
            retry=retry,
            verify=verify,
            measure=measure,
            measuring=measuring,
            keep_circuits=keep_circuits,
            progress=progress,
            **axes,
            **options,
        )
    if as_json:
        terminal.write_json(rows)
        for caveat in saved_caveats(out):  # The rows have no place for them.
            terminal.complain(f"Warning: {caveat}")
    else:
        done = sum(row["status"] == "ok" for row in rows)
        summary = f"{done} of {len(rows)} points have a result. Wrote {out / 'sweep.csv'}."
        terminal.show(
            sweep_table(rows),
            thermal_table(rows),
            measured_table(rows),
            *map(terminal.warning, saved_caveats(out)),
            Line(summary, "bold"),
        )
    return 0


def compare(
    source: flags.Source,
    *,
    heat: flags.Heat,
    epsilon: Annotated[float | None, flag("--epsilon", "E", "Error allowed.", 0.01)] = None,
    target: flags.Target = "willow",
    compiling: flags.Compiling,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Try every method, and name the cheapest that meets ε."""
    options = compiling.keywords(beta=heat.as_beta(), epsilon=epsilon, target=target)
    with terminal.working() as progress:
        from dbtfd_compile.sweeps import comparison

        outcome = comparison.compare(reading.read_to_compile(source), progress=progress, **options)
    if as_json:
        terminal.write_json(outcome)
    else:
        problem = outcome["problem"]
        terminal.show(
            Line(
                f"{problem['name']} at β = {figure(problem['beta'], 6)} on {outcome['target']}",
                "bold",
            ),
            comparison_table(outcome),
            Line(comparison_sentence(outcome), "bold"),
            *map(terminal.warning, outcome["caveats"]),
        )
    return 0 if outcome["cheapest"] else 1


def qbm(
    *,
    task: Annotated[
        str | None, flag("--task", "NAME", "xxz, bernoulli or bars-and-stripes.")
    ] = None,
    data: Annotated[
        Path | None, flag("--data", "FILE", "Your own bit strings or density matrix.")
    ] = None,
    n_qubits: Annotated[
        int | None, flag("--qubits", "N", "The bits of a histogram's whole numbers.")
    ] = None,
    label_order: Annotated[
        str | None, flag("--label-order", "SIDE", "Qubit 0 in a sample: left or right.", "left")
    ] = None,
    method: Annotated[
        str | None, flag("--method", "NAME", "exact, poly, tuned or varqite.", "exact")
    ] = None,
    steps: Annotated[
        int | None, flag("--steps", "K", "The k of poly, or the steps of varqite.")
    ] = None,
    order: Annotated[int | None, flag("--order", "M", "The m of poly, 2 to 6.")] = None,
    epochs: Annotated[int | None, flag("--epochs", "E", "Steps of gradient descent.", 100)] = None,
    rate: Annotated[float | None, flag("--rate", "R", "The learning rate.", 0.1)] = None,
    shots: Annotated[float | None, flag("--shots", "N", "Shots for each measured value.")] = None,
    depolarizing: Annotated[
        float | None, flag("--depolarizing", "Q", "Error rate of each query, or layer of varqite.")
    ] = None,
    seed: flags.Seed = None,
    out: Annotated[Path, flag("--out", "DIR", "The folder to write.", "qbm")] = Path("qbm"),
    as_json: flags.Json = False,
) -> int:
    """Train a quantum Boltzmann machine."""
    if (task is None) == (data is None):
        raise InputError("Give either --task xxz|bernoulli|bars-and-stripes, or --data FILE.")
    check_folder(out, _TRAINING_FILES, kind="training")
    options = given(method=method, steps=steps, order=order, epochs=epochs, rate=rate)
    options |= given(shots=shots, depolarizing=depolarizing, seed=seed)
    options |= given(n_qubits=n_qubits, label_order=label_order)
    with terminal.working() as progress:
        from dbtfd_compile.qbm import train_qbm

        training = train_qbm(data or task, progress=progress, **options)
        training.save(out)
    if as_json:
        terminal.write_json(training.to_json())
    else:
        terminal.show(
            Line(f"{training.data}, with states from {training.settings.method}", "bold"),
            loss_table(training.losses),
            Line(f"Final loss: {figure(training.final_loss)}.", "bold"),
            *map(terminal.warning, training.caveats),
            Line(
                f"Wrote {out / 'losses.png'}, and the learned H as {out / 'learned.txt'} (β = 1)."
            ),
        )
    return 0
