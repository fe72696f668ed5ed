"""Which fits a problem gets: on all its amplitudes, as a lattice, or as a chain."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.errors import LimitError, NotMetError
from dbtfd_compile.hamiltonians.bonds import MAX_NEIGHBOURS, bond_graph
from dbtfd_compile.hamiltonians.chains import MAX_RANGE
from dbtfd_compile.passes.decomposition import decompose
from dbtfd_compile.passes.ir.chain_layout import SHORTEST_CHAIN, ChainShape
from dbtfd_compile.passes.ir.lattice_layout import LatticeLayout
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
from dbtfd_compile.passes.methods.pairs.free_fermions import free_fermion_plan
from dbtfd_compile.passes.methods.pairs.lattices.lattice_search import MAX_SITES, LatticeSearch

_Couplers = TypeVar("_Couplers")
_Search = TypeVar("_Search")

_DENSE_FIRST = 8  # Up to this size, the fit on all amplitudes comes before that as a chain.
_SMALLEST_LATTICE = 5  # Below this, the fit on all amplitudes is thorough enough, and shallower.
_FEW_GATES_PER_SITE = 7  # If one fit takes no more, another would gain little.
_ROUGHEST_FREE_FERMIONS = 0.5  # The error up to which ε auto weighs leaving interactions out.
_OUT_OF_REACH = (
    f"The method pairs fits thermofield doubles of up to {MAX_QUBITS} qubits and {MAX_TERMS} "
    f"terms, of chains whose terms span up to {MAX_RANGE + 1} sites, and of lattices of up to "
    f"{MAX_SITES} qubits with {MAX_NEIGHBOURS} neighbours each. Use the method tuned."
)


def lattice_pairs(problem: Problem) -> tuple[tuple[int, int], ...]:
    """The pairs of sites that need links, or none if the problem is not fitted as a lattice."""
    n = problem.hamiltonian.n_qubits
    if not problem.bonds or not problem.beta or not _SMALLEST_LATTICE <= n <= MAX_SITES:
        return ()
    pairs = tuple(sorted(bond_graph(problem.bonds, n).edges))
    position = {site: at for at, site in enumerate(problem.chain or ())}
    is_line = position and all(abs(position[a] - position[b]) == 1 for a, b in pairs)
    return () if is_line else pairs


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
    n, pairs = problem.hamiltonian.n_qubits, lattice_pairs(problem)
    fits = PairFits(problem, "comb", LatticeLayout(n, pairs) if pairs else None, seed, progress)
    try:
        # Sums taken by several threads round differently, and a fit amplifies that.
        with threadpool_limits(1):
            plans = list(fits.rough() if rough else fits.best())
            if rough and n > _DENSE_FIRST and (problem.chain or pairs):
                plans = sorted([*plans, *fits.best()], key=_gates)
    except NotMetError:
        return []
    plans = front(plans, problem.error_limit)
    return plans if rough else plans[-1:]


@dataclass
class PairFits:
    """The plans of the method pairs for one problem, cheapest first.

    Both ways to ask for them raise `NotMetError` if the problem is too large to fit, or has a
    start of its own.

    Attributes:
        shape: The couplers that a chain may use.
        layout: Those that a lattice may use, if the problem is to be fitted as one.
        seed: Fixes the search.
        progress: Told how much of the budget is spent.
    """

    problem: Problem
    shape: ChainShape
    layout: LatticeLayout | None
    seed: int
    progress: Progress
    _obstacle: str = field(default=_OUT_OF_REACH, init=False)

    def best(self) -> Iterator[LayeredPlan]:
        """The cheapest plan of each fit that meets ε or, if it has none, its closest."""
        problem, plans = self.problem, list[LayeredPlan]()
        n, needs_swaps = problem.hamiltonian.n_qubits, self.layout and self.layout.needs_swaps

        def add(found: Iterable[LayeredPlan]) -> None:
            plans.extend(map(_with_count, found))

        def is_met(most_gates: float = math.inf) -> bool:
            return any(p.error.value <= problem.epsilon and _gates(p) <= most_gates for p in plans)

        if lattice := self._lattice_search():
            add([lattice.best()])
        if n > _DENSE_FIRST:
            if not is_met() and (chain := self._chain_search()):
                add([chain.best()])
            if not is_met():
                add(self._densely()[-1:])
        elif problem.goal == "gibbs" or needs_swaps or not is_met(_FEW_GATES_PER_SITE * n):
            add(self._densely()[-1:])
            # Where links on both registers do not reach ε, one link will seldom do.
            is_costly = is_met() and not is_met(_FEW_GATES_PER_SITE * n) and not lattice
            if (is_costly or not plans) and (chain := self._chain_search()):
                add([chain.best()])
        add(self._as_free_fermions(within=problem.error_limit))
        if not plans:
            raise NotMetError(self._obstacle)
        yield from sorted(plans, key=_gates)

    def rough(self) -> Iterator[LayeredPlan]:
        """Those that miss ε too, each made when it is asked for."""
        is_small = self.problem.hamiltonian.n_qubits <= _DENSE_FIRST
        sources: list[Iterable[LayeredPlan]] = []
        if is_small and (dense := self._densely()):
            sources.append(dense)
        if search := self._lattice_search() or (None if sources else self._chain_search()):
            sources.append(search.rough())
        if not sources and not is_small and (dense := self._densely()):
            sources.append(dense)
        if free := self._as_free_fermions(within=_ROUGHEST_FREE_FERMIONS):
            sources.append(free)
        if not sources:
            raise NotMetError(self._obstacle)
        yield from heapq.merge(*(map(_with_count, plans) for plans in sources), key=_gates)

    def _densely(self) -> list[LayeredPlan]:
        if not self.problem.start.has_copy:
            return []
        return dense_plans(self.problem, np.random.default_rng(self.seed), self.progress)

    def _as_free_fermions(self, *, within: float) -> list[LayeredPlan]:
        is_in_reach = _SMALLEST_LATTICE <= self.problem.hamiltonian.n_qubits <= MAX_SITES
        plan = free_fermion_plan(self.problem, within=within) if is_in_reach else None
        return [plan] if plan else []

    def _lattice_search(self) -> LatticeSearch | None:
        return self._begun(LatticeSearch, self.layout) if self.layout else None

    def _chain_search(self) -> ChainSearch | None:
        is_long = len(self.problem.chain or ()) >= SHORTEST_CHAIN
        return self._begun(ChainSearch, self.shape) if is_long else None

    def _begun(
        self,
        search: Callable[[Problem, _Couplers, np.random.Generator, Progress], _Search],
        couplers: _Couplers,
    ) -> _Search | None:
        """The search, or None if it refuses the problem. Its reason is then kept."""
        try:
            return search(self.problem, couplers, np.random.default_rng(self.seed), self.progress)
        except LimitError as error:
            self._obstacle = str(error)
            return None


def _gates(plan: LayeredPlan) -> int:
    return cast(int, plan.settings["estimated_cz"])


def _with_count(plan: LayeredPlan) -> LayeredPlan:
    """With the CZs of its gates, before routing. The search's own price only ranks circuits."""
    circuits = (each.flattened() for each in decompose(plan, max_qubits=plan.start.width))
    gates = lower_blocks(min(circuits, key=lambda each: each.cz_gates), "cz").two_qubit_gates
    return replace(plan, settings={**plan.settings, "estimated_cz": gates})
