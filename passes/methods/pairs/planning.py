"""Which fits a problem gets: on all its amplitudes if it is small, and as a chain if it is one."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.errors import LimitError, NotMetError
from dbtfd_compile.hamiltonians.chains import MAX_RANGE
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.chain_layout import SHORTEST_CHAIN, ChainShape
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.lowering.native import lower_blocks
from dbtfd_compile.passes.methods.pairs.chains.chain_search import ChainSearch
from dbtfd_compile.passes.methods.pairs.dense_search import (
    MAX_QUBITS,
    MAX_TERMS,
    dense_plans,
    front,
)

_DENSE_FIRST = 8  # Up to this size, the fit on all amplitudes is tried first.
_FEW_GATES_PER_SITE = 7  # If that takes no more, a fit as a chain would gain little.


def pair_plans(
    problem: Problem, *, rough: bool = True, seed: int = 0, progress: Progress = silent
) -> list[LayeredPlan]:
    """Fit shallow circuits to the thermofield double, with no device in mind.

    Args:
        problem: What to prepare.
        rough: Whether to give the cheaper circuits that miss ε too.
        seed: Fixes the search.
        progress: Told how much of the budget is spent.

    Returns:
        Plans, each cheaper and less accurate than the next. The last is the cheapest found that
        meets ε, if any does. There are none for a problem that cannot be fitted.
    """
    fit = partial(fitted_plans, problem, shape="comb", seed=seed, progress=progress)
    try:
        # Sums taken by several threads round differently, and a fit amplifies that.
        with threadpool_limits(1):
            plans = list(fit(rough=rough))
            if rough and problem.chain and len(problem.chain) > _DENSE_FIRST:
                plans = sorted([*plans, *fit(rough=False)], key=_gates)
    except NotMetError:
        return []
    plans = front(plans, problem.error_limit)
    return plans if rough else plans[-1:]


def fitted_plans(
    problem: Problem, *, rough: bool, shape: ChainShape, seed: int, progress: Progress
) -> Iterator[LayeredPlan]:
    """The plans of the method pairs, each made when it is asked for.

    Args:
        problem: What to prepare.
        rough: Whether to give the cheaper circuits that miss ε too.
        shape: The couplers that a chain may use.
        seed: Fixes the search.
        progress: Told how much of the budget is spent.

    Yields:
        Plans, cheapest first. If they are `rough`, the first is the start alone. If none meets ε,
        the closest that was found is among them.

    Raises:
        NotMetError: If the problem is too large to fit, or has a start of its own.
    """
    n = problem.hamiltonian.n_qubits
    obstacles = [
        f"The method pairs fits thermofield doubles of up to {MAX_QUBITS} qubits and {MAX_TERMS} "
        f"terms, and of longer chains whose terms span up to {MAX_RANGE + 1} sites. "
        "Use the method tuned."
    ]

    def densely() -> Iterable[LayeredPlan]:
        plans = dense_plans(problem, np.random.default_rng(seed), progress)
        return plans if rough else plans[-1:]

    def as_chain() -> Iterable[LayeredPlan]:
        if not problem.chain or n < SHORTEST_CHAIN:
            return []
        try:
            search = ChainSearch(problem, shape, np.random.default_rng(seed), progress)
        except LimitError as error:
            obstacles.append(str(error))
            return []
        return search.rough() if rough else [search.best()]

    def is_final(plan: LayeredPlan) -> bool:
        is_met = plan.error.value <= problem.epsilon
        if n > _DENSE_FIRST:
            return is_met
        # Where links on both registers do not reach ε, one link will seldom do.
        return not is_met or _gates(plan) <= _FEW_GATES_PER_SITE * n

    plans: list[LayeredPlan] = []
    fits = (densely, as_chain) if n <= _DENSE_FIRST else (as_chain, densely)
    for fit in fits if problem.start.has_copy else ():
        for plan in map(_with_count, fit()):
            plans.append(plan)
            if rough:
                yield plan
        if plans and (rough or is_final(plans[-1])):
            break
    if not plans:
        raise NotMetError(obstacles[-1])
    if not rough:
        yield from sorted(plans, key=_gates)


def _gates(plan: LayeredPlan) -> int:
    return cast(int, plan.settings["estimated_cz"])


def _with_count(plan: LayeredPlan) -> LayeredPlan:
    """With the CZs of its gates, before routing. The search's own price only ranks circuits."""
    circuits = (each.flattened() for each in decompose(plan, max_qubits=plan.start.width))
    gates = lower_blocks(min(circuits, key=lambda each: each.cz_gates), "cz").two_qubit_gates
    return replace(plan, settings={**plan.settings, "estimated_cz": gates})
