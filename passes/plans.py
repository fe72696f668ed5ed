"""What the planning stages hand on: a program, with its errors and the choices behind it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dbtfd_compile.hamiltonians.paulis import PauliString
from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Start
from dbtfd_compile.passes.program import Program, QueryProgram, Reflect

Basis: TypeAlias = Literal["simulated", "bound", "estimate"]


@dataclass(frozen=True)
class ErrorFigure:
    """A distance in the sense of the goal, and what it rests on."""

    value: float
    basis: Basis


@dataclass(frozen=True, eq=False)
class QueryPlan:
    """A program of exact evolutions and reflections: the output of stages 4 and 5.

    Attributes:
        program: What runs after the start state is prepared.
        error: The distance from the target, the density's uncertainty included.
        parts: Its sources, such as `polynomial`, `product_formula`, `tuning`, `shots`, `density`.
        settings: The choices that were made, as JSON values, such as `steps` and `order`.
    """

    program: QueryProgram
    error: ErrorFigure
    parts: Mapping[str, ErrorFigure]
    settings: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep:
    """The rotations e^(i·angles[j]·strings[j]), by rising j, or by falling j if `backward`.

    The back end synthesises and routes each distinct `strings` once, and a backward sweep
    straight after a forward one retraces its basis changes and swaps at no further cost. So
    reuse one tuple of strings, with zero angles, which cost nothing, for rotations left out.
    """

    strings: tuple[PauliString, ...]
    angles: tuple[float, ...]
    backward: bool = False


@dataclass(frozen=True)
class Layers:
    """Sweeps in time order that together stand for one query.

    Attributes:
        role: `evolution`, or `reflection` for rotations that join each qubit to its copy.
    """

    sweeps: tuple[Sweep, ...]
    role: Literal["evolution", "reflection"] = "evolution"


@dataclass(frozen=True, eq=False)
class LayeredPlan:
    """A program of Pauli rotations and reflections: the output of stage 6.

    Attributes:
        start: The state that is prepared first, and that every `Reflect` turns about.
        program: What runs after that.
        error: The distance from the target, from all sources together.
        parts: The sources one by one. They need not add up to the whole.
        settings: The choices that were made, as JSON values.
        queries: The program of exact evolutions that this one follows, if there is one.
        state: The state that results, as in `Problem.start_state`, if it was simulated.
    """

    start: Start
    program: Program[Layers | Reflect]
    error: ErrorFigure
    parts: Mapping[str, ErrorFigure]
    settings: Mapping[str, object] = field(default_factory=dict)
    queries: QueryProgram | None = None
    state: Matrix | None = None
