"""The counts that come back from a device, in the shapes that Cirq, Qiskit and scripts give them.

No message here shows a whole value, since that may be a million shots.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import cirq
import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.experiments.jobs import Counts
from dbtfd_compile.experiments.protocol import KEY, NAME, Protocol
from dbtfd_compile.experiments.shares import MAX_SHOTS
from dbtfd_compile.storage.documents import read_bytes
from dbtfd_compile.storage.measurements import PROTOCOL_FILE
from dbtfd_compile.targets.saved_json import parse_json, unquoted

COUNTS_VERSION = 1

_FORMS = (
    "Give an object from each circuit's name to its counts, or a list in the order of "
    f"{PROTOCOL_FILE}."
)
# The keys under which a record may hold its shots. None of them can be an outcome.
_HOLDERS = ("counts", "data", "measurements", "records", "memory", "result", KEY)


def read_counts(source: object, protocol: Protocol) -> list[Counts]:
    """The counts of each of the protocol's circuits, from a JSON file or from Python's values."""
    where = "The counts"
    if isinstance(source, str | os.PathLike):
        where, path = f"The counts in {source}", Path(source)
        content = read_bytes(path, remedy="Give the JSON file of counts.")
        try:
            source = parse_json(content)
        except InputError as error:
            raise InputError(f"{path} is not JSON that can be read. {error} {_FORMS}") from None
    entries = _entries(source, [job.name for job in protocol.circuits], where)
    found = []
    for job, entry in zip(protocol.circuits, entries, strict=True):
        try:
            found.append(_counts(entry, len(protocol.qubits)))
        except InputError as error:
            raise InputError(f"{where} are wrong for the circuit {job.name}: {error}") from None
    return found


def _entries(source: Any, names: Sequence[str], where: str) -> list[Any]:
    """What was returned for each circuit, in the protocol's order."""
    if hasattr(source, "to_dict"):  # Qiskit's `Result`.
        source = source.to_dict()
    match source:
        case {"format_version": version, "counts": inner}:
            if unquoted(version) != COUNTS_VERSION:
                raise InputError(
                    f"{where} have format version {version!s:.20}, and this dbtfd reads "
                    f"{COUNTS_VERSION}. Upgrade dbtfd-compile."
                )
            source = inner
        case {"counts": inner} | {"results": inner} | {"circuits": inner}:
            source = inner
    if isinstance(source, Mapping):
        return _by_name([(_name_in(k) or str(k), v) for k, v in source.items()], names, where)
    if not hasattr(source, "__len__") or isinstance(source, str | bytes):
        raise InputError(f"{where} are not understood. {_FORMS}")
    named = [_named(entry) for entry in source]
    if any(name for name, _ in named):
        labelled = [(name or f"entry {k}", entry) for k, (name, entry) in enumerate(named)]
        return _by_name(labelled, names, where)
    if len(source) != len(names):
        raise InputError(
            f"{where} are of {len(source):,} circuits, and the export has {len(names):,}. {_FORMS}"
        )
    return list(source)


def _name_in(label: object) -> str | None:
    """The circuit's name in a label, such as the path of its file. Qiskit's own names hold none."""
    found = NAME.findall(str(label)) if isinstance(label, str | os.PathLike) else []
    return found[-1] if found else None


def _named(entry: Any) -> tuple[str | None, Any]:
    """The name that an entry of a list gives itself, under whatever key, and its counts."""
    match entry:
        case [label, inner] if _name_in(label):
            return _name_in(label), inner
        case Mapping() if len(entry) == 1 and _name_in(*entry):
            return _name_in(*entry), next(iter(entry.values()))
        case Mapping():
            parts = (entry, entry.get("header"), entry.get("metadata"))
            labels = (v for part in parts if isinstance(part, Mapping) for v in part.values())
            return next(filter(None, map(_name_in, labels)), None), entry
    return None, entry


def _by_name(pairs: Sequence[tuple[str, Any]], names: Sequence[str], where: str) -> list[Any]:
    by_name = dict(pairs)
    if strangers := sorted(by_name.keys() - set(names)):
        raise InputError(
            f"{where} name '{strangers[0]:.80}', which is no circuit of this export: its first is "
            f"{names[0]}. Name the folder that these counts came from with --export. If it was "
            "replaced, export again with the same release, options and seed, for the same names."
        )
    if len(by_name) < len(pairs):
        raise InputError(f"{where} name a circuit twice. Keep one entry for each.")
    if missing := [name for name in names if name not in by_name]:
        raise InputError(
            f"{where} are missing for {len(missing):,} of {len(names):,} circuits, first "
            f"{missing[0]}. Run those too."
        )
    return [by_name[name] for name in names]


def _counts(entry: Any, width: int) -> Counts:
    match entry:
        case [only] if isinstance(only, cirq.Result | Mapping):  # As `run_batch` gives it.
            return _counts(only, width)
        case {"cirq_type": _}:
            return _counts(_cirq_result(entry), width)
        case cirq.Result():
            if KEY not in entry.records:
                raise InputError(
                    f"it has no measurement '{KEY}'. Run the circuit as it was exported."
                )
            return _rows(entry.records[KEY][:, 0], width)
        case Mapping():
            held = next((key for key in _HOLDERS if key in entry), None)
            return _counts(entry[held], width) if held else _histogram(entry, width)
        case [*shots] if shots and all(isinstance(shot, str) for shot in shots):
            return _histogram(Counter(shots), width)
    if hasattr(entry, "join_data"):  # From Qiskit's `SamplerV2`.
        return _histogram(entry.join_data().get_counts(), width)
    return _rows(entry, width)


def _cirq_result(entry: Mapping[str, Any]) -> cirq.Result:
    """Only the shots are read: an engine's result also holds the job's name and time."""
    shots = {key: entry[key] for key in ("records", "measurements") if key in entry}
    try:
        return cirq.ResultDict._from_json_dict_(params={}, **unquoted(shots, ["packed_digits"]))  # type: ignore[no-any-return]
    except Exception as error:  # Cirq raises errors of every type on wrong fields.
        raise InputError(
            f"it is no Cirq result ({type(error).__name__}). Save it with cirq.to_json."
        ) from None


def _rows(entry: Any, width: int) -> Counts:
    try:
        bits = np.asarray(entry)
        bits = bits.astype(float) if bits.dtype.kind == "U" else bits
    except ValueError:
        bits = np.zeros(0)
    if (
        bits.shape[1:] not in ((width,), (1, width))
        or not len(bits)
        or not np.isin(bits, (0, 1)).all()
    ):
        raise InputError(
            f"they are neither a histogram nor rows of {width} bits. Give one of those."
        )
    return Counts.of_shots(bits.reshape(-1, width))


def _histogram(entry: Mapping[Any, Any], width: int) -> Counts:
    times = [unquoted(count) if isinstance(count, str) else count for count in entry.values()]
    for key, count in zip(entry, times, strict=True):
        if isinstance(count, bool) or not isinstance(count, int | float | np.integer):
            raise InputError(
                f"'{key!s:.80}' has no number of shots. Give a histogram of outcomes, by itself "
                "or under the key 'counts'."
            )
        if not (0 <= count <= MAX_SHOTS and count == int(count)):
            raise InputError(
                f"'{key!s:.80}' came {count!s:.30} times. Give whole counts, not probabilities."
            )
    if not sum(times):
        raise InputError("it has no shots. Run it.")
    keys = [str(key).replace(" ", "") for key in entry]
    # No decimal key is mistaken for bits, since one with that many digits would be out of range.
    is_binary = all(isinstance(key, str) for key in entry) and all(
        re.fullmatch(f"[01]{{{width}}}", key) for key in keys
    )
    rows = keys if is_binary else [_as_bits(key, width) for key in keys]
    bits = np.frombuffer("".join(rows).encode(), np.uint8).reshape(-1, width) - ord("0")
    return Counts(bits, np.array(times, np.int64))


def _as_bits(key: str, width: int) -> str:
    if re.fullmatch(r"0x[0-9a-fA-F]+|0|[1-9][0-9]{0,3000}", key) and int(key, 0) < 2**width:
        return f"{int(key, 0):0{width}b}"
    raise InputError(
        f"'{key:.80}' is no outcome of {width} bits. Run the circuit as it was exported."
    )
