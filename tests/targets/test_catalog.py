import json

import cirq
import cirq_google
import networkx as nx
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.targets.catalog import as_target, builtin_targets
from dbtfd_compile.targets.target import coordinates


def pairs_of(target):
    return {frozenset(target.qubits[index] for index in pair) for pair in target.couplers}


@pytest.mark.parametrize(
    ("name", "processor", "gate", "nanoseconds"),
    [
        ("willow", "willow_pink", cirq.CZ, 42),
        ("weber", "weber", cirq.SQRT_ISWAP, 32),
        ("weber:syc", "weber", cirq_google.SYC, 12),
        ("rainbow", "rainbow", cirq.SQRT_ISWAP, 32),
        ("Rainbow:SYC", "rainbow", cirq_google.SYC, 12),
    ],
    ids=str,
)
def test_googles_processors(name, processor, gate, nanoseconds):
    target = as_target(name)
    device = cirq_google.engine.create_device_from_processor_id(processor)
    assert pairs_of(target) == device.metadata.qubit_pairs
    assert (target.native_gate, target.two_qubit_ns) == (gate, nanoseconds)
    assert as_target(device).processor == processor
    assert as_target(device).calibration is not None


@pytest.mark.parametrize(
    ("name", "graph"),
    [
        ("line:5", nx.path_graph(5)),
        ("line:1", nx.path_graph(1)),
        ("grid:3x4", nx.grid_2d_graph(3, 4)),
        ("grid:3x1", nx.grid_2d_graph(3, 1)),
        ("all-to-all:5", nx.complete_graph(5)),
    ],
    ids=str,
)
def test_shapes_are_their_networkx_graphs(name, graph):
    named, drawn = as_target(name), as_target(graph)
    assert (named.qubits, named.couplers) == (drawn.qubits, drawn.couplers)
    assert named.calibration is None


def test_graph_nodes_keep_their_names():
    target = as_target(nx.MultiDiGraph([(3, (1, 2)), ((1, 2), 3), ("hub", 3)]))
    assert sorted(map(coordinates, target.qubits), key=str) == [["hub"], [1, 2], [3]]
    assert len(target.couplers) == 2


class Triangle(cirq.Device):
    def __init__(self, *gates):
        self.gateset = cirq.Gateset(*gates)

    @property
    def metadata(self):
        qubits = cirq.NamedQubit.range(3, prefix="ion")
        return cirq.DeviceMetadata(qubits, nx.cycle_graph(qubits))

    def validate_operation(self, operation):
        if operation not in self.gateset:
            raise ValueError(operation)


def test_a_cirq_device_gets_a_gate_that_it_accepts():
    target = as_target(Triangle(cirq.PhasedXZGate, cirq_google.SYC))
    assert (target.two_qubit_gate, len(target.couplers)) == ("syc", 3)
    assert pairs_of(as_target(cirq_google.Sycamore)) == cirq_google.Sycamore.metadata.qubit_pairs


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("wilow", "Did you mean 'willow'"),
        ("gird:3x3", "Did you mean 'grid:RxC'"),
        ("weber:cz", "no calibration on weber"),
        ("willow:syc", "Choose from: cz"),
        ("line:4:sic", "Did you mean 'syc'"),
        ("line", "line:N"),
        ("line:-3", "whole numbers"),
        ("line:2.5", "whole numbers"),
        ("grid:4", "grid:RxC"),
        ("grid:0x4", "no qubits"),
        (7, "cannot be"),
        (nx.Graph(), "no qubits"),
        (nx.Graph([(0, 1), (1, 2), (3, 4)]), "disconnected.* to 3; 4"),
        (nx.Graph([(0, 1), (1, 1)]), "to itself"),
        (nx.Graph([(1, "1")]), "two nodes called 1"),
        (nx.path_graph(cirq.LineQid.range(2, dimension=3)), "qudit"),
        (cirq.UNCONSTRAINED_DEVICE, "no metadata"),
        (Triangle(cirq.XPowGate, cirq.CZ), "does not accept PhasedXZGate"),
        (Triangle(cirq.PhasedXZGate, cirq.CNOT), "accepts none of"),
    ],
)
def test_a_fault_is_named(source, message):
    with pytest.raises(InputError, match=message):
        as_target(source)


@pytest.mark.parametrize("name", ["line:999999999999", "grid:99999x99999", "all-to-all:5000"])
def test_huge_shapes_are_refused(name):
    with pytest.raises(LimitError, match="the limit is"):
        as_target(name)


@pytest.mark.parametrize("qubit", ["4,5", "(4, 5)", "q4_5", (4, 5), [4, 5], cirq.GridQubit(4, 5)])
def test_excluding_a_qubit_keeps_the_others_calibration(qubit):
    def rates(target):
        known = target.calibration
        return {
            (target.qubits[a], target.qubits[b]): (
                (error, known.coherent_error[a, b]),
                (known.t1_ns[a], known.tphi_ns[b], known.one_qubit_error[a]),
                known.readout_error[b],
            )
            for (a, b), error in known.two_qubit_error.items()
        }

    whole, part = rates(as_target("willow")), rates(as_target("willow", exclude=[qubit]))
    assert part == {pair: row for pair, row in whole.items() if cirq.GridQubit(4, 5) not in pair}


def test_exclusion_keeps_the_largest_part():
    assert as_target("line:9", exclude=[3]).qubits == tuple(cirq.LineQubit.range(4, 9))
    with pytest.raises(InputError, match="no such qubit"):
        as_target("willow", exclude=["0,0"])
    with pytest.raises(InputError, match="Every qubit"):
        as_target("line:2", exclude=[0, 1])


def test_one_qubit_to_exclude_needs_no_list():
    qubit = cirq.GridQubit(4, 5)
    assert set(as_target("willow").qubits) - set(as_target("willow", exclude=qubit).qubits) == {
        qubit
    }
    assert as_target("line:3", exclude=0).qubits == tuple(cirq.LineQubit.range(1, 3))


def test_the_listing():
    rows = {row["name"]: row for row in json.loads(json.dumps(builtin_targets()))}
    assert {"willow", "weber", "rainbow:syc", "line:N", "grid:RxC", "all-to-all:N"} <= set(rows)
    assert (rows["willow"]["qubits"], rows["line:N"]["calibrated"]) == (105, False)


A, B, FAR = cirq.GridQubit(4, 5), cirq.GridQubit(4, 6), cirq.GridQubit(6, 6)


@pytest.mark.parametrize(
    ("name", "operation", "message"),
    [
        ("willow", cirq.CZ(A, FAR), "not coupled"),
        ("willow", cirq.CZ(A, B) ** 0.5, "its gates are"),
        ("willow", cirq.CNOT(A, B), "its gates are"),
        ("willow", cirq.CircuitOperation(cirq.FrozenCircuit(cirq.CZ(A, FAR))), "its gates are"),
        ("willow", cirq.CZ(*cirq.LineQubit.range(2)), "no qubit 0"),
        ("weber", cirq.CZ(A, B), "its gates are"),
    ],
    ids=range(6),
)
def test_validation(name, operation, message):
    target = as_target(name)
    good = cirq.Circuit(target.native_gate(B, A))
    target.validate(good + cirq.measure(A, B))
    with pytest.raises(InputError, match=f"in moment 1: .*{message}"):
        target.validate(good + cirq.Moment(operation))
