"""The round trip to a device: a folder of circuits out, and their counts back in."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import cirq
import msgspec
import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.experiment import Experiment
from dbtfd_compile.experiments.jobs import Counts
from dbtfd_compile.experiments.protocol import KEY, Protocol
from dbtfd_compile.experiments.shares import MAX_SHOTS
from dbtfd_compile.result import Result
from dbtfd_compile.storage.circuit_files import circuit_json, circuit_qasm
from dbtfd_compile.storage.documents import json_text, read_document, read_text
from dbtfd_compile.storage.folders import Content, Location, write_folder
from dbtfd_compile.storage.measurements import PROTOCOL_FILE

EXPERIMENT_VERSION = 1
COUNTS_VERSION = 1

_FORMS = (
    "Give an object from each circuit's name to its counts, or a list in the order of "
    f"{PROTOCOL_FILE}."
)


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


def read_counts(source: object, protocol: Protocol) -> list[Counts]:
    """The counts of each of the protocol's circuits, from a JSON file or from Python's values."""
    where = "The counts"
    if isinstance(source, str | os.PathLike):
        where, source = f"The counts in {source}", _read_file(Path(source))
    entries = _entries(source, [job.name for job in protocol.circuits], where)
    found = []
    for job, entry in zip(protocol.circuits, entries, strict=True):
        try:
            found.append(_counts(entry, len(protocol.qubits)))
        except InputError as error:
            raise InputError(f"{where} are wrong for the circuit {job.name}: {error}") from None
    return found


def _read_file(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(unique := dict(pairs)) < len(pairs):
            raise ValueError("one object has the same key twice")
        return unique

    text = read_text(path, remedy="Give the JSON file of counts.")
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON that can be read: {error}. {_FORMS}") from None


def _entries(source: Any, names: Sequence[str], where: str) -> list[Any]:
    """What was returned for each circuit, in the protocol's order."""
    if hasattr(source, "to_dict"):  # Qiskit's `Result`.
        source = source.to_dict()
    match source:
        case {"format_version": version, "counts": inner}:
            if version != COUNTS_VERSION:
                raise InputError(
                    f"{where} have format version {version}, and this dbtfd reads "
                    f"{COUNTS_VERSION}. Upgrade dbtfd-compile."
                )
            source = inner
        case {"counts": inner} | {"results": inner}:
            source = inner
    if isinstance(source, Mapping):
        by_name = {re.sub(r"\.(json|qasm)$", "", Path(str(k)).name): v for k, v in source.items()}
        if strangers := sorted(by_name.keys() - set(names)):
            raise InputError(
                f"{where} name '{strangers[0]}', which is no circuit of this export: its first is "
                f"{names[0]}. Name the folder that these counts came from with --export. If it was "
                "replaced, export again with the same options and seed, which gives the same names."
            )
        if len(by_name) < len(source):
            raise InputError(f"{where} name a circuit twice. Keep one entry for each.")
        if missing := [name for name in names if name not in by_name]:
            raise InputError(
                f"{where} are missing for {len(missing):,} of {len(names):,} circuits, first "
                f"{missing[0]}. Run those too."
            )
        return [by_name[name] for name in names]
    if not hasattr(source, "__len__") or isinstance(source, str | bytes):
        raise InputError(f"{where} are not understood. {_FORMS}")
    if len(source) != len(names):
        raise InputError(
            f"{where} are of {len(source):,} circuits, and the export has {len(names):,}. {_FORMS}"
        )
    return list(source)


def _counts(entry: Any, width: int) -> Counts:
    match entry:
        case [only] if isinstance(only, cirq.Result | Mapping):  # As `run_batch` gives it.
            return _counts(only, width)
        case {"cirq_type": _}:
            return _counts(_cirq_result(entry), width)
        case {"data": {"counts": inner}} | {"counts": inner}:
            return _counts(inner, width)
        case cirq.Result():
            if KEY not in entry.records:
                raise InputError(
                    f"it has no measurement '{KEY}'. Run the circuit as it was exported."
                )
            return _rows(entry.records[KEY][:, 0], width)
        case Mapping():
            return _histogram(entry, width)
    if hasattr(entry, "join_data"):  # From Qiskit's `SamplerV2`.
        return _histogram(entry.join_data().get_counts(), width)
    return _rows(entry, width)


def _cirq_result(entry: Mapping[str, Any]) -> cirq.Result:
    """Only the shots are read: an engine's result also holds the job's name and time."""
    shots = {key: entry[key] for key in ("records", "measurements") if key in entry}
    try:
        return cirq.ResultDict._from_json_dict_(params={}, **shots)  # type: ignore[no-any-return]
    except Exception as error:  # Cirq raises errors of every type on wrong fields.
        raise InputError(
            f"it is no Cirq result ({error!r:.80}). Save it with cirq.to_json."
        ) from None


def _rows(entry: Any, width: int) -> Counts:
    try:
        bits = np.asarray(entry)
    except ValueError:
        bits = np.zeros(0)
    if bits.ndim != 2 or bits.shape[1] != width or not len(bits) or not np.isin(bits, (0, 1)).all():
        raise InputError(
            f"they are neither a histogram nor rows of {width} bits. Give one of those."
        )
    return Counts.of_shots(bits)


def _histogram(entry: Mapping[Any, Any], width: int) -> Counts:
    for key, count in entry.items():
        is_number = isinstance(count, int | float | np.integer) and not isinstance(count, bool)
        if not (is_number and 0 <= count <= MAX_SHOTS and count == int(count)):
            raise InputError(f"'{key}' came {count!r} times. Give whole counts, not probabilities.")
    if not sum(entry.values()):
        raise InputError("it has no shots. Run it.")
    keys = [str(key).replace(" ", "") for key in entry]
    # No decimal key is mistaken for bits, since one with that many digits would be out of range.
    is_binary = all(isinstance(key, str) for key in entry) and all(
        re.fullmatch(f"[01]{{{width}}}", key) for key in keys
    )
    rows = keys if is_binary else [_as_bits(key, width) for key in keys]
    bits = np.frombuffer("".join(rows).encode(), np.uint8).reshape(-1, width) - ord("0")
    return Counts(bits, np.array(list(entry.values()), np.int64))


def _as_bits(key: str, width: int) -> str:
    if re.fullmatch(r"0x[0-9a-fA-F]+|0|[1-9][0-9]{0,3000}", key) and int(key, 0) < 2**width:
        return f"{int(key, 0):0{width}b}"
    raise InputError(
        f"'{key:.80}' is no outcome of {width} bits. Run the circuit as it was exported."
    )
