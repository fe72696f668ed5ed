"""The choices that `compile_tfd` and `estimate` take as keywords."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from inspect import signature
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.passes.preparation import check_epsilon
from dbtfd_compile.passes.problem import Goal, Progress, silent

if TYPE_CHECKING:
    import cirq

CHOICES: dict[str, tuple[object, ...]] = {
    "goal": ("tfd", "gibbs"),
    "method": ("auto", "tuned", "poly", "vanilla", "varqite", "exact"),
    "reflection": ("auto", "global", "pairs"),
    "polynomial": ("chebyshev", "least-squares"),
    "formulas": ("short", "recursive"),
    "shot_model": ("sampler", "gaussian"),
    "trotter_order": (1, 2, 4),
}

_RANGES = {
    "steps": (0, 1000),
    "order": (2, 6),
    "orientation": (0, 3),
    "shots": (1, 10**18),
    "max_qubits": (1, 10**9),
    "max_gates": (0, 10**9),
    "seed": (0, 2**31 - 1),
}

# The methods to which each option applies, where that is not all of them.
_APPLIES_TO = {
    "steps": ("poly", "vanilla", "varqite"),
    "order": ("poly", "vanilla"),
    "orientation": ("poly", "vanilla"),
    "shots": ("poly", "varqite"),
}

_VERIFIABLE_QUBITS = 24
_FINEST_WORTH_NOISE = 0.03  # Below this ε, noiseless fidelity has under 0.1% left to gain.


@dataclass(frozen=True, kw_only=True)
class Options:
    """Checked choices. docs/api.md says what each means."""

    epsilon: float | Literal["auto"] = 0.01
    goal: Goal = "tfd"
    method: str = "auto"
    reflection: str = "auto"
    steps: int | None = None
    order: int | None = None
    orientation: int | None = None
    polynomial: str = "chebyshev"
    formulas: str = "short"
    trotter_order: int | None = None
    shots: int | None = None
    shot_model: str = "sampler"
    sampler: cirq.Sampler | None = None
    max_qubits: int | None = None
    max_gates: int = 1_000_000
    exclude: Sequence[object] = ()
    seed: int = 0
    progress: Progress = silent

    @classmethod
    def from_keywords(cls, keywords: Mapping[str, Any]) -> Options:
        """Options from keywords, in which None stands for the default."""
        known = [field.name for field in fields(cls)]
        for name in sorted(keywords.keys() - known):
            if name in signature(as_hamiltonian).parameters:
                raise InputError(f"{name} says how to read H. Give it to `as_hamiltonian` first.")
            raise unknown_name("option", name, known)
        given = {name: value for name, value in keywords.items() if value is not None}
        if isinstance(shots := given.get("shots"), float) and shots.is_integer():
            given["shots"] = int(shots)  # As in 1e6.
        return cls(**given)

    def __post_init__(self) -> None:
        for name, choices in CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise unknown_name(name.replace("_", " "), value, map(str, choices))
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not (
                isinstance(value, Integral) and low <= int(value) <= high
            ):
                raise InputError(
                    f"{name} is {value!r}, but must be a whole number from {low} to {high:,}."
                )
        if self.epsilon != "auto":
            check_epsilon(self.epsilon)
        self._check_combination()

    def _check_combination(self) -> None:
        method = self.chosen_method
        for name, methods in _APPLIES_TO.items():
            if getattr(self, name) is not None and method not in methods:
                raise InputError(
                    f"The method {method} takes no {name}. "
                    f"Leave it out, or choose from: {', '.join(methods)}."
                )
        if method != "tuned" and self.epsilon == "auto":
            raise InputError(f"ε auto chooses among tuned programs. Give {method} a number for ε.")
        if self.reflection == "pairs" and self.trotter_order:
            raise InputError("Pair reflections have no Trotter order. Leave out one of the two.")
        if method != "tuned" and self.reflection == "pairs":
            raise InputError(f"The method {method} has no pair reflections. Use the method tuned.")

    @property
    def chosen_method(self) -> str:
        """`auto` is `tuned`, which covers the paper's programs, unless options imply `poly`."""
        if self.method != "auto":
            return self.method
        forced = any(getattr(self, name) is not None for name in _APPLIES_TO)
        defaults = (self.polynomial, self.formulas) == (Options.polynomial, Options.formulas)
        return "tuned" if defaults and not forced else "poly"

    @property
    def reflections(self) -> tuple[str, ...]:
        """The kinds of reflection that a tuned program may use."""
        if self.reflection != "auto":
            return (self.reflection,)
        # A named method or Trotter order asks for evolutions that follow a schedule.
        plain = self.method == "tuned" and self.epsilon != "auto"
        return ("global",) if plain or self.trotter_order else ("pairs", "global")

    @property
    def tolerance(self) -> float:
        """The ε that planning works toward."""
        return _FINEST_WORTH_NOISE if self.epsilon == "auto" else float(self.epsilon)

    @property
    def enforced(self) -> bool:
        """Whether a circuit that misses ε is a failure."""
        return self.epsilon != "auto" and self.steps is None and self.order is None

    def width_cap(self, needed: int, available: int) -> int:
        """The most qubits that a circuit may use: by default, few enough for `verify`."""
        default = _VERIFIABLE_QUBITS if needed <= _VERIFIABLE_QUBITS else available
        return min(self.max_qubits or default, available)
