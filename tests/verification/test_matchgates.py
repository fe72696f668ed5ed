from dataclasses import replace

import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.result import Result
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.verification import verify
from tests.verification.handmade import BETA, native, report
from tests.verification.test_mps import assert_same_figures

# Free fermions with pairing, in which Z, X and Y count the fermions of the three qubits.
HAMILTONIAN = as_hamiltonian("Z0 + 0.8 X1 - 0.6 Y2 + 0.7 X0 Y1 + 0.5 Z1 X2 + 0.4 Y0 X1 Z2")


def fermion_result(seed):
    """Pairs on the rungs and random matchgates along the line, hidden by swaps and turns."""
    random, target = np.random.default_rng(seed), as_target("all-to-all:7")
    holder, gates = list(target.qubits), []  # The qubit at each place, the last being spare.
    frames = [np.eye(2)] * 7

    def add(a, b, matrix, *, swaps=False):
        before = np.kron(frames[a], frames[b])
        frames[a], frames[b] = (
            cirq.testing.random_unitary(2, random_state=seed + k) for k in (a, len(gates))
        )
        hidden = np.kron(frames[a], frames[b]) @ matrix @ before.conj().T
        gates.append(cirq.MatrixGate(hidden).on(holder[a], holder[b]))
        if swaps:
            gates.append(cirq.SWAP(holder[a], holder[b]))
            holder[a], holder[b] = holder[b], holder[a]

    for a in 2, 0:  # These are no matchgates, except on |00⟩.
        add(a, 5 - a, cirq.unitary(cirq.CNOT) @ np.kron(cirq.unitary(cirq.ry(1 + a)), np.eye(2)))
    for step, a in enumerate([0, 3, 1, 4, 2, 3, 1, 0]):
        x, y, z = random.uniform(-0.3, 0.3, 3)
        turn = cirq.unitary(cirq.XX**x) @ np.kron(cirq.unitary(cirq.Z**z), np.eye(2))
        add(a, a + 1, cirq.unitary(cirq.YY**y) @ turn, swaps=step in (4, 6))
    add(2, 6, np.eye(4), swaps=True)
    cycle = cirq.unitary(cirq.rz(np.pi / 2)) @ cirq.unitary(cirq.rx(np.pi / 2))
    for place, power in enumerate([2, 1, 0, 0, 1, 2, 0]):
        last = np.linalg.matrix_power(cycle, power) @ frames[place].conj().T
        gates.append(cirq.MatrixGate(last).on(holder[place]))
    gates.append(cirq.Z(holder[0]))  # The double has odd parity, since Y is imaginary.
    system, copy = tuple(holder[3:6]), tuple(holder[2::-1])
    return Result(cirq.FrozenCircuit(gates), report(), HAMILTONIAN, target, system, copy, ())


@pytest.mark.parametrize("seed", range(2))
def test_hidden_matchgates_agree_with_qsim_on_a_wrong_state(seed):
    result, observables = fermion_result(seed), ["Z0 Z3 + 0.5 Y1 X2 Z4 Z5", "X0 X3 + Y0 + Y2 Y5"]
    ours, theirs = (
        verify(result, simulator=name, observables=observables) for name in ("matchgates", "qsim")
    )
    assert ours.distance == pytest.approx(theirs.distance, abs=1e-4)
    assert 0.01 < ours.fidelity < 0.9
    assert ours.allowance < 3e-4
    assert "above ε" in ours.failures[-1]
    assert_same_figures(ours.noiseless, theirs.noiseless)


def test_the_double_of_independent_fermions_passes_only_at_its_temperature():
    target = as_target("all-to-all:4")
    system, copy = target.qubits[:2], target.qubits[2:]
    turn = cirq.ry(2 * np.arctan(np.exp(BETA)))
    circuit = native([turn.on_each(system), map(cirq.CNOT, system, copy)], target).freeze()
    result = Result(circuit, report(), as_hamiltonian("Z0 + Z1"), target, system, copy, ())
    assert verify(result, simulator="matchgates").passed
    assert not verify(replace(result, report=report(beta=0.85)), simulator="matchgates").passed


def test_what_is_not_free_fermions_is_refused():
    result = fermion_result(0)
    bent = result.circuit + cirq.Circuit(cirq.CZ(*result.system[:2]) ** 0.01)
    with pytest.raises(LimitError, match="not one of matchgates"):
        verify(replace(result, circuit=bent.freeze()), simulator="matchgates")
    terms = (*HAMILTONIAN.terms, (((0, "Z"), (1, "X")), 0.05))
    with pytest.raises(LimitError, match="not one of free fermions"):
        verify(
            replace(result, hamiltonian=replace(HAMILTONIAN, terms=terms)), simulator="matchgates"
        )
    with pytest.raises(InputError, match="takes no noise"):
        verify(result, simulator="matchgates", noise="depolarizing:0.01")
