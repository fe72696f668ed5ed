"""The choices that `compile_tfd` and `estimate` take as keywords, checked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from inspect import signature
from numbers import Integral
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.problem import Goal
from dbtfd_compile.passes.methods import METHODS
from dbtfd_compile.passes.methods.method import Method, MethodOptions
from dbtfd_compile.passes.preparation.thermofield import check_epsilon
from dbtfd_compile.passes.stages import Pipeline

if TYPE_CHECKING:
    import cirq

_CHOICES: dict[str, tuple[object, ...]] = {
    "goal": ("tfd", "gibbs"),
    "reflection": ("auto", "global", "pairs"),
    "polynomial": ("chebyshev", "least-squares"),
    "formulas": ("short", "recursive"),
    "shot_model": ("sampler", "gaussian"),
    "trotter_order": (1, 2, 4),
}
_RANGES = {
    "order": (2, 6),
    "orientation": (0, 3),
    "shots": (1, 10**18),
    "members": (2, 100_000),
    "particles": (0, 10**9),
    "workers": (1, 10**6),
    "max_qubits": (1, 10**9),
    "max_gates": (0, 10**9),
    "seed": (0, 2**31 - 1),
}
_PAPER_OPTIONS = ("steps", "order", "orientation", "shots", "polynomial", "formulas")
_REFUSED_IF_UNUSED = ("steps", "order", "orientation", "shots", "members", "particles")
_NOTED_IF_UNUSED = (
    "polynomial",
    "formulas",
    "trotter_order",
    "shot_model",
    "sampler",
    "workers",
    "cluster",
)
_MOST_STEPS = 1000
_VERIFIABLE_QUBITS = 24
_FINEST_WORTH_NOISE = 0.03  # Below this ε, noiseless fidelity has under 0.1% left to gain.


@dataclass(frozen=True, kw_only=True)
class Options(MethodOptions):
    """Checked choices. `compile_tfd` says what each means."""

    goal: Goal = "tfd"
    method: str = "auto"
    reflection: str = "auto"
    shot_model: str = "sampler"
    sampler: cirq.Sampler | None = None
    max_qubits: int | None = None
    max_gates: int = 1_000_000
    exclude: Sequence[object] = ()
    workers: int | None = None
    cluster: str | None = None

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
        if given.get("method") == "ensemble":
            given.setdefault("goal", "gibbs")
        return cls(**given)

    def __post_init__(self) -> None:
        for name, choices in {"method": ("auto", *METHODS.names), **_CHOICES}.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise unknown_name(name.replace("_", " "), value, map(str, choices))
        self._check_steps()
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
        if not isinstance(self.pipeline, Pipeline):
            raise InputError(f"The pipeline is {self.pipeline!r}. Give Pipeline(STAGE=function).")
        if not isinstance(self.budget, SearchBudget | None):
            raise InputError(f"The budget is {self.budget!r}. Give SearchBudget(effort=2).")
        self._check_combination()

    def _check_steps(self) -> None:
        """Steps that only some other method could take are refused later, as past a limit."""
        steps, allowed = self.steps, self.methods[-1].step_range
        if steps is not None and not (isinstance(steps, Integral) and 0 <= steps <= _MOST_STEPS):
            raise InputError(
                f"steps is {steps!r}, but must be a whole number from {allowed[0]} to "
                f"{allowed[-1]:,}."
            )

    def _check_combination(self) -> None:
        method = self.methods[-1]
        for name in filter(self.is_given, _REFUSED_IF_UNUSED):
            if name not in method.options:
                raise InputError(
                    f"The method {method.name} takes no {name}. "
                    f"Leave it out, or choose from: {_takers(name)}."
                )
        if self.shots and self.sampler is not None and "sampler" not in method.options:
            raise InputError(
                f"The method {method.name} models its shots, and would never run your sampler. "
                f"Leave the sampler out, or choose from: {_takers('sampler')}."
            )
        if self.epsilon == "auto" and not method.has_rough_plans:
            raise InputError(
                f"ε auto chooses among tuned and pairs circuits. Give {method.name} a number for ε."
            )
        if self.is_ensemble and self.goal != "gibbs":
            raise InputError("An ensemble has no copy, so its goal is gibbs. Leave out the goal.")
        if self.is_ensemble and (self.pipeline != Pipeline() or self.reflection != "auto"):
            raise InputError(
                "The method ensemble has no reflections, and its circuit has symbols, which stages "
                "do not take. Leave out the reflection and the pipeline."
            )
        if method.name == "pairs" and self.trotter_order:
            raise InputError("Pair reflections have no Trotter order. Leave out one of the two.")
        if self.reflection != "auto" and (self.reflection == "pairs") != (method.name == "pairs"):
            raise InputError(
                f"The method {method.name} has no {self.reflection.removesuffix('s')} reflections. "
                "Leave out the method, or the reflection."
            )

    def is_given(self, name: str) -> bool:
        """Whether this option differs from its default."""
        return bool(getattr(self, name) != getattr(Options, name))

    def unused(self, *, builds_circuit: bool) -> dict[str, str]:
        """A sentence for each option that was given and has no effect, by the option's name.

        Args:
            builds_circuit: False for an estimate, which has no circuit to measure.
        """
        method, reasons = self.methods[-1], {}
        for name in filter(self.is_given, _NOTED_IF_UNUSED):
            if name in ("shot_model", "sampler") and not self.shots:
                reasons[name] = "no shots were asked for"
            elif name == "shot_model":
                continue  # A method that takes no sampler has only the Gaussian model.
            elif name not in method.options:
                reasons[name] = f"it is for {_takers(name)}, and the method is {method.name}"
            elif name == "sampler" and not (builds_circuit and self.shot_model == "sampler"):
                reasons[name] = "the shots come from the Gaussian model, and no circuit was run"
        return {name: f"The option {name} had no effect: {why}." for name, why in reasons.items()}

    @property
    def methods(self) -> tuple[Method, ...]:
        """The methods to try. The last one is the one that applies most widely."""
        return tuple(METHODS[name] for name in self._method_names())

    def _method_names(self) -> tuple[str, ...]:
        if self.method not in ("auto", "tuned"):
            return (self.method,)
        if self.method == "auto" and any(map(self.is_given, _PAPER_OPTIONS)):
            return ("poly",)
        if self.reflection == "pairs":
            return ("pairs",)
        # A named method or Trotter order asks for evolutions that follow a schedule.
        is_named = self.method == "tuned" and self.epsilon != "auto"
        if is_named or self.trotter_order or self.reflection == "global":
            return ("tuned",)
        return ("pairs", "tuned")

    @property
    def is_ensemble(self) -> bool:
        return self.method == "ensemble"

    @property
    def tolerance(self) -> float:
        """The ε that planning works toward."""
        return _FINEST_WORTH_NOISE if self.epsilon == "auto" else float(self.epsilon)

    def width_cap(self, needed: int, available: int) -> int:
        """The most qubits that a circuit may use: by default, few enough for `verify`."""
        default = _VERIFIABLE_QUBITS if needed <= _VERIFIABLE_QUBITS else available
        return min(self.max_qubits or default, available)


def _takers(option: str) -> str:
    return ", ".join(name for name in METHODS.names if option in METHODS[name].options)
