"""A stand-in for a program that can never be built, and is too varied to synthesise in full.

It has the program's gates, with ordinary angles in place of its own. So queries of one shape are
synthesised once, and a long evolution is one piece of a few steps, repeated.
"""

from dataclasses import dataclass
from functools import cache
from typing import TypeAlias

from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.program import Call, Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.ir.program import query_counts as counts_of
from dbtfd_compile.passes.trotter.allocation import Allocation
from dbtfd_compile.passes.trotter.products import Product, TrotterFormula
from dbtfd_compile.passes.trotter.simulation import ProductProgram

_NEVER_BUILT = 10**9  # Queries. No limit on gates may be set above this.
_MOST_SWEEPS = 3_000  # In all distinct evolutions. More take over a few seconds to synthesise.
_SWEEPS_IN_PIECE = 96  # Gates do not merge across pieces, which adds about one sweep in so many.
_ORDINARY_ANGLE = 0.1  # Small, as a Trotter step's is, and no simple part of π.

_Step: TypeAlias = Product | Reflect | Call[Product | Reflect]


@dataclass(frozen=True, eq=False, repr=False)
class StandInPlan(LayeredPlan):
    """A plan whose `program` is only for counting gates. Its errors are the real program's."""

    @property
    def query_counts(self) -> tuple[int, int]:
        assert self.queries is not None
        return counts_of(self.queries)


def needs_stand_in(program: QueryProgram, allocation: Allocation) -> bool:
    """Whether the program is only to be counted, and that would take long.

    Args:
        program: Exact evolutions and reflections.
        allocation: The formula for each evolution.
    """
    sweeps = sum(formula.sweeps for formula in allocation.formulas.values())
    return program.size > _NEVER_BUILT and sweeps > _MOST_SWEEPS


def stand_in(program: QueryProgram, allocation: Allocation) -> ProductProgram:
    """A program with the gates that the allocation gives, and few distinct parts.

    Args:
        program: Exact evolutions and reflections.
        allocation: The formula for each evolution.
    """
    splitting = allocation.splitting
    largest = max(abs(weight) for group in splitting.groups for _, weight in group)

    def piece(formula: TrotterFormula, steps: int) -> Product:
        short = TrotterFormula(formula.order, formula.shares, steps)
        return short.product(splitting, steps * _ORDINARY_ANGLE / largest)

    @cache
    def pieces(formula: TrotterFormula) -> _Step:
        in_piece = max(_SWEEPS_IN_PIECE // len(formula.shares), 1)
        more, first = divmod(formula.steps - 1, in_piece)
        later = Product((), piece(formula, in_piece).system)  # Central terms run only once.
        return Call(Program((piece(formula, first + 1), *[later] * more)))

    @cache
    def convert(step: Evolve | Reflect | Call[Evolve | Reflect]) -> _Step:
        if isinstance(step, Call):
            return Call(converted(step.program), step.inverse)
        if isinstance(step, Reflect):
            return Reflect(_ORDINARY_ANGLE)
        return pieces(allocation.formulas[step])

    @cache
    def converted(program: QueryProgram) -> ProductProgram:
        return Program(tuple(map(convert, program.steps)))

    return converted(program)
