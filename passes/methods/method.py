"""The Method type, and what a method is given to work with."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from inspect import signature
from numbers import Real
from typing import Any, Literal, TypeAlias

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.passes.ir.blocks import BlockCircuit
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.ensemble_plan import EnsemblePlan
from dbtfd_compile.passes.ir.plans import LayeredPlan, Plan, QueryPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.ir.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.numerics.spectral import schedule_plan
from dbtfd_compile.passes.stages import Pipeline
from dbtfd_compile.targets.target import Target

MeasureProgram: TypeAlias = Callable[[QueryProgram, int], tuple[float, float]]
"""Compiles a program and runs it with a seed, to give E and V for H less its constant."""

RunTasks: TypeAlias = Callable[
    [Callable[[Any], Any], Sequence[Any], bool], Iterable[tuple[int, Any]]
]
"""Gives each task's position and outcome. The flag says if they are worth other processes."""

_QUERIES: dict[str, Callable[[float], Evolve | Reflect]] = {"evolve": Evolve, "reflect": Reflect}


@dataclass(frozen=True, kw_only=True)
class MethodOptions:
    """The user's choices that a method may read. `compile_tfd` says what each means."""

    epsilon: float | Literal["auto"] = 0.01
    steps: int | None = None
    order: int | None = None
    orientation: int | None = None
    polynomial: str = "chebyshev"
    formulas: str = "short"
    trotter_order: int | None = None
    shots: int | None = None
    members: int | None = None
    particles: int | None = None
    seed: int = 0
    progress: Progress = silent
    pipeline: Pipeline = field(default_factory=Pipeline)
    budget: SearchBudget | None = None

    @property
    def search_budget(self) -> SearchBudget:
        return self.budget or SearchBudget()

    def route(
        self, circuits: Sequence[BlockCircuit], target: Target
    ) -> tuple[BlockCircuit, BlockCircuit]:
        """Stage 8. A replacement that was written before there were budgets need not take one."""
        routing = self.pipeline.routing
        takes_budget = any(
            name == "budget" or parameter.kind is parameter.VAR_KEYWORD
            for name, parameter in signature(routing).parameters.items()
        )
        limits = {"budget": self.budget} if self.budget and takes_budget else {}
        return routing(circuits, target, seed=self.seed, **limits)

    @property
    def enforced(self) -> bool:
        """Whether a circuit that misses ε is a failure."""
        return self.epsilon != "auto" and self.steps is None and self.order is None


@dataclass(frozen=True)
class Request:
    """What a method is asked to plan for.

    Attributes:
        problem: The output of stage 1.
        options: The user's choices, with the `pipeline` whose stages a method should call.
        measure: Takes the user's shots on a circuit, unless a model is to stand in for them.
        target: The device, if the method `is_placed` and there is one.
        run_tasks: Runs independent tasks where the user asked.
    """

    problem: Problem
    options: MethodOptions
    measure: MeasureProgram | None = None
    target: Target | None = None
    run_tasks: RunTasks = lambda function, tasks, _: enumerate(map(function, tasks))

    def plan(self, schedule: Iterable[tuple[str, float]]) -> QueryPlan:
        """The plan for a schedule of your own, with its error worked out.

        Args:
            schedule: `("evolve", t)` for e^(itH) and `("reflect", θ)` for e^(iθ|Φ⟩⟨Φ|), in time
                order, as in a report.
        """
        steps: list[Evolve | Reflect] = []
        for step in schedule:
            match step:
                case (str(kind), _) if kind not in _QUERIES:
                    raise unknown_name("step of a schedule", kind, _QUERIES)
                case (str(kind), value) if isinstance(value, Real) and math.isfinite(value):
                    steps.append(_QUERIES[kind](float(value)))
                case _:
                    raise InputError(
                        f"Step {len(steps) + 1} of the schedule is {step!r}. "
                        'Give a kind and a finite number, such as ("evolve", 0.3).'
                    )
        return schedule_plan(self.problem, Program(tuple(steps)))


@dataclass(frozen=True)
class Method:
    """A way to make plans. The compiler takes them through the later stages, and keeps the best.

    Attributes:
        name: What users give as `method`.
        description: One sentence on what it does.
        plans: From a `Request` to plans, cheapest first. A plan of exact evolutions goes on to
            stage 6, and one of Pauli rotations to stage 7. It may raise `NotMetError`.
        options: Which of `steps`, `order`, `orientation`, `shots`, `polynomial`, `formulas` and
            `trotter_order` it takes; and `sampler`, if it calls `Request.measure`.
        stage: The name of its plan in `Result.stages`, if not its own.
        has_rough_plans: Whether it also gives cheap plans that miss ε, as ε auto needs.
        step_range: The values of `steps` that it takes, for messages.
        is_placed: Whether its plans are made for one device, and so again for another.
    """

    name: str
    description: str
    plans: Callable[[Request], Iterable[Plan | EnsemblePlan]]
    options: Collection[str] = ("trotter_order",)
    stage: str = ""
    has_rough_plans: bool = False
    step_range: range = range(1001)
    is_placed: bool = False

    def checked_plans(self, request: Request) -> Iterator[Plan]:
        """Its `plans`, with a clear error for anything else that it gives."""
        given = self.plans(request)
        for plan in given if isinstance(given, Iterable) else [None]:
            if not isinstance(plan, QueryPlan | LayeredPlan):
                raise InputError(
                    f"The method {self.name} must give a list of plans, and gave {given!r:.80}. "
                    "Return [request.plan(schedule)]."
                )
            yield plan
