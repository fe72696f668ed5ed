"""A polynomial by its roots, and the double-bracket steps: the outputs of stages 2 and 3."""

from collections.abc import Iterator
from dataclasses import dataclass

from dbtfd_compile.passes.ir.printing import Printable, counted


@dataclass(frozen=True, repr=False)
class Polynomial(Printable):
    """Π(H - z) over `roots`, which are energies less H's constant. The first acts first."""

    roots: tuple[complex, ...]

    @property
    def summary(self) -> str:
        return f"p(H) = Π(H - z), of degree {len(self.roots)}"

    def details(self) -> Iterator[str]:
        for number, root in enumerate(self.roots, start=1):
            imaginary = f" {'+' if root.imag > 0 else '-'} {abs(root.imag):.4g}i"
            yield f"z{number} = {root.real:.4g}{imaginary if root.imag else ''}"


@dataclass(frozen=True)
class BracketStep:
    """|ψ⟩ → e^(iθψ) e^(s[ψ,H]) |ψ⟩, where ψ is also the projector on |ψ⟩.

    Attributes:
        duration: s, in the inverse of H's units.
        angle: θ.
    """

    duration: float
    angle: float = 0.0


@dataclass(frozen=True, repr=False)
class Recursion(Printable):
    """Steps in time order, each about the state that the steps before it have made."""

    steps: tuple[BracketStep, ...]

    @property
    def summary(self) -> str:
        return f"{counted(len(self.steps), 'step')} |ψ⟩ → e^(iθψ) e^(s[ψ,H]) |ψ⟩"

    def details(self) -> Iterator[str]:
        for number, step in enumerate(self.steps, start=1):
            yield f"step {number}: s = {step.duration:.4g}, θ = {step.angle:.4g}"
