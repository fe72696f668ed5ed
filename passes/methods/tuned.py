"""The method `tuned`, which is stage 5 and nothing more."""

from collections.abc import Iterable

from dbtfd_compile.passes.ir.plans import QueryPlan
from dbtfd_compile.passes.methods.method import Method, Request


def _plans(request: Request) -> Iterable[QueryPlan]:
    options = request.options
    return options.pipeline.tuning(request.problem, seed=options.seed, progress=options.progress)


METHOD = Method(
    name="tuned",
    description="A short schedule of evolutions and reflections, fitted to the density of states.",
    plans=_plans,
    stage="tuning",
    has_rough_plans=True,
)
