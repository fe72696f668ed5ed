"""What a circuit would cost on each of several targets, without building it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import networkx as nx
from threadpoolctl import threadpool_limits

from dbtfd_compile.designs import require_room
from dbtfd_compile.errors import (
    DeviceTooSmallError,
    InputError,
    LimitError,
    NotMetError,
    UncalibratedError,
)
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.preparation import check_beta
from dbtfd_compile.pipeline import problem_for
from dbtfd_compile.report import build_report, report_head
from dbtfd_compile.result import Report
from dbtfd_compile.search import Search
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target


def estimate(
    hamiltonian: object,
    *,
    beta: float,
    targets: Iterable[TargetSource] = ("willow",),
    **options: Any,
) -> list[Report]:
    """A report for each target, with the counts that `compile_tfd` would give.

    A target on which it cannot be done gets a short report, whose `status` and `message` say why.
    With `shots`, E and V come from the Gaussian model, since no circuit is there to measure.
    """
    chosen = replace(Options.from_keywords(options), shot_model="gaussian")
    check_beta(beta)
    operator = as_hamiltonian(hamiltonian)
    several = isinstance(targets, Iterable) and not isinstance(targets, str | nx.Graph)
    sources = targets if several else [targets]
    devices = [as_target(source, exclude=chosen.exclude) for source in sources]
    if not devices:
        raise InputError("No target was given. Name at least one, such as willow.")

    @cache
    def search() -> Search:
        return Search(problem_for(operator, beta, chosen), chosen)

    def row(target: Target) -> Report:
        try:
            require_room(2 * operator.n_qubits, target, chosen)
            planner = search()
            with threadpool_limits(limits=1, user_api="blas"):
                return build_report(planner, planner.best_for(target))
        except (LimitError, NotMetError, UncalibratedError) as error:
            statuses = {DeviceTooSmallError: "too_small", NotMetError: "not_met"}
            outcome = {"status": statuses.get(type(error), "refused"), "message": str(error)}
            return report_head(operator, beta, chosen, target) | outcome

    return [row(device) for device in devices]
