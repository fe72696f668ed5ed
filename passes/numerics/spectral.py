"""Programs run on the density of states, at a cost that does not depend on the system's size.

With exact evolutions every state in reach is f(H)|start⟩. On a quadrature with nodes x and
weights w it is the vector u·f(x), where u = √w is the start state. An evolution multiplies it by
e^(itx), and a reflection adds (e^(iθ) - 1)⟨u|ψ⟩u.
"""

import cmath
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import Basis, ErrorFigure, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.numerics.distances import distance, normalised

Evolution = TypeVar("Evolution", bound=Hashable)


def start_amplitudes(quadrature: Quadrature) -> Matrix:
    """The start state, u = √w."""
    return np.sqrt(quadrature.weights).astype(complex)


def target_amplitudes(problem: Problem, quadrature: Quadrature) -> Matrix:
    """The state that the problem asks for, u·f(x), normalised."""
    return normalised(start_amplitudes(quadrature) * problem.filter(quadrature.energies))


def reflected(state: Matrix, about: Matrix, angle: float) -> Matrix:
    """e^(i·angle·|about⟩⟨about|) applied to `state`."""
    return state + (cmath.exp(1j * angle) - 1) * complex(np.vdot(about, state)) * about


def final_state(
    program: Program[Evolution | Reflect],
    start: Matrix,
    evolve: Callable[[Evolution, Matrix, bool], Matrix],
) -> Matrix:
    """Run `program`, where `evolve(leaf, state, inverse)` applies one of its evolutions.

    U·e^(iθ|start⟩⟨start|)·U† is run as one reflection about U|start⟩, whatever errors U has. So a
    double-bracket recursion takes time in proportion to its graph, and not to its queries.
    """

    @cache
    def prepared(program: Program[Evolution | Reflect]) -> Matrix:
        first = program.steps[0] if program.steps else None
        if isinstance(first, Call) and not first.inverse:
            return normalised(run(program.steps[1:], prepared(first.program), False))
        return normalised(run(program.steps, start, False))

    def run(
        steps: Sequence[Evolution | Reflect | Call[Evolution | Reflect]], state: Matrix, undo: bool
    ) -> Matrix:
        sign, position = -1 if undo else 1, 0
        steps = steps[::sign]
        while position < len(steps):
            step = steps[position]
            if isinstance(step, Reflect):
                state = reflected(state, start, sign * step.angle)
            elif not isinstance(step, Call):
                state = evolve(step, state, undo)
            else:
                match steps[position + 1 : position + 3]:
                    case [Reflect(angle), Call(called, inverse)] if (
                        called is step.program and inverse == undo != step.inverse
                    ):
                        state = reflected(state, prepared(called), sign * angle)
                        position += 2
                    case _:
                        state = run(step.program.steps, state, undo != step.inverse)
            position += 1
        return state

    return prepared(program)


def amplitudes(
    program: QueryProgram, quadrature: Quadrature, start: Matrix | None = None
) -> Matrix:
    """The unit vector u·f(x) that a program makes.

    Args:
        program: Exact evolutions and reflections.
        quadrature: The nodes x and weights w.
        start: The state that it begins with and reflects about. By default, u = √w.
    """

    def evolve(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
        time = -leaf.time if inverse else leaf.time
        return np.asarray(state * np.exp(1j * time * quadrature.energies), complex)

    return final_state(program, start_amplitudes(quadrature) if start is None else start, evolve)


def energy_and_variance(state: Matrix, quadrature: Quadrature) -> tuple[float, float]:
    """E and V of a unit vector, for H less its constant."""
    probabilities = np.abs(state) ** 2
    energy = float(probabilities @ quadrature.energies)
    return energy, float(probabilities @ (quadrature.energies - energy) ** 2)


def program_distance(problem: Problem, program: QueryProgram, quadrature: Quadrature) -> float:
    """How far `program` ends from the problem's target, if `quadrature` is the density."""
    target = target_amplitudes(problem, quadrature)
    return distance(amplitudes(program, quadrature), target, problem.goal)


def basis_of(problem: Problem) -> Basis:
    """What a distance that was computed on this problem's density rests on."""
    return "simulated" if problem.density.exact else "estimate"


def checked_error(
    problem: Problem, program: QueryProgram
) -> tuple[ErrorFigure, dict[str, ErrorFigure]]:
    """The error of a program of exact evolutions and reflections.

    Args:
        problem: Gives the target, and the density of states.
        program: What runs on the start state.

    Returns:
        The whole error, and a part `density` if the density is not exact. That part is the
        furthest that the distance moves from the fine quadrature to an alternative.
    """
    density = problem.density
    error = program_distance(problem, program, density.fine)
    if density.exact:
        return ErrorFigure(error, "simulated"), {}
    spread = max(
        abs(program_distance(problem, program, other) - error) for other in density.alternatives
    )
    return ErrorFigure(error + spread, "estimate"), {"density": ErrorFigure(spread, "estimate")}


def schedule_plan(problem: Problem, program: QueryProgram) -> QueryPlan:
    """The plan for a flat program whose times and angles were chosen freely, with its error."""
    error, parts = checked_error(problem, program)
    own = ErrorFigure(error.value - sum(part.value for part in parts.values()), error.basis)
    return QueryPlan(program, error, {"tuning": own, **parts}, adjustable=True)
