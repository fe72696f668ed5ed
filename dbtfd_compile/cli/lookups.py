"""The commands `inspect` and `targets`."""

from collections.abc import Mapping
from textwrap import shorten
from typing import Annotated, Any

from dbtfd_compile.cli import flags, terminal
from dbtfd_compile.cli.terminal import Line
from dbtfd_compile.reporting.text import (
    MISSING,
    Table,
    count,
    duration,
    figure,
    words,
)
from dbtfd_compile.targets.gate_sets import gate_label


def inspect(
    source: flags.Source,
    *,
    beta: Annotated[
        float | None, flags.flag("--beta", "B", "Also give thermal values at this β, or at inf.")
    ] = None,
    reading: flags.Reading,
    as_json: flags.Json = False,
) -> int:
    """Show how a Hamiltonian was read, and its thermal values."""
    with terminal.working() as progress:
        from dbtfd_compile.hamiltonians.inspection import inspect_hamiltonian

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
    read = [(words(key), str(value)) for key, value in facts["origin"].items()]
    read += [("qubits", count(facts["qubits"])), ("terms", count(facts["terms"]))]
    if facts["idle_qubits"]:
        read.append(("idle qubits", shorten(", ".join(map(str, facts["idle_qubits"])), 200)))
    read.append(("constant term", figure(facts["constant"], 10)))
    terms = [(figure(value, 10), string) for string, value in facts["largest_terms"]]
    spectrum = [_value_row(facts, key) for key in ("e_min", "e_max")]
    thermal = [_value_row(facts, k) for k in ("energy", "free_energy", "entropy") if k in facts]
    notes = ["Too large to diagonalise, so these are bounds."] if facts["basis"] == "bound" else []
    beta = facts.get("beta")
    return [
        Table("As read", ("", ""), "ll", read),
        Table("Largest terms", ("", ""), "rl", terms),
        Table("Spectrum", ("", "", ""), "lrl", spectrum, notes),
        Table(f"At β = {'inf' if beta is None else figure(beta, 6)}", ("", "", ""), "lrl", thermal),
    ]


def _value_row(facts: Mapping[str, Any], key: str) -> tuple[str, str, str]:
    interval = facts.get("bounds", {}).get(key)
    value = " to ".join(figure(number, 10) for number in interval or [facts[key]])
    label = {"e_min": "lowest energy", "e_max": "highest energy"}.get(key, words(key))
    return label, value, facts["basis"]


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
            gate_label(device["two_qubit_gate"]),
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
