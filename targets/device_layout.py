"""The qubits and couplers that a device file lists, less the dead ones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import networkx as nx

from dbtfd_compile.errors import InputError
from dbtfd_compile.targets import graphs
from dbtfd_compile.targets.device_rates import (
    COUPLER_RATES,
    QUBIT_RATES,
    Entry,
    check_keys,
    read_pair,
    shown_value,
    with_defaults,
)
from dbtfd_compile.targets.saved_json import unquoted
from dbtfd_compile.targets.target import Coupler, coupler, label

if TYPE_CHECKING:
    import cirq

_BESIDE_RATES = ("dead", "comment")
_MOST_NAMED = 8


class DeviceLayout:
    """Each qubit and coupler with its keys, in the file's order.

    Args:
        content: The device file's content.
        defaults: The rates of the entries that do not state their own.
    """

    def __init__(self, content: Entry, defaults: Entry) -> None:
        self.qubits: dict[cirq.Qid, Entry] = {}
        self._couplers: dict[frozenset[cirq.Qid], Entry] = {}
        labels = set()
        for place, entry in _entries(content, "qubits", "qubit", QUBIT_RATES):
            qubit = _read_qubit(entry["qubit"], place)
            if label(qubit) in labels:
                raise InputError(f"{place} repeats qubit {label(qubit)}. List each qubit once.")
            labels.add(label(qubit))
            self.qubits[qubit] = with_defaults(entry, defaults)
        for place, entry in _entries(content, "couplers", "qubits", COUPLER_RATES):
            ends = self._ends(entry["qubits"], place)
            if ends in self._couplers:
                raise InputError(
                    f"{place} repeats the coupler from {_between(ends)}. "
                    "Couplers have no direction: list each once."
                )
            self._couplers[ends] = with_defaults(entry, defaults)
        self._mark_dead(content)

    def indexed_couplers(self) -> dict[Coupler, Entry]:
        """The couplers, by the positions of their ends in `qubits`."""
        index = {qubit: position for position, qubit in enumerate(self.qubits)}
        positions = ([index[qubit] for qubit in ends] for ends in self._couplers)
        pairs = (coupler(ends[0], ends[-1]) for ends in positions)
        return dict(zip(pairs, self._couplers.values(), strict=True))

    def remove_dead(self, name: str) -> list[str]:
        """Keep the largest part that works, and return a sentence on what is left out."""
        dead = [qubit for qubit, entry in self.qubits.items() if entry.get("dead")]
        broken = [ends for ends, entry in self._couplers.items() if entry.get("dead")]
        if not dead and not broken:
            return []
        listed = list(self.qubits)
        graph = nx.empty_graph(len(listed))
        graph.add_edges_from(p for p, e in self.indexed_couplers().items() if not e.get("dead"))
        graph.remove_nodes_from(i for i, q in enumerate(listed) if self.qubits[q].get("dead"))
        if not graph:
            raise InputError(f"Every qubit of '{name}' is dead. Give a device with one that works.")
        largest, *islands = graphs.connected_parts(graph)
        self.qubits = {listed[index]: self.qubits[listed[index]] for index in sorted(largest)}
        self._couplers = {
            ends: entry
            for ends, entry in self._couplers.items()
            if not entry.get("dead") and ends <= self.qubits.keys()
        }
        cut_off = sorted(index for island in islands for index in island)
        left_out = {
            "dead qubits": [label(qubit) for qubit in dead],
            "dead couplers": [_between(ends) for ends in broken],
            "qubits cut off from the rest": [label(listed[index]) for index in cut_off],
        }
        parts = [f"{what} ({_some(names)})" for what, names in left_out.items() if names]
        return [f"Left out of {name}: {', '.join(parts)}."]

    def _mark_dead(self, content: Entry) -> None:
        for position, value in enumerate(content.get("dead_qubits", [])):
            qubit = self._listed(value, f"dead_qubits[{position}]")
            self.qubits[qubit] = {"dead": True}
        for position, value in enumerate(content.get("dead_couplers", [])):
            place = f"dead_couplers[{position}]"
            if (ends := self._ends(value, place)) not in self._couplers:
                raise InputError(f"{place} is {_between(ends)}, which 'couplers' does not list.")
            self._couplers[ends] = {"dead": True}

    def _ends(self, value: Any, place: str) -> frozenset[cirq.Qid]:
        return frozenset(self._listed(end, place) for end in read_pair(value, place, "qubits"))

    def _listed(self, value: Any, place: str) -> cirq.Qid:
        qubit = _read_qubit(value, place)
        if qubit not in self.qubits:
            raise InputError(f"{place} uses qubit {label(qubit)}, which 'qubits' does not list.")
        return qubit


def _entries(
    content: Entry, key: str, own_key: str, rates: tuple[str, ...]
) -> Iterable[tuple[str, Entry]]:
    for position, item in enumerate(content[key]):
        place = f"{key}[{position}]"
        entry = item if isinstance(item, dict) else {own_key: item}
        check_keys(entry, place, (own_key,), rates + _BESIDE_RATES)
        if not isinstance(entry.get("dead", False), bool):
            raise InputError(f"{place} has dead {shown_value(entry['dead'])}. Write true or false.")
        yield place, entry


def _read_qubit(value: Any, place: str) -> cirq.Qid:
    parts = value if isinstance(value, list) else [value]
    parts = unquoted(parts) if len(parts) == 2 else parts  # By itself, "3" is a name.
    if len(parts) in (1, 2) and all(type(p) in (int, float) and p % 1 == 0 for p in parts):
        return graphs.as_qubit(tuple(map(int, parts)))
    if len(parts) == 1 and isinstance(parts[0], str) and parts[0]:
        return graphs.as_qubit(parts[0])
    raise InputError(
        f"{place} has {shown_value(value)} for a qubit. Write [row, column], an integer or a name."
    )


def _between(ends: frozenset[cirq.Qid]) -> str:
    return f"{label(min(ends))} to {label(max(ends))}"


def _some(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(names[:_MOST_NAMED]) + more
