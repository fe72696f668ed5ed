"""A `cirq.Sampler` with noise of its own, which shares no code with the package's simulators."""

import cmath
import math
from dataclasses import dataclass, field
from functools import lru_cache

import cirq
import numpy as np

_IDENTITY = np.eye(4)


@dataclass
class NoisySampler(cirq.Sampler):
    """A density matrix of a few qubits. As on hardware, a turn about Z has no error.

    Attributes:
        error: The Pauli error of a two-qubit gate. A pulse has a tenth of it, and a qubit decays
            with a tenth of it in each moment.
        angles: Those of a `cirq.PhasedFSimGate` that follows each two-qubit gate.
        readout: P(1|0) and P(0|1).
        drift: What is added to the factor 1 on all these errors with each shot that is taken.
        seed: Fixes the shots.
    """

    error: float = 0.0
    angles: dict[str, float] = field(default_factory=dict)
    readout: tuple[float, float] = (0.005, 0.02)
    drift: float = 0.0
    seed: int = 0

    def __post_init__(self):
        self.random, self.taken = np.random.default_rng(self.seed), 0

    def run_batch(self, programs, params_list=None, repetitions=1):
        return [self.run_sweep(program, None, repetitions) for program in programs]

    def run_sweep(self, program, params, repetitions=1):
        (measurement,) = program[-1]
        chances = self.chances(program, 1 + self.drift * (self.taken + repetitions / 2))
        self.taken += repetitions
        seen = self.random.choice(len(chances), repetitions, p=chances / chances.sum())
        bits = (seen[:, None] >> np.arange(len(measurement.qubits))[::-1] & 1).astype(np.int8)
        return [cirq.ResultDict(measurements={measurement.gate.key: bits})]

    def chances(self, circuit, factor=1.0):
        """The chance of each outcome. A qubit's row and column are one axis of the state."""
        axis = {qubit: k for k, qubit in enumerate(circuit[-1].operations[0].qubits)}
        error, width = factor * self.error, len(axis)
        pulse = _depolarising(error / 10, 1)
        decay = sum(map(_action, cirq.kraus(cirq.amplitude_damp(error / 10))))
        turn = cirq.PhasedFSimGate(
            **{k: factor * v for k, v in ({"theta": 0} | self.angles).items()}
        )
        after = _depolarising(error, 2) @ _action(cirq.unitary(turn))
        waiting, native = np.tile(np.eye(4, dtype=complex), (width, 1, 1)), None
        blocks, latest = [], {}  # Gates in a row on one pair are multiplied first.
        for moment in circuit.moments[:-1]:
            for operation in moment.operations:
                gate, (a, *rest) = operation.gate, [axis[qubit] for qubit in operation.qubits]
                if not rest:
                    action = _turn(gate.x_exponent, gate.axis_phase_exponent, gate.z_exponent)
                    is_pulse = abs(math.remainder(gate.x_exponent, 2)) > 1e-7
                    waiting[a] = (pulse @ action if is_pulse else action) @ waiting[a]
                    continue
                native = after @ _action(cirq.unitary(gate)) if native is None else native
                (b,) = rest
                both = (waiting[a][:, None, :, None] * waiting[b][:, None]).reshape(16, 16)
                if a not in latest or latest[a] is not latest.get(b) or latest[a][0] != a:
                    blocks.append([a, b, np.eye(16)])
                    latest[a] = latest[b] = blocks[-1]
                latest[a][2] = native @ both @ latest[a][2]
                waiting[a] = waiting[b] = _IDENTITY
            waiting = decay @ waiting
        state = np.zeros((4,) * width, complex)
        state.flat[0] = 1
        for a, b, action in blocks:
            moved = action @ np.moveaxis(state, (a, b), (0, 1)).reshape(16, -1)
            state = np.moveaxis(moved.reshape(state.shape), (0, 1), (a, b))
        up, down = (factor * rate for rate in self.readout)
        for last in np.array([[1 - up, 0, 0, down], [up, 0, 0, 1 - down]]) @ waiting:
            state = state.reshape(4, -1).T @ last.T
        return state.real.ravel().clip(min=0)


@lru_cache(maxsize=4096)
def _turn(x, axis, z):
    """The action of a `PhasedXZGate`, many times sooner than from `cirq.unitary`."""
    axis, z = cmath.exp(1j * math.pi * axis), cmath.exp(1j * math.pi * z)
    cosine, sine = math.cos(math.pi * x / 2), -1j * math.sin(math.pi * x / 2)
    return _action(np.array([[cosine, sine / axis], [z * sine * axis, z * cosine]]))


def _action(matrix):
    """ρ → KρK†, on one qubit or two."""
    if len(matrix) == 2:
        return (matrix[:, None, :, None] * matrix.conj()[:, None]).reshape(4, 4)
    split = matrix.reshape(2, 2, 2, 2)
    return np.einsum("abcd,efgh->aebfcgdh", split, split.conj()).reshape(16, 16)


def _depolarising(error, qubits):
    trace = np.eye(2).ravel() if qubits == 1 else np.kron(*[np.eye(2).ravel()] * 2)
    share = error / (1 - 4.0**-qubits)
    return (1 - share) * np.eye(len(trace)) + share * np.outer(trace, trace) / 2**qubits
