"""Stage 4: double-bracket steps as queries, in a graph that calls the circuit so far.

With A = iH/h and B = iψ, where h is half the spectral range, [A, B] = [ψ, H]/h. So e^(s[ψ,H]) is
a product formula at t = √(sh), or its inverse at √(-sh). A reflection about ψ = U|start⟩ is U†,
then a reflection about the start, then U.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.brackets import Recursion, Step
from dbtfd_compile.passes.formulas import Formula
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.program import Call, Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.spectral import normalised, reflected

Query: TypeAlias = Evolve | Reflect


def expand(recursion: Recursion, formula: Formula, *, half_width: float) -> QueryProgram:
    """The program for steps that are all known beforehand."""
    program: QueryProgram = Program(())
    for step in recursion.steps:
        program = extended(program, step_queries(step, formula, half_width=half_width))
    return program


def step_queries(step: Step, formula: Formula, *, half_width: float) -> list[Query]:
    """One step's queries in time order, where each reflection is about the step's own state."""
    if not step.duration:
        return []
    t = math.sqrt(abs(step.duration) * half_width)
    factors = (formula if step.duration > 0 else formula.inverse()).factors
    queries: list[Query] = [
        Evolve(c * t / half_width) if name == "A" else Reflect(c * t) for name, c in factors[::-1]
    ]
    if isinstance(queries[0], Reflect):
        del queries[0]  # On its own state a reflection is only a phase.
    if isinstance(queries[-1], Reflect):
        queries[-1] = Reflect(queries[-1].angle + step.angle)
    elif step.angle:
        queries.append(Reflect(step.angle))
    return queries


def extended(program: QueryProgram, queries: Sequence[Query]) -> QueryProgram:
    """`program`, then `queries` with their reflections about the state that `program` makes."""
    if not queries or not program.steps:
        return Program(tuple(queries)) if queries else program
    forward, backward = Call(program), Call(program, inverse=True)
    steps: list[Query | Call[Query]] = [forward]
    for query in queries:
        steps += [backward, query, forward] if isinstance(query, Reflect) else [query]
    return Program(tuple(steps))


def after_queries(state: Matrix, queries: Sequence[Query], quadrature: Quadrature) -> Matrix:
    """What one step's queries make of `state`, which is also the state that they reflect about."""
    result = state
    for query in queries:
        if isinstance(query, Reflect):
            result = reflected(result, state, query.angle)
        else:
            result = result * np.exp(1j * query.time * quadrature.energies)
    return normalised(result)
