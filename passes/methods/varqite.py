"""The method `varqite`: variational imaginary-time evolution, as the paper's appendix gives it.

The angles θ of gates e^(-iθP/2) follow McLachlan's equations (A + λ)·dθ/dτ = C, with
Aᵢⱼ = Re⟨∂ᵢψ|∂ⱼψ⟩ and Cᵢ = -Re⟨∂ᵢψ|H|ψ⟩, in Euler steps from τ = 0 to β/2.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, product
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import dense_matrix
from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.ir.gates import CNOT, Gate, Indices, Matrix, Reals, rotation
from dbtfd_compile.passes.ir.plans import ErrorFigure, LayeredPlan, Layers, Sweep
from dbtfd_compile.passes.ir.problem import Problem, Start
from dbtfd_compile.passes.ir.program import Program, Reflect
from dbtfd_compile.passes.methods.method import Method, Request
from dbtfd_compile.passes.methods.paper.shot_models import sampled_expectations
from dbtfd_compile.passes.numerics.bell_basis import BellSimulator
from dbtfd_compile.passes.numerics.dense import target_state
from dbtfd_compile.passes.numerics.distances import distance

MAX_QUBITS = 6
MAX_LAYERS = 5
MAX_STEPS = 1000
REGULARISATIONS = (1e-4, 1e-3, 1e-2, 1e-1)
RUNG_ANGLES = (0.0, 0.2, 0.6)

_STEP_LENGTH = 0.05  # Δτ·σ. Shorter steps seldom help, as the ansatz then limits the error.
_WORTH_DOUBLING = 0.95  # Twice the steps must cut the error to this share.
_FEWEST_STEPS, _MOST_STEPS = 10, 200


@dataclass(frozen=True, eq=False)
class _Ansatz:
    """A Y rotation of every qubit and a CNOT on each rung, then layers of `system` and `rungs`.

    The simulator starts from Bell pairs, so it has the first rotations moved past the CNOTs.
    `rung_signs` has each gate's sign in XX - YY + ZZ, or 0 if it is not on a rung.
    """

    system: tuple[PauliString, ...]
    rungs: tuple[PauliString, ...]
    simulator: BellSimulator
    gates: Indices
    rung_signs: Reals

    def state(self, angles: Reals) -> Matrix:
        return self.simulator.to_matrix(self.simulator.state(self.gates, -angles / 2))


class _Attempt(NamedTuple):
    error: float
    steps: int
    regularisation: float
    rung_angle: float
    angles: Reals


def varqite_plan(
    problem: Problem,
    *,
    layers: int = 2,
    steps: int | None = None,
    shots: float | None = None,
    regularisation: float | None = None,
    rung_angle: float | None = None,
    seed: int | np.random.Generator = 0,
) -> LayeredPlan:
    """The circuit at τ = β/2, with its simulated error, whether or not that meets ε.

    Args:
        problem: What to prepare.
        layers: The paper's l.
        steps: The number of Euler steps. By default `first_steps`, doubled while ε is missed
            and that helps.
        shots: For each step, split evenly over the entries of A and C. None is exact.
        regularisation: λ. By default, whichever of `REGULARISATIONS` ends nearest the target.
        rung_angle: Where the rungs' angles start; any value keeps the Bell pairs. The paper's 0
            is a saddle if H is real: no entangling gate ever moves. By default, whichever of
            `RUNG_ANGLES` ends nearest the target.
        seed: For the shot noise.
    """
    _check(problem, layers, steps, regularisation)
    ansatz, rng = _ansatz(problem.hamiltonian.n_qubits, layers), np.random.default_rng(seed)

    target = target_state(problem)

    def run(steps: int, shift: float, rung: float) -> _Attempt:
        angles = _evolve(problem, ansatz, rung * ansatz.rung_signs, steps, shift, shots, rng)
        error = distance(ansatz.state(angles), target, problem.goal)
        return _Attempt(error, steps, shift, rung, angles)

    choices = product(
        REGULARISATIONS if regularisation is None else [regularisation],
        RUNG_ANGLES if rung_angle is None else [rung_angle],
    )
    best = min(
        (run(steps or first_steps(problem), *choice) for choice in choices),
        key=lambda each: each.error,
    )
    while steps is None and best.error > problem.epsilon and 2 * best.steps <= _MOST_STEPS:
        finer = run(2 * best.steps, best.regularisation, best.rung_angle)
        if finer.error > _WORTH_DOUBLING * best.error:
            break
        best = finer

    error = ErrorFigure(best.error, "simulated")
    settings: dict[str, object] = {
        "layers": layers,
        "steps": best.steps,
        "regularisation": best.regularisation,
        "rung_angle": best.rung_angle,
    }
    if shots is not None:
        settings["shot_model"] = "gaussian"
    start, program = _circuit(ansatz, best.angles)
    return LayeredPlan(
        start,
        program,
        error,
        {"variational": error},
        settings,
        state=ansatz.state(best.angles),
        note=f"{layers} layers, {best.steps} time steps",
        shots=None if shots is None else int(shots) * best.steps,
    )


def first_steps(problem: Problem) -> int:
    """The Euler steps that are tried first: enough for Δτ·σ to be small, with σ H's spread."""
    needed = problem.beta / 2 * problem.hamiltonian.spread / _STEP_LENGTH
    return max(_FEWEST_STEPS, math.ceil(min(needed, _MOST_STEPS)))


def _check(problem: Problem, layers: int, steps: int | None, regularisation: float | None) -> None:
    hamiltonian = problem.hamiltonian
    if not problem.is_thermal:
        raise InputError("The method varqite prepares only thermofield doubles. Use poly or tuned.")
    if hamiltonian.n_qubits > MAX_QUBITS:
        raise LimitError(
            f"The method varqite is simulated, and is limited to {MAX_QUBITS} qubits; "
            f"{hamiltonian.name} has {hamiltonian.n_qubits}. Use the method tuned."
        )
    for name, value, most in (("layers", layers, MAX_LAYERS), ("steps", steps, MAX_STEPS)):
        if value is not None and not (isinstance(value, Integral) and 1 <= value <= most):
            raise InputError(f"VarQITE cannot take {value!r} {name}. Give from 1 to {most:,}.")
    if regularisation is not None and not 0 < regularisation < math.inf:
        raise InputError(f"The regularisation is {regularisation}, but must be positive. Try 1e-3.")


@lru_cache(maxsize=4)
def _ansatz(n: int, layers: int) -> _Ansatz:
    first = [((q, a), (n + q, b)) for a, b in ("YX", "ZY") for q in range(n)]
    # Nearest neighbours first, in the alternating pattern.
    pairs = sorted(
        combinations(range(n), 2), key=lambda p: (p[1] - p[0], p[0] // (p[1] - p[0]) % 2)
    )
    system: list[PauliString] = [((q, axis),) for q in range(n) for axis in "XYZ"]
    system += [((a, axis), (b, axis)) for a, b in pairs for axis in "XYZ"]
    rungs = [((q, axis), (n + q, axis)) for q in range(n) for axis in "XYZ"]
    strings = [*first, *system, *rungs]
    gates = np.array([*range(2 * n), *list(range(2 * n, len(strings))) * layers])
    signs = np.array([0.0] * len(first + system) + [1.0, -1.0, 1.0] * n)[gates]
    simulator = BellSimulator(n, [(string,) for string in strings])
    return _Ansatz(tuple(system), tuple(rungs), simulator, gates, signs)


def _evolve(
    problem: Problem,
    ansatz: _Ansatz,
    angles: Reals,
    steps: int,
    shift: float,
    shots: float | None,
    rng: np.random.Generator,
) -> Reals:
    hamiltonian, simulator = problem.hamiltonian, ansatz.simulator
    if shots is None or not hamiltonian.terms:
        operators, weights = dense_matrix(hamiltonian)[None], np.ones(1)
    else:
        alone = [Hamiltonian(hamiltonian.n_qubits, ((s, 1.0),)) for s, _ in hamiltonian.terms]
        operators = np.array([dense_matrix(term) for term in alone])
        weights = np.array([weight for _, weight in hamiltonian.terms])

    for _ in range(steps):
        jacobian = simulator.jacobian(ansatz.gates, -angles / 2, at=len(angles)) / -2
        images = simulator.to_vector(operators @ ansatz.state(angles))
        metric, forces = jacobian.T @ jacobian, -images @ jacobian
        if shots is not None:
            metric, forces = _add_shot_noise(metric, forces, shots, rng)
        rates = np.linalg.solve(metric + shift * np.eye(len(angles)), weights @ forces)
        angles = angles + problem.beta / 2 / steps * rates
    return angles


def _add_shot_noise(
    metric: NDArray[np.floating],
    forces: NDArray[np.floating],
    shots: float,
    rng: np.random.Generator,
) -> tuple[Reals, Reals]:
    """4Aᵢⱼ, and 2Cᵢ for each term of H, are each the mean of one Hadamard test."""
    above = np.triu_indices(len(metric), 1)
    exact = np.concatenate([4 * metric[above], 2 * forces.ravel()], dtype=float)
    entries, terms = np.split(sampled_expectations(exact, shots=shots, rng=rng), [len(above[0])])
    noisy = np.eye(len(metric))
    noisy[above] = noisy.T[above] = entries
    return noisy / 4, terms.reshape(forces.shape) / 2


def _circuit(ansatz: _Ansatz, angles: Reals) -> tuple[Start, Program[Layers | Reflect]]:
    n, turns = ansatz.simulator.n_qubits, (-angles / 2).tolist()
    gates = [Gate((q,), rotation("Y", turns[q] - math.pi / 4 * (q < n))) for q in range(2 * n)]
    gates += [Gate((q, n + q), CNOT) for q in range(n)]
    layers: list[Layers | Reflect] = []
    for first in range(2 * n, len(turns), len(ansatz.system + ansatz.rungs)):
        middle = first + len(ansatz.system)
        rungs = Sweep(ansatz.rungs, tuple(turns[middle : middle + len(ansatz.rungs)]))
        layers.append(Layers((Sweep(ansatz.system, tuple(turns[first:middle])),)))
        layers.append(Layers((rungs,), "reflection"))
    return Start(2 * n, tuple(gates)), Program(tuple(layers))


def _plans(request: Request) -> list[LayeredPlan]:
    options = request.options
    return [
        varqite_plan(request.problem, steps=options.steps, shots=options.shots, seed=options.seed)
    ]


METHOD = Method(
    name="varqite",
    description="Variational imaginary-time evolution, the paper's rival for small systems.",
    plans=_plans,
    options=("steps", "shots"),
    step_range=range(1, MAX_STEPS + 1),
)
