"""Programs as graphs of calls, so that 10^12 queries are a few dozen nodes."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Generic, TypeAlias, TypeVar

from dbtfd_compile.passes.ir.printing import Printable, counted, joined

Leaf = TypeVar("Leaf", bound=Hashable)
NewLeaf = TypeVar("NewLeaf", bound=Hashable)


@dataclass(frozen=True)
class Evolve:
    """The evolution e^(i·time·H), with time in the user's units and H less its constant."""

    time: float

    def __str__(self) -> str:
        return f"evolve({self.time:.4g})"


@dataclass(frozen=True)
class Reflect:
    """The reflection e^(i·angle·|Φ⟩⟨Φ|) about the start state."""

    angle: float

    def __str__(self) -> str:
        return f"reflect({self.angle:.4g})"


@dataclass(frozen=True)
class Call(Generic[Leaf]):
    """An earlier program, or its exact inverse."""

    program: Program[Leaf]
    inverse: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Program(Printable, Generic[Leaf]):
    """Leaves and calls in time order. Programs compare by identity, which keeps sharing cheap."""

    steps: tuple[Leaf | Call[Leaf], ...]

    @property
    def is_flat(self) -> bool:
        return not any(isinstance(step, Call) for step in self.steps)

    @cached_property
    def size(self) -> int:
        """How many leaves run."""
        return sum(step.program.size if isinstance(step, Call) else 1 for step in self.steps)

    @cached_property
    def directed_counts(self) -> Counter[tuple[Leaf, bool]]:
        """How often `unroll` would yield each item. Nothing is unrolled."""
        counts: Counter[tuple[Leaf, bool]] = Counter()
        for step, uses in Counter(self.steps).items():
            if isinstance(step, Call):
                for (leaf, inverse), count in step.program.directed_counts.items():
                    counts[leaf, inverse != step.inverse] += uses * count
            else:
                counts[step, False] += uses
        return counts

    @cached_property
    def leaf_counts(self) -> Counter[Leaf]:
        """How often each leaf runs, forwards or inverted."""
        counts: Counter[Leaf] = Counter()
        for (leaf, _), count in self.directed_counts.items():
            counts[leaf] += count
        return counts

    def unroll(self, *, inverse: bool = False) -> Iterator[tuple[Leaf, bool]]:
        """Each leaf in time order, and whether it runs inverted."""
        for step in reversed(self.steps) if inverse else self.steps:
            if isinstance(step, Call):
                yield from step.program.unroll(inverse=inverse != step.inverse)
            else:
                yield step, inverse

    def map(self, convert: Callable[[Leaf], NewLeaf]) -> Program[NewLeaf]:
        """The same graph with other leaves. Equal leaves are converted once."""

        @cache
        def convert_step(step: Leaf | Call[Leaf]) -> NewLeaf | Call[NewLeaf]:
            if isinstance(step, Call):
                return Call(convert_program(step.program), step.inverse)
            return convert(step)

        @cache
        def convert_program(program: Program[Leaf]) -> Program[NewLeaf]:
            return Program(tuple(convert_step(step) for step in program.steps))

        return convert_program(self)

    @property
    def summary(self) -> str:
        return f"a program of {counted(self.size, 'part')}"

    def details(self) -> list[str]:
        """A line for each leaf of a flat program, and otherwise one for each program called."""
        if self.is_flat:
            return [str(step) for step in self.steps]
        lines: list[str] = []

        def text(step: Leaf | Call[Leaf]) -> str:
            return name(step.program) + "†" * step.inverse if isinstance(step, Call) else str(step)

        @cache
        def name(program: Program[Leaf]) -> str:
            steps = joined(map(text, program.steps))
            lines.append(f"U{len(lines) + 1}: {steps}")
            return f"U{len(lines)}"

        whole = name(self)
        return [f"The program is {whole}. Each line is in time order, and † undoes.", *lines]


QueryProgram: TypeAlias = Program[Evolve | Reflect]


def query_counts(program: QueryProgram) -> tuple[int, int]:
    """How many evolutions and how many reflections `program` runs."""
    counts = program.leaf_counts
    evolutions = sum(count for leaf, count in counts.items() if isinstance(leaf, Evolve))
    return evolutions, counts.total() - evolutions
