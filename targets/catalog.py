"""From whatever names a device to a `Target`."""

from __future__ import annotations

import os
import re
import statistics
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.targets import calibrations, device_file, google, graphs
from dbtfd_compile.targets.gate_sets import GATE_SETS
from dbtfd_compile.targets.target import Target, label

if TYPE_CHECKING:
    import cirq
    from cirq_google import Calibration, GoogleNoiseProperties

TargetSource: TypeAlias = (
    "Target | str | os.PathLike[str] | cirq.Device | nx.Graph | Calibration | GoogleNoiseProperties"
)

# Each shape's builder, the form of its size, and a size to show.
_SHAPES: dict[str, tuple[Callable[..., Target], str, str]] = {
    "line": (graphs.line, "N", "12"),
    "grid": (graphs.grid, "RxC", "4x6"),
    "all-to-all": (graphs.all_to_all, "N", "12"),
}
_ALIASES = {"willow-pink": "willow"}


def as_target(source: TargetSource, *, exclude: Iterable[object] = ()) -> Target:
    """The target for a name, a device file, a `cirq.Device`, a calibration or a networkx graph.

    Args:
        source: Names are `willow`, `weber`, `rainbow`, `line:N`, `grid:RxC` and `all-to-all:N`,
            and may end in a gate, as `weber:syc` does. A calibration is a
            `cirq_google.Calibration` or `GoogleNoiseProperties`.
        exclude: Qubits to leave out, as Cirq qubits, coordinates or text such as `4,5`. If the
            rest falls into parts, the largest is kept.
    """
    alone = isinstance(exclude, str) or not hasattr(exclude, "__iter__")
    return _without(_load(source), [exclude] if alone else list(exclude))


def builtin_targets() -> list[dict[str, Any]]:
    """A row for each name that `as_target` knows. What depends on the size is None."""
    rows = [
        describe(google.google_target(name, gate))
        for name, processor in google.PROCESSORS.items()
        for gate in processor.gates
    ]
    for name, (_, form, example) in _SHAPES.items():
        row = describe(_named(f"{name}:{example}"))
        rows.append(row | {"name": f"{name}:{form}", "qubits": None, "couplers": None})
    return rows


def describe(target: Target) -> dict[str, Any]:
    """A target's size, gate and durations, with the medians of its calibration."""
    calibration = target.calibration
    return {
        "name": target.name,
        "qubits": len(target.qubits),
        "couplers": len(target.couplers),
        "two_qubit_gate": target.two_qubit_gate,
        "one_qubit_ns": target.one_qubit_ns,
        "two_qubit_ns": target.two_qubit_ns,
        "calibrated": calibration is not None,
        "one_qubit_error": calibration and _median(calibration.one_qubit_error),
        "two_qubit_error": calibration and _median(calibration.two_qubit_error.values()),
        "t1_ns": calibration and _median(calibration.t1_ns),
    }


def _median(values: Iterable[float]) -> float | None:
    known = [value for value in values if value < float("inf")]
    return statistics.median(known) if known else None


def _load(source: TargetSource) -> Target:
    if isinstance(source, Target):
        return source
    if isinstance(source, nx.Graph):
        return graphs.from_graph(source)
    if isinstance(source, str) and not _is_path(source):
        return _named(source)
    if isinstance(source, str | os.PathLike):
        return device_file.read_device(Path(source))

    import cirq

    if isinstance(source, cirq.Device):
        return google.recognise(source) or graphs.from_device(source)
    if calibrations.is_calibration(source):
        return device_file.from_calibration(source)
    raise InputError(
        f"A target cannot be a {type(source).__name__}. "
        "Give a name, a device file, a cirq.Device, a cirq_google.Calibration or a "
        "networkx graph."
    )


def _is_path(text: str) -> bool:
    """A built-in name wins over a file of the same name, which `./` still reaches."""
    if _family(text) in (*google.PROCESSORS, *_SHAPES):
        return False
    return os.path.isfile(text) or any(mark in text for mark in "./\\")


def _family(text: str) -> str:
    family = text.partition(":")[0].strip().lower().replace("_", "-")
    return _ALIASES.get(family, family)


def _named(text: str) -> Target:
    family = _family(text)
    details = [part.strip() for part in text.lower().split(":")[1:]]
    if family in google.PROCESSORS:
        gates = google.PROCESSORS[family].gates
        if details == ["cz"] and "cz" not in gates:
            raise InputError(
                f"CZ has no calibration on {family}, so its noise would look falsely low. "
                f"Use {family} (√iSWAP) or {family}:syc."
            )
        return google.google_target(family, _gate(family, details, gates))
    if family not in _SHAPES:
        shapes = [f"{name}:{form}" for name, (_, form, _) in _SHAPES.items()]
        raise unknown_name("target", text, [*google.PROCESSORS, *shapes])

    build, form, example = _SHAPES[family]
    sizes = re.split(r"\s*[x×]\s*", details[0]) if details else []
    if len(sizes) != len(form.split("x")) or not all(re.fullmatch(r"\d{1,30}", s) for s in sizes):
        raise InputError(
            f"Target '{text}' needs a size in whole numbers, as {family}:{form}. "
            f"For example: {family}:{example}."
        )
    gate = _gate(family, details[1:], GATE_SETS.names)
    name = f"{family}:{'x'.join(sizes)}" + ("" if gate == "cz" else f":{gate}")
    return build(name, *map(int, sizes), gate)


def _gate(family: str, details: list[str], gates: tuple[str, ...]) -> str:
    """The gate named after the colon, or else the first of `gates`."""
    wanted = ":".join(details).replace("-", "_") or gates[0]
    for gate in gates:
        if gate == wanted:
            return gate
    raise unknown_name(f"{family} gate", wanted, gates)


def _without(target: Target, exclude: list[object]) -> Target:
    if not exclude:
        return target
    index = {label(qubit): position for position, qubit in enumerate(target.qubits)}
    kept = set(index.values())
    for qubit in exclude:
        name = _label_of(qubit)
        position = index.get(str(qubit), index.get(name))
        if position is None:
            raise InputError(
                f"Cannot exclude qubit {name}: {target.name} has no such qubit. "
                f"Its qubits run from {label(target.qubits[0])} to {label(target.qubits[-1])}."
            )
        kept.discard(position)
    if not kept:
        raise InputError(f"Every qubit of {target.name} is excluded. Exclude fewer.")
    return target.restricted(graphs.connected_parts(target.graph.subgraph(kept))[0])


def _label_of(qubit: object) -> str:
    """`4,5` for each of `(4, 5)`, `[4, 5]`, `q4_5`, `"4, 5"` and `cirq.GridQubit(4, 5)`."""
    if isinstance(qubit, tuple | list):
        return ",".join(map(str, qubit))
    text = str(qubit).strip()
    match = re.fullmatch(r"q?[(\[_]?\s*(-?\d+)(?:\s*[,_ ]\s*(-?\d+))?\s*[)\]]?", text)
    return ",".join(part for part in match.groups() if part) if match else text
