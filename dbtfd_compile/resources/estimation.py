"""What a circuit would cost on each of several targets, without building it."""

from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import networkx as nx
from threadpoolctl import threadpool_limits

from dbtfd_compile.errors import (
    DeviceTooSmallError,
    InputError,
    LimitError,
    NotMetError,
    UncalibratedError,
)
from dbtfd_compile.options import Options
from dbtfd_compile.reporting.report import Refusal, Report
from dbtfd_compile.resources.accounting import build_report, problem_facts, target_facts
from dbtfd_compile.resources.advice import input_caveats
from dbtfd_compile.resources.ensemble_report import ensemble_report
from dbtfd_compile.resources.model_limits import (
    OversizedModel,
    at_finite_beta,
    read_unless_oversized,
)
from dbtfd_compile.selection.designs import require_room_for
from dbtfd_compile.selection.ensemble_design import ensemble_on, plan_ensemble
from dbtfd_compile.selection.findings import gather_findings
from dbtfd_compile.selection.search import Search, problem_for
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target


def estimate(
    hamiltonian: object,
    *,
    beta: float,
    targets: Iterable[TargetSource] = ("willow",),
    **options: Any,
) -> list[dict[str, Any]]:
    """Count what `compile_tfd` would give on each target, without building the circuit.

    Args:
        hamiltonian: As for `compile_tfd`.
        beta: The inverse temperature, in the inverse of H's units.
        targets: Devices, each as for `compile_tfd`.
        **options: The other keywords of `compile_tfd`. With `shots`, E and V come from the
            Gaussian model, since no circuit is there to measure.

    Returns:
        A report for each target. One on which it cannot be done gets a short report, whose
        `status` and `message` say why.
    """
    answers = estimate_answers(hamiltonian, beta, targets, Options.from_keywords(options))
    return [answer.to_json() for answer in answers]


def estimate_answers(
    hamiltonian: object, beta: float, targets: Iterable[TargetSource], options: Options
) -> list[Report | Refusal]:
    """`estimate`, with typed reports."""
    operator, beta = at_finite_beta(read_unless_oversized(hamiltonian), beta, options.tolerance)
    several = isinstance(targets, Iterable) and not isinstance(targets, str | nx.Graph | Mapping)
    sources = targets if several else [targets]
    devices = [as_target(source, exclude=options.exclude) for source in sources]
    if not devices:
        raise InputError("No target was given. Name at least one, such as willow.")

    @cache
    def shared_search() -> Search:
        if isinstance(operator, OversizedModel):
            raise operator.refusal
        return Search(problem_for(operator, beta, options), options)

    shared_ensemble = cache(lambda: plan_ensemble(shared_search().problem, options))

    def answer(target: Target) -> Report | Refusal:
        try:
            require_room_for(operator.n_qubits, target, options)
            search = shared_search()
            with threadpool_limits(limits=1, user_api="blas"):
                if options.is_ensemble:
                    design = ensemble_on(search.problem, shared_ensemble(), target, options)
                    return ensemble_report(design, options)
                return build_report(gather_findings(search, search.best_for(target)))
        except (LimitError, NotMetError, UncalibratedError) as error:
            statuses = {DeviceTooSmallError: "too_small", NotMetError: "not_met"}
            return Refusal(
                status=statuses.get(type(error), "refused"),
                message=str(error),
                problem=problem_facts(operator, beta, options),
                target=target_facts(target),
                method=options.methods[-1].name,
                caveats=input_caveats(operator, target),
            )

    return [answer(device) for device in devices]
