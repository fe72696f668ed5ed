"""A lattice's circuit made by hand, at a depth that does not grow with its size."""

from functools import cache

import cirq
import networkx as nx
import numpy as np

from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import as_target
from tests.verification.handmade import report

BETA = 0.2


def brick_wall(rows, columns):
    """A square grid that lacks every other vertical bond, with its sites numbered by row."""
    graph = nx.grid_2d_graph(rows, columns)
    graph.remove_edges_from([(a, b) for a, b in graph.edges if a[0] != b[0] and sum(a) % 2])
    return nx.convert_node_labels_to_integers(graph, ordering="sorted")


@cache
def lattice_result(rows, columns, *, epsilon=0.1, goal="tfd"):
    """The thermofield double of Σ ZZ on a brick wall, to first order in β.

    On |+⟩, a rotation about ZY does what e^(-βZZ/2) does. The spins are then copied.
    """
    graph = brick_wall(rows, columns)
    n, target = len(graph), as_target(f"all-to-all:{2 * len(graph)}")
    system, copy = target.qubits[:n], target.qubits[n:]
    hamiltonian = as_hamiltonian(" + ".join(f"Z{a} Z{b}" for a, b in graph.edges))
    colours = nx.greedy_color(nx.line_graph(graph))
    operations = [turn(cirq.H, qubit) for qubit in system]
    for a, b in sorted(colours, key=colours.get):
        # Between two CZs, a turn about Y is one about ZY.
        gate = cirq.CZ(system[a], system[b])
        operations += [gate, turn(cirq.ry(np.arcsin(np.tanh(BETA))), system[b]), gate]
    for spin, other in zip(system, copy, strict=True):
        operations += [turn(cirq.H, other), cirq.CZ(spin, other), turn(cirq.H, other)]
    claim = report(beta=BETA, epsilon=epsilon, goal=goal)
    return Result(cirq.FrozenCircuit(operations), claim, hamiltonian, target, system, copy, ())


def turn(gate, qubit):
    return cirq.PhasedXZGate.from_matrix(cirq.unitary(gate)).on(qubit)
