"""The geometry of a circuit diagram, in pixels. The template turns it into SVG."""

from dataclasses import dataclass

from dbtfd_compile.reporting.compiled import CompiledCircuit
from dbtfd_compile.targets.target import label

# Past these, a diagram is too large to read.
_MOST_QUBITS = 24
_MOST_MOMENTS = 90

_ROW = 26  # Between wires.
_MARGIN = 118  # For the wires' names.
_COLUMN = 20  # Between moments.
_LANE = 9  # Between gates of one moment whose lines would overlap.


@dataclass(frozen=True)
class Wire:
    y: int
    role: str
    name: str


@dataclass(frozen=True)
class DrawnGate:
    """A box if it has one `y`, and a line between two dots if it has two."""

    x: int
    ys: list[int]
    caption: str


@dataclass(frozen=True)
class Diagram:
    size: tuple[int, int]
    wires: list[Wire]
    gates: list[DrawnGate]
    left: int = _MARGIN


def draw_circuit(result: CompiledCircuit) -> Diagram | None:
    """Each system qubit above its copy, and ancillas last. None if the circuit is too large."""
    roles = dict.fromkeys(sorted(result.circuit.all_qubits()), ("idle", 0)) | result.roles
    if len(roles) > _MOST_QUBITS or len(result.circuit) > _MOST_MOMENTS:
        return None
    order = sorted(
        roles,
        key=lambda q: (roles[q][0] not in ("system", "copy"), roles[q][1], roles[q][0] == "copy"),
    )
    heights = {qubit: _ROW * row + _ROW // 2 for row, qubit in enumerate(order)}
    gates, x = [], _MARGIN + _COLUMN
    for moment in result.circuit:
        lane_ends: list[int] = []
        spans = [(sorted(heights[q] for q in op.qubits), op) for op in moment if op.qubits]
        for ys, operation in sorted(spans, key=lambda span: span[0]):
            lane = next((k for k, end in enumerate(lane_ends) if end < ys[0]), len(lane_ends))
            lane_ends[lane : lane + 1] = [ys[-1]]
            gates.append(DrawnGate(x + _LANE * lane, ys, str(operation)))
        x += _COLUMN + _LANE * max(len(lane_ends) - 1, 0)
    wires = [Wire(heights[q], roles[q][0], "{} {} ({})".format(*roles[q], label(q))) for q in order]
    return Diagram((x, _ROW * len(order)), wires, gates)
