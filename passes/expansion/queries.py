"""Double-bracket steps as queries, in a graph that calls the circuit so far.

With A = iH/h and B = iψ, where h is half the spectral range, [A, B] = [ψ, H]/h. So e^(s[ψ,H]) is
a product formula at t = √(sh), or its inverse at √(-sh). A reflection about ψ = U|start⟩ is U†,
then a reflection about the start, then U.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

from dbtfd_compile.passes.expansion.commutator_formulas import CommutatorFormula
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.ir.recursion import BracketStep, Recursion

Query: TypeAlias = Evolve | Reflect


def expand(recursion: Recursion, formula: CommutatorFormula, *, half_width: float) -> QueryProgram:
    """Stage 4: write each double-bracket step as evolutions and reflections.

        e^(s[ψ,H]) ≈ Π e^(c·t·iH/h) e^(c'·t·iψ),    t = √(sh)

    Args:
        recursion: The steps.
        formula: The coefficients c and c'.
        half_width: h, half the range of H's spectrum.

    Returns:
        A program that calls the earlier steps, and their inverse, for each reflection.
    """
    program: QueryProgram = Program(())
    for step in recursion.steps:
        program = _append_step(program, _step_queries(step, formula, half_width=half_width))
    return program


def _step_queries(
    step: BracketStep, formula: CommutatorFormula, *, half_width: float
) -> list[Query]:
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


def _append_step(program: QueryProgram, queries: Sequence[Query]) -> QueryProgram:
    """`program`, then `queries` with their reflections about the state that `program` makes."""
    if not queries or not program.steps:
        return Program(tuple(queries)) if queries else program
    forward, backward = Call(program), Call(program, inverse=True)
    steps: list[Query | Call[Query]] = [forward]
    for query in queries:
        steps += [backward, query, forward] if isinstance(query, Reflect) else [query]
    return Program(tuple(steps))
