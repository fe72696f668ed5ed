"""The output folder: all that `compile` makes and `verify` needs. See docs/formats.md."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.compiled import CompiledCircuit
from dbtfd_compile.reporting.report import REPORT_VERSION, Claim, Registers
from dbtfd_compile.reporting.verification_runs import with_run
from dbtfd_compile.storage import measurements
from dbtfd_compile.storage.documents import json_text, read_document, read_text
from dbtfd_compile.storage.edits import with_edits_noted
from dbtfd_compile.storage.folders import (
    Location,
    changed_files,
    check_folder,
    digest,
    locked,
    was_interrupted,
    write_folder,
)
from dbtfd_compile.storage.measurements import refuse_to_lose_counts
from dbtfd_compile.storage.member_files import MEMBERS_FILE, members_text, read_members

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.targets.target import Target


VERIFICATION_VERSION = 1

_KIND = "circuit"
_SOURCES = ("circuit.json", "report.json", "hamiltonian.txt", "device.json")
_REMEDY = "Compile again into a new folder."


def check_output(folder: Location, *, has_members: bool = False) -> None:
    """Raise now, before the long work, if `write_output` would refuse this folder."""
    names = (*_SOURCES, *[MEMBERS_FILE] * has_members, "circuit.qasm", "report.html")
    check_folder(folder, names, kind=_KIND)


def write_output(folder: Location, result: CompiledCircuit) -> Path:
    """Write the output folder, whole or not at all. Earlier verification results are dropped."""
    from dbtfd_compile.hamiltonians.convert import to_text
    from dbtfd_compile.reporting.pages import report_page
    from dbtfd_compile.storage.circuit_files import circuit_json, circuit_qasm
    from dbtfd_compile.targets.device_file import to_json

    refuse_to_lose_counts(Path(folder))
    roles = {qubit: f"{role} {number}" for qubit, (role, number) in result.roles.items()}
    qasm = circuit_qasm(result.first_circuit, gate_set=result.target.gate_set, roles=roles)
    remark = [f"// That was only the first member of an ensemble. {MEMBERS_FILE} has them all.\n"]
    files = {
        "circuit.json": circuit_json(result.circuit),
        "circuit.qasm": chain(qasm, remark) if result.members else qasm,
        "hamiltonian.txt": to_text(result.hamiltonian),
        "device.json": json_text(to_json(result.target)),
        "report.json": json_text(result.report),
        "report.html": report_page(result),
    }
    members = {MEMBERS_FILE: members_text(result.members)} if result.members else {}
    return write_folder(folder, {**files, **members}, kind=_KIND)


def read_output(folder: Location) -> CompiledCircuit:
    """Read an output folder. An edited file is taken as it stands, and the report says so."""
    from dbtfd_compile.hamiltonians.convert import as_hamiltonian
    from dbtfd_compile.targets.device_file import read_device

    path = _output_folder(folder)
    report = read_document(path / "report.json", REPORT_VERSION, remedy=_REMEDY)
    claim = _read_claim(report, path / "report.json")
    hamiltonian = replace(as_hamiltonian(path / "hamiltonian.txt"), name=claim.problem.name)
    target = read_device(path / "device.json")
    system, copy, ancilla = _read_registers(claim.qubits, target, path / "report.json")
    if len(system) != hamiltonian.n_qubits:
        raise InputError(
            f"{path} is damaged: report.json has {len(system)} system qubits, and "
            f"hamiltonian.txt has {hamiltonian.n_qubits}. {_REMEDY}"
        )
    circuit = _read_circuit(path / "circuit.json")
    result = CompiledCircuit(circuit, report, hamiltonian, target, system, copy, ancilla)
    if "ensemble" in report:
        import cirq

        members = read_members(path / MEMBERS_FILE, cirq.parameter_names(circuit), len(system))
        result = replace(result, members=members)
    return with_edits_noted(result, changed_files(path, (*_sources(path), "circuit.qasm")), path)


def fingerprint(folder: Location) -> str:
    """A digest of all that is read back, which ties verification results to what they tested."""
    path = _output_folder(folder)
    try:
        return hashlib.sha256(
            "".join(digest(path / n) for n in _sources(path)).encode()
        ).hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read {error.filename}: {error.strerror}. {_REMEDY}") from error


def record_verification(
    folder: Location, result: CompiledCircuit, run: Mapping[str, Any], *, tested: str
) -> None:
    """Add a verification to verification.json and report.html, merged with one of its noise.

    Args:
        folder: The output folder.
        result: What was loaded from it.
        run: `Verification.to_json()`.
        tested: The folder's `fingerprint` when it was loaded.
    """
    from dbtfd_compile.reporting.pages import report_page

    path = Path(folder)
    with locked(path):
        check_folder(path, ("verification.json", "report.html"), kind=_KIND)
        if fingerprint(path) != tested:
            raise InputError(f"{path} changed while it was being verified. Verify it again.")
        runs = with_run(_earlier_runs(path, tested), run)
        try:
            page = report_page(result, runs, measurements.stored_measurements(path, tested))
        except InputError as error:
            raise InputError(f"{path / 'report.json'}: {error}") from error
        document = {"format_version": VERIFICATION_VERSION, "fingerprint": tested, "runs": runs}
        files = {"verification.json": json_text(document), "report.html": page}
        write_folder(path, files, kind=_KIND, keep=True)


def record_measurement(
    folder: Location, result: CompiledCircuit, run: Mapping[str, Any], *, tested: str
) -> None:
    """As `record_verification`, for `ExperimentResult.to_json()` and measurement.json."""
    from dbtfd_compile.reporting.pages import report_page

    path, name = Path(folder), measurements.MEASUREMENT_FILE
    with locked(path):
        check_folder(path, (name, "report.html"), kind=_KIND)
        if fingerprint(path) != tested:
            raise InputError(f"{path} changed while it was being measured. Measure it again.")
        runs = measurements.with_measurement(measurements.stored_measurements(path, tested), run)
        page = report_page(result, _earlier_runs(path, tested), runs)
        files = {name: measurements.measurement_text(runs, tested), "report.html": page}
        write_folder(path, files, kind=_KIND, keep=True)


def _sources(folder: Path) -> tuple[str, ...]:
    return (*_SOURCES, MEMBERS_FILE) if (folder / MEMBERS_FILE).is_file() else _SOURCES


def _earlier_runs(folder: Path, tested: str) -> list[Mapping[str, Any]]:
    path = folder / "verification.json"
    if not path.exists():
        return []
    document = read_document(path, VERIFICATION_VERSION, remedy="Remove it.")
    return list(document["runs"]) if document["fingerprint"] == tested else []


def _output_folder(folder: Location) -> Path:
    path = Path(folder)
    try:
        if not path.is_dir():
            raise InputError(f"{path} is not a folder. Give the folder that `dbtfd compile` wrote.")
        if was_interrupted(path, kind=_KIND):
            raise InputError(f"The last write to {path} was cut short. Compile into it again.")
        missing = [name for name in _SOURCES if not (path / name).is_file()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if "report.json" not in missing:  # A newer format may have other files: say that first.
        read_document(path / "report.json", REPORT_VERSION, remedy=_REMEDY)
    if missing:
        raise InputError(
            f"{path} has no {', '.join(missing)}. Give a whole folder that `dbtfd compile` wrote."
        )
    return path


class _SavedClaim(Claim, frozen=True, kw_only=True):
    """All of a report that is needed to load and verify its circuit."""

    qubits: Registers


def _read_claim(report: Mapping[str, Any], path: Path) -> _SavedClaim:
    try:
        claim = _SavedClaim.from_json(report)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not 0 <= claim.problem.beta < math.inf:
        raise InputError(f"{path} is damaged: its β is {claim.problem.beta}. {_REMEDY}")
    return claim


def _read_registers(places: Registers, target: Target, path: Path) -> list[tuple[cirq.Qid, ...]]:
    from dbtfd_compile.targets.target import coordinates

    free = {json.dumps(coordinates(qubit)): qubit for qubit in target.qubits}
    try:
        return [
            tuple(free.pop(json.dumps(at)) for at in register)
            for register in (places.system, places.copy, places.ancilla)
        ]
    except KeyError as error:
        raise InputError(
            f"{path} is damaged: qubit {error.args[0]} is repeated or not on the device. {_REMEDY}"
        ) from error


def _read_circuit(path: Path) -> cirq.FrozenCircuit:
    import cirq

    text = read_text(path, remedy=_REMEDY)
    if "SycamoreGate" in text:
        import cirq_google  # noqa: F401  Importing it teaches Cirq's reader this gate.
    try:
        circuit = cirq.read_json(json_text=text)
    except Exception as error:  # Cirq's constructors raise errors of every type on wrong fields.
        cause = " ".join(str(error).split())[:200]
        raise InputError(f"{path} is damaged: {cause}. {_REMEDY}") from error
    if not isinstance(circuit, cirq.AbstractCircuit):
        raise InputError(f"{path} holds a {type(circuit).__name__}, not a circuit. {_REMEDY}")
    return circuit.freeze()
