"""What the planning stages hand on: a program, with its errors and the choices behind it."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from dbtfd_compile.hamiltonians.paulis import PauliString, label
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.printing import Printable, counted, joined
from dbtfd_compile.passes.ir.problem import Start
from dbtfd_compile.passes.ir.program import Program, QueryProgram, Reflect, query_counts

Basis: TypeAlias = Literal["simulated", "bound", "estimate"]


@dataclass(frozen=True)
class ErrorFigure:
    """A distance in the sense of the goal, and what it rests on."""

    value: float
    basis: Basis

    def __str__(self) -> str:
        return f"error {self.value:.3g} ({self.basis})"


@dataclass(frozen=True, eq=False, repr=False)
class QueryPlan(Printable):
    """A program of exact evolutions and reflections: the output of stages 4 and 5.

    Attributes:
        program: What runs after the start state is prepared.
        error: The distance from the target, the density's uncertainty included.
        parts: Its sources by name, for the report.
        settings: The choices that were made, as JSON values for the report.
        adjustable: Whether stage 6 may change the times and angles to make up for its own error.
        earlier: What the stages before it made, by their names.
        shots: The measurements that went into it, if any did.
    """

    program: QueryProgram
    error: ErrorFigure
    parts: Mapping[str, ErrorFigure]
    settings: Mapping[str, object] = field(default_factory=dict)
    adjustable: bool = False
    earlier: Mapping[str, Printable] = field(default_factory=dict)
    shots: int | None = None

    @property
    def summary(self) -> str:
        evolutions, reflections = query_counts(self.program)
        queries = f"{counted(evolutions, 'evolution')} and {counted(reflections, 'reflection')}"
        return f"{queries}, {self.error}"

    def details(self) -> Iterator[str]:
        yield "evolve(t) is e^(itH), and reflect(θ) is e^(iθ|Φ⟩⟨Φ|)."
        yield from self.program.details()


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

    def rotations(self) -> list[tuple[PauliString, float]]:
        """The strings that turn, with their angles, in time order."""
        pairs = [pair for pair in zip(self.strings, self.angles, strict=True) if pair[1]]
        return pairs[::-1] if self.backward else pairs


@dataclass(frozen=True)
class Layers:
    """Sweeps in time order that together stand for one query.

    Attributes:
        role: `evolution`, or `reflection` for rotations that join each qubit to its copy.
    """

    sweeps: tuple[Sweep, ...]
    role: Literal["evolution", "reflection"] = "evolution"

    def __str__(self) -> str:
        turns = (f"{angle:.3g} {label(s)}" for each in self.sweeps for s, angle in each.rotations())
        name = "evolution" if self.role == "evolution" else "pair reflection"
        return f"{name}[{joined(turns, most=4)}]"


@dataclass(frozen=True, eq=False, repr=False)
class LayeredPlan(Printable):
    """A program of Pauli rotations and reflections: the output of stage 6.

    Attributes:
        start: The state that is prepared first, and that every `Reflect` turns about.
        program: What runs after that.
        error: The distance from the target, from all sources together.
        parts: The sources one by one. They need not add up to the whole.
        settings: The choices that were made, as JSON values for the report.
        queries: The program of exact evolutions that this one follows, if there is one.
        state: The state that results, as in `Problem.start_state`, if it was simulated.
        note: A few words on how it was made.
        shots: The measurements that went into it, if any did.
        fitted_on: The couplers that it was fitted on, if any.
        energy: Its ⟨H⟩ less H's constant, if that was worked out.
        exact_energy: The target's, likewise.
    """

    start: Start
    program: Program[Layers | Reflect]
    error: ErrorFigure
    parts: Mapping[str, ErrorFigure]
    settings: Mapping[str, object] = field(default_factory=dict)
    queries: QueryProgram | None = None
    state: Matrix | None = None
    note: str = "the start alone"
    shots: int | None = None
    fitted_on: Layout | None = None
    energy: float | None = None
    exact_energy: float | None = None

    @property
    def query_counts(self) -> tuple[int, int]:
        """How many evolutions and how many reflections run, or layers that stand for them."""
        roles: Counter[str] = Counter()
        for leaf, count in self.program.leaf_counts.items():
            roles["reflection" if isinstance(leaf, Reflect) else leaf.role] += count
        return roles["evolution"], roles["reflection"]

    @property
    def summary(self) -> str:
        return f"{self.note}, {self.error}"

    def details(self) -> Iterator[str]:
        yield f"start: {counted(len(self.start.gates), 'gate')} on {self.start.width} qubits"
        if self.program.steps:
            copy = f" Qubit {self.start.n_sites} is the copy of qubit 0." * self.start.has_copy
            yield f"In brackets, a P is the rotation e^(iaP).{copy}"
        yield from self.program.details()


Plan: TypeAlias = QueryPlan | LayeredPlan
