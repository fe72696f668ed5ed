"""The Target type: all that the compiler knows of a device."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

import networkx as nx

from dbtfd_compile.errors import InputError

if TYPE_CHECKING:
    import cirq

    from dbtfd_compile.targets.gate_sets.gate_set import GateSet


Coupler: TypeAlias = tuple[int, int]
"""Two indices into `Target.qubits`, the lower first."""

_Value = TypeVar("_Value")


class CoherentError(NamedTuple):
    """The angles of the small `cirq.PhasedFSimGate` that follows each use of a coupler."""

    theta: float = 0.0
    zeta: float = 0.0
    gamma: float = 0.0
    phi: float = 0.0


@dataclass(frozen=True, eq=False)
class Calibration:
    """Pauli errors per gate and coherence times, by index into `Target.qubits`.

    A gate's error is its whole error: it includes decay during the gate, and the coherent part.
    `readout_error` holds P(1|0) and P(0|1). A time that is not known is infinite.
    """

    one_qubit_error: tuple[float, ...]
    two_qubit_error: Mapping[Coupler, float]
    t1_ns: tuple[float, ...]
    tphi_ns: tuple[float, ...]
    coherent_error: Mapping[Coupler, CoherentError] = field(default_factory=dict)
    readout_error: Mapping[int, tuple[float, float]] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Target:
    """A connected device whose gates are `cirq.PhasedXZGate` and one two-qubit gate.

    Attributes:
        name: What the user called it.
        qubits: The usable qubits. Everything else refers to them by index.
        couplers: The pairs on which the two-qubit gate runs.
        gate_set: That gate.
        one_qubit_ns: The duration of a one-qubit gate.
        two_qubit_ns: The duration of the two-qubit gate.
        calibration: Error rates, if any are known.
        processor: The cirq_google processor whose noise model applies, if any.
        caveats: Sentences on what was left out or assumed in reading it.
    """

    name: str
    qubits: tuple[cirq.Qid, ...]
    couplers: tuple[Coupler, ...]
    gate_set: GateSet
    one_qubit_ns: float
    two_qubit_ns: float
    calibration: Calibration | None = None
    processor: str | None = None
    caveats: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Target {self.name}: {len(self.qubits)} qubits, {self.two_qubit_gate}>"

    @cached_property
    def graph(self) -> nx.Graph:
        """The couplers as a graph on the qubits' indices."""
        graph = nx.empty_graph(len(self.qubits))
        graph.add_edges_from(self.couplers)
        return graph

    @cached_property
    def index(self) -> Mapping[cirq.Qid, int]:
        """Each qubit's position in `qubits`."""
        return {qubit: position for position, qubit in enumerate(self.qubits)}

    @property
    def native_gate(self) -> cirq.Gate:
        """The two-qubit gate, as Cirq spells it."""
        return self.gate_set.gate

    @property
    def two_qubit_gate(self) -> str:
        """The name of the two-qubit gate."""
        return self.gate_set.name

    def validate(self, circuit: cirq.AbstractCircuit) -> None:
        """Raise `InputError` unless the circuit is flat, and made of this target's gates.

        Measurements are allowed. For a Google processor, Cirq's own device must agree too.
        """
        import cirq

        native = self.native_gate
        accepted: set[tuple[type, tuple[cirq.Qid, ...]]] = set()
        for time, moment in enumerate(circuit):
            for operation in moment.operations:
                gate = operation.gate
                if not (
                    isinstance(gate, cirq.PhasedXZGate | cirq.MeasurementGate)
                    or gate is native
                    or (isinstance(gate, type(native)) and gate == native)
                ):
                    fault = f"its gates are PhasedXZGate and {native}"
                elif (type(gate), operation.qubits) in accepted:
                    continue
                else:
                    fault = self._fault_in_place(operation)
                if fault:
                    shown = " ".join(str(operation).split())[:80]
                    raise InputError(f"{self.name} refuses {shown} in moment {time}: {fault}.")
                accepted.add((type(gate), operation.qubits))

    def _fault_in_place(self, operation: cirq.Operation) -> str:
        """Why a native gate cannot run on these qubits, or nothing if it can."""
        for qubit in operation.qubits:
            if qubit not in self.index:
                return f"it has no qubit {label(qubit)}"
        indices = [self.index[qubit] for qubit in operation.qubits]
        if operation.gate == self.native_gate and not self.graph.has_edge(*indices):
            return "those qubits are not coupled"
        if self.processor is not None:
            try:
                processor_device(self.processor).validate_operation(operation)
            except ValueError:
                return f"Cirq's {self.processor} device does not accept it"
        return ""

    def restricted(self, indices: Iterable[int]) -> Target:
        """The same device with only these qubits, which keep their order."""
        kept = sorted(indices)
        new = {old: position for position, old in enumerate(kept)}

        def moved(values: Mapping[Coupler, _Value]) -> dict[Coupler, _Value]:
            return {(new[a], new[b]): v for (a, b), v in values.items() if a in new and b in new}

        calibration = self.calibration
        if calibration is not None:
            calibration = Calibration(
                one_qubit_error=tuple(calibration.one_qubit_error[old] for old in kept),
                two_qubit_error=moved(calibration.two_qubit_error),
                t1_ns=tuple(calibration.t1_ns[old] for old in kept),
                tphi_ns=tuple(calibration.tphi_ns[old] for old in kept),
                coherent_error=moved(calibration.coherent_error),
                readout_error={new[q]: p for q, p in calibration.readout_error.items() if q in new},
            )
        return replace(
            self,
            qubits=tuple(self.qubits[old] for old in kept),
            couplers=tuple(moved(dict.fromkeys(self.couplers))),
            calibration=calibration,
        )


def coupler(a: int, b: int) -> Coupler:
    """The coupler between two qubit indices, given in either order."""
    return (a, b) if a < b else (b, a)


def coordinates(qubit: cirq.Qid) -> list[Any]:
    """`[row, column]` on a grid, `[x]` on a line, and `[name]` for any other qubit."""
    import cirq

    if isinstance(qubit, cirq.GridQubit):
        return [int(qubit.row), int(qubit.col)]
    if isinstance(qubit, cirq.LineQubit):
        return [int(qubit.x)]
    return [str(qubit)]


def label(qubit: cirq.Qid) -> str:
    """A qubit as users type it: `4,5`, `3` or its name."""
    return ",".join(map(str, coordinates(qubit)))


@cache
def processor_device(processor: str) -> cirq.Device:
    """The device that cirq_google ships for this processor."""
    import cirq_google

    return cirq_google.engine.create_device_from_processor_id(processor)
