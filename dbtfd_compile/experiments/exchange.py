"""An experiment as a folder of circuits for a device."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import cirq
import msgspec

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.experiment import Experiment
from dbtfd_compile.experiments.protocol import KEY, Protocol
from dbtfd_compile.result import Result
from dbtfd_compile.storage.circuit_files import circuit_json, circuit_qasm
from dbtfd_compile.storage.documents import json_text, read_document
from dbtfd_compile.storage.folders import Content, Location, write_folder
from dbtfd_compile.storage.measurements import PROTOCOL_FILE

EXPERIMENT_VERSION = 2


def write_experiment(folder: Location, experiment: Experiment, result: Result) -> Path:
    """Write experiment.json, and each circuit as Cirq JSON and OpenQASM 2: all of them, or none."""
    protocol = experiment.protocol
    document = {"format_version": EXPERIMENT_VERSION, "key": KEY, **msgspec.to_builtins(protocol)}
    files: dict[str, Content] = {}
    for entry, circuit in zip(document["circuits"], experiment.circuits(), strict=True):
        entry |= {"cirq": f"{entry['name']}.json", "qasm": f"{entry['name']}.qasm"}
        files[entry["cirq"]] = circuit_json(circuit)
        files[entry["qasm"]] = _measured_qasm(circuit, result)
    return write_folder(folder, files | {PROTOCOL_FILE: json_text(document)}, kind="experiment")


def _measured_qasm(circuit: cirq.FrozenCircuit, result: Result) -> Iterator[str]:
    """The first measured qubit gets the last bit, so Qiskit's strings read as Cirq's rows do.

    Barriers keep a transpiler from cancelling the folded gates.
    """
    measured, qubits = circuit[-1].operations[0].qubits, sorted(circuit.all_qubits())
    roles = dict.fromkeys(measured, "spare") | {q: f"{r} {k}" for q, (r, k) in result.roles.items()}
    roles = {qubit: roles[qubit] for qubit in measured}
    pieces = list(circuit_qasm(circuit[:-1], gate_set=result.target.gate_set, roles=roles))
    header = len(pieces) - len(circuit) + 1  # There is one piece for each moment.
    yield from pieces[:header]
    yield f"creg {KEY}[{len(measured)}];\n"
    yield from (f"{moment}barrier q;\n" for moment in pieces[header:])
    for bit, qubit in enumerate(reversed(measured)):
        yield f"measure q[{qubits.index(qubit)}] -> {KEY}[{bit}];\n"


def read_protocol(folder: Location) -> Protocol:
    """The protocol in a folder that `write_experiment` wrote."""
    path, remedy = Path(folder) / PROTOCOL_FILE, "Give the folder that --export wrote."
    document = read_document(path, EXPERIMENT_VERSION, remedy=remedy)
    try:
        protocol = msgspec.convert(document, Protocol)
    except msgspec.ValidationError as error:
        raise InputError(f"{path} is damaged: {error}. Export it again.") from None
    if not protocol.circuits or protocol != protocol.with_names():
        raise InputError(f"{path} has been changed since it was exported. Export it again.")
    return protocol
