"""The commands `inspect` and `targets`."""

from collections.abc import Mapping
from typing import Annotated, Any

from dbtfd_compile.cli import flags, terminal
from dbtfd_compile.cli.terminal import Line
from dbtfd_compile.presentation.text import (
    GATE_NAMES,
    MISSING,
    Table,
    count,
    duration,
    figure,
    words,
)


def inspect(
    source: flags.Source,
    *,
    beta: Annotated[
        float | None, flags.flag("--beta", "B", "Also give thermal values at this β.")
    ] = None,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Show how a Hamiltonian was read, and its thermal values."""
    with terminal.working() as progress:
        from dbtfd_compile.inspection import inspect_hamiltonian

        progress("Reading", 0)
        hamiltonian = reading.read(source)
        progress("Finding the spectrum", 0.5)
        facts = inspect_hamiltonian(hamiltonian, beta=beta)
    if as_json:
        terminal.write_json(facts)
    else:
        terminal.show(Line(hamiltonian.name, "bold"), *_fact_tables(facts))
    return 0


def _fact_tables(facts: Mapping[str, Any]) -> list[Table]:
    rows = [(words(key), str(value)) for key, value in facts.items()]
    return [Table("Facts", ("", ""), "ll", rows)]


def targets(*, as_json: flags.Json = False) -> int:
    """List the built-in devices."""
    with terminal.working():
        from dbtfd_compile.targets.catalog import builtin_targets

        devices = builtin_targets()
    if as_json:
        terminal.write_json(devices)
        return 0
    rows = [
        (
            device["name"],
            count(device["qubits"]),
            count(device["couplers"]),
            GATE_NAMES[device["two_qubit_gate"]],
            duration(device["two_qubit_ns"]),
            f"{figure(100 * device['two_qubit_error'], 2)}%" if device["calibrated"] else MISSING,
            duration(device["t1_ns"]),
        )
        for device in devices
    ]
    notes = (
        "Gate errors and T1 are the calibration's medians.",
        "A shape may end in its gate, as grid:4x6:sqrt_iswap does.",
        "--target also takes a device file.",
    )
    columns = ("Name", "Qubits", "Couplers", "Gate", "Gate time", "Gate error", "T1")
    terminal.show(Table("Targets", columns, "lrrlrrr", rows, notes))
    return 0
