"""The Pipeline: the stages, by name."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import wraps
from typing import TYPE_CHECKING

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.brackets import unroll_brackets
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.expansion import expand
from dbtfd_compile.passes.fitting.plans_from_fits import fit_circuits
from dbtfd_compile.passes.ir.blocks import BlockCircuit
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import LayeredPlan, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import Program, QueryProgram
from dbtfd_compile.passes.ir.recursion import Polynomial, Recursion
from dbtfd_compile.passes.placement.layouts import place_interactions
from dbtfd_compile.passes.polynomial import polynomial_for
from dbtfd_compile.passes.preparation import prepare_problem
from dbtfd_compile.passes.routing import place_and_route
from dbtfd_compile.passes.trotter import trotterize
from dbtfd_compile.passes.tuning import tuned_plans

if TYPE_CHECKING:
    import cirq


def _default_lowering() -> Callable[..., cirq.AbstractCircuit]:
    # Imported late: it needs Cirq, which takes seconds to load, and planning alone does not.
    from dbtfd_compile.passes.lowering import lower_to_native

    return lower_to_native


def _checked(name: str, stage: Callable[..., object], makes: type) -> Callable[..., object]:
    """A user's stage, which is blamed at once if it returns the wrong kind of value."""
    if not callable(stage):
        raise InputError(f"The stage {name} is {stage!r}. Give a function.")

    @wraps(stage)
    def checked(*inputs: object, **options: object) -> object:
        made = stage(*inputs, **options)
        if not isinstance(made, makes):
            raise InputError(
                f"Your stage {name} returned {type(made).__name__}, and not {makes.__name__}. "
                f"See help(Pipeline().{name}) for what it must return."
            )
        return made

    return checked


@dataclass(frozen=True, kw_only=True, repr=False)
class Pipeline:
    """The functions that the compiler calls for its stages. Give any of them to replace it.

    A replacement is called as the default is, so `functools.partial` or a thin wrapper of the
    default is the easiest way to write one. The search may call a stage many times.

    Attributes:
        preparation: From H, β and ε to the problem.
        polynomial: From the problem and a degree to the roots.
        brackets: From the roots to double-bracket steps.
        expansion: From the steps to evolutions and reflections.
        tuning: From the problem to short schedules of evolutions and reflections.
        trotter: From evolutions to Pauli rotations.
        placement: From the problem and the device to layouts, for a fit.
        fitting: From the problem and those layouts to shallow layers of Pauli rotations.
        decomposition: From rotations and reflections to circuits of one- and two-qubit gates.
        routing: From those to a circuit on the device's couplers.
        lowering: From a Cirq circuit to one in the device's gates.
    """

    preparation: Callable[..., Problem] = prepare_problem
    polynomial: Callable[..., Polynomial] = polynomial_for
    brackets: Callable[..., Recursion] = unroll_brackets
    expansion: Callable[..., QueryProgram] = expand
    tuning: Callable[..., Iterable[QueryPlan]] = tuned_plans
    trotter: Callable[..., LayeredPlan] = trotterize
    placement: Callable[..., Sequence[Layout]] = place_interactions
    fitting: Callable[..., Iterable[LayeredPlan]] = fit_circuits
    decomposition: Callable[..., Sequence[BlockCircuit]] = decompose
    routing: Callable[..., tuple[BlockCircuit, BlockCircuit]] = place_and_route
    lowering: Callable[..., cirq.AbstractCircuit] = field(default_factory=_default_lowering)

    def __post_init__(self) -> None:
        import cirq

        contracts: dict[str, tuple[object, type]] = {
            "preparation": (prepare_problem, Problem),
            "polynomial": (polynomial_for, Polynomial),
            "brackets": (unroll_brackets, Recursion),
            "expansion": (expand, Program),
            "tuning": (tuned_plans, Iterable),
            "trotter": (trotterize, LayeredPlan),
            "placement": (place_interactions, Sequence),
            "fitting": (fit_circuits, Iterable),
            "decomposition": (decompose, Sequence),
            "routing": (place_and_route, tuple),
            "lowering": (_default_lowering(), cirq.AbstractCircuit),
        }
        for name, (default, makes) in contracts.items():
            if (stage := getattr(self, name)) is not default:
                object.__setattr__(self, name, _checked(name, stage, makes))

    def __repr__(self) -> str:
        stages = (f"{name}={getattr(f, '__name__', f)}" for name, f in vars(self).items())
        return f"Pipeline({', '.join(stages)})"
