"""The Target type: all that the compiler knows of a device."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

import networkx as nx

if TYPE_CHECKING:
    import cirq

TwoQubitGate: TypeAlias = Literal["cz", "sqrt_iswap", "syc"]
Coupler: TypeAlias = tuple[int, int]
"""Two indices into `Target.qubits`, the lower first."""


@dataclass(frozen=True, eq=False)
class Calibration:
    """Pauli errors per gate and coherence times, by index into `Target.qubits`."""

    one_qubit_error: tuple[float, ...]
    two_qubit_error: Mapping[Coupler, float]
    t1_ns: tuple[float, ...]
    tphi_ns: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Target:
    """A connected device whose gates are `cirq.PhasedXZGate` and one two-qubit gate.

    Attributes:
        name: What the user called it.
        qubits: The usable qubits. Everything else refers to them by index.
        couplers: The pairs on which the two-qubit gate runs.
        two_qubit_gate: That gate.
        one_qubit_ns: The duration of a one-qubit gate.
        two_qubit_ns: The duration of the two-qubit gate.
        calibration: Error rates, if any are known.
        processor: The cirq_google processor whose noise model applies, if any.
    """

    name: str
    qubits: tuple[cirq.Qid, ...]
    couplers: tuple[Coupler, ...]
    two_qubit_gate: TwoQubitGate
    one_qubit_ns: float
    two_qubit_ns: float
    calibration: Calibration | None = None
    processor: str | None = None

    @cached_property
    def graph(self) -> nx.Graph:
        """The couplers as a graph on the qubits' indices."""
        graph = nx.empty_graph(len(self.qubits))
        graph.add_edges_from(self.couplers)
        return graph
