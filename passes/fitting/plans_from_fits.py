"""What is asked of the search: the cheapest circuit within ε, or a range of rough ones."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.passes.fitting.emission import plan_of
from dbtfd_compile.passes.fitting.objectives.objective import Fit
from dbtfd_compile.passes.fitting.objectives.picking import Objectives
from dbtfd_compile.passes.fitting.searching import FitSearch, Found
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.layout import Layout
from dbtfd_compile.passes.ir.plans import LayeredPlan
from dbtfd_compile.passes.ir.problem import Problem, Progress, silent
from dbtfd_compile.passes.numerics.bell_basis import bell_code

_FINER = 1.45  # Each rough circuit aims this much closer, which about halves its infidelity.
_ROUGHEST = 1.0  # The fidelity is then 1/e, even without noise.
_SHARE_OF_A_ROUGH_FIT = 0.25  # About four are needed before noise outweighs the gain.
_MOST_MISSING = 0.01
"""The share of the energy in terms that may lose their gates. With more, it is another model."""
_ENERGY_AIM = 0.01  # Half of what the report accepts.
_COLDER, _MOST_COLDER = 1.15, 3  # A multiple of β, and how often that step may be taken.
_REFITS, _ENERGY_TRIES = 10, 3  # The target has moved little, and the energy is nearly linear in β.
_QUICK_TO_PLACE = 100  # Gates. Past this it takes many seconds, and has not been seen to gain.


def fit_circuits(
    problem: Problem,
    layouts: Sequence[Layout],
    *,
    rank: Callable[[LayeredPlan], float],
    rough: bool = False,
    to_beat: float = math.inf,
    seed: int = 0,
    budget: SearchBudget | None = None,
    progress: Progress = silent,
) -> Iterator[LayeredPlan]:
    """The stage `fitting`: fit shallow circuits to the thermofield double.

    Args:
        problem: What to prepare.
        layouts: From the stage `placement`.
        rank: Gives the cost of a plan, once it has been through the later stages.
        rough: Whether to give circuits that miss ε too. Those are made to have the right energy.
        to_beat: The two-qubit gates of a circuit that is known already, if there is one.
        seed: Fixes the search.
        budget: How hard it tries.
        progress: Told how much of the budget is spent.

    Returns:
        With `rough`, ever more accurate plans, each made when it is asked for. Otherwise the
        shallowest fit that missed ε, and then the cheapest that meets it, or else the closest.

    Raises:
        InputError: If there is no layout.
        LimitError: If the state cannot be simulated well enough to fit it.
    """
    if not layouts or not all(isinstance(each, Layout) for each in layouts):
        raise InputError(
            f"The stage placement gave {layouts!r:.80}. Return one or more of the layouts that "
            "Pipeline().placement gives."
        )
    search = FitSearch(problem, layouts, rank, budget or SearchBudget(), seed, progress)
    if not (bare := search.bare()):
        raise LimitError(
            "This system is too cold for the method pairs at its size: its state is out of reach "
            "of a matrix product state, and its strongest term is too strong for clusters. Lower β."
        )
    if rough or bare.error <= problem.error_limit or not search.interactions.bonds:
        yield search.plan(bare := search.checked(bare))
        if bare.error <= problem.error_limit or not search.interactions.bonds:
            return
    yield from _rough_plans(search, bare) if rough else _best_plans(search, to_beat)


def _best_plans(search: FitSearch, to_beat: float) -> Iterator[LayeredPlan]:
    if found := search.cheapest(search.problem.error_limit, to_beat=to_beat):
        misses = [each for each in search.misses[:1] if 2 * each.price < found.price]
    elif not (misses := search.misses) and to_beat == math.inf:
        raise LimitError(
            "Even the shallowest circuit with a gate for each strong term is too large for the "
            "method pairs to fit: it is too wide for a matrix product state, and too strong for "
            "clusters, or else the budget is too small. Lower β, or take a smaller system."
        )
    yield from (search.plan(search.checked(each)) for each in misses)
    if found:
        yield _best_form(search, found)


def _best_form(search: FitSearch, found: Found) -> LayeredPlan:
    """With swaps or folds, a small circuit may do better if the later stages have a free hand."""
    plan, circuit = search.plan(found), found.point.circuit
    if circuit.price > _QUICK_TO_PLACE or not any(gate.overhead for gate in circuit.ansatz.gates):
        return plan
    free = plan_of(circuit, search.interactions, found.checked, None)
    return free if search.rank(free) < found.cost else plan


def _rough_plans(search: FitSearch, bare: Found) -> Iterator[LayeredPlan]:
    n, limit = search.interactions.n_sites, search.problem.error_limit
    terms = sorted(search.interactions.terms, key=lambda term: abs(term[1]))
    weights = np.cumsum([size**2 for _, size in terms])
    n_weak = np.searchsorted(weights, _MOST_MISSING * weights[-1])
    search.kept = {bell_code(string, n) for string, _ in terms[n_weak:]}
    colder = search.objectives.at(_COLDER * search.problem.beta)
    goal = min(bare.point.error / _FINER, _ROUGHEST)
    while goal > limit and (found := search.cheapest(goal, share=_SHARE_OF_A_ROUGH_FIT)):
        goal = found.error / _FINER
        if found.error <= limit:
            break
        yield search.plan(_with_right_energy(search, colder, found))
    if goal <= limit and (found := search.cheapest(limit)):
        yield search.plan(found)


def _with_right_energy(search: FitSearch, colder: Objectives, found: Found) -> Found:
    """A rough circuit is too hot, and mitigation can only recover the circuit's own energy.

    So its angles are moved toward their fit to a colder target, as far as mends that.
    """

    def miss(each: Found) -> float:
        return (each.checked.energy or 0.0) / (each.checked.exact_energy or math.inf) - 1

    circuit = found.point.circuit
    objective = colder.cheapest(circuit, is_chain=found.prospect.family.is_chain)
    if abs(miss(found)) <= _ENERGY_AIM or objective is None:
        return found
    warm = found.objective.fit(circuit, iterations=_REFITS).circuit
    cold = objective.fit(circuit, iterations=_REFITS).circuit

    def at(distance: float) -> tuple[float, Found]:
        moved = replace(warm, angles=warm.angles + distance * (cold.angles - warm.angles))
        return distance, search.checked(replace(found, point=Fit(moved, found.point.error)))

    tried = [at(0.0)]
    tried.append(at(min(-miss(tried[0][1]) / (_COLDER - 1), _MOST_COLDER)))
    while len(tried) <= _ENERGY_TRIES and abs(miss(tried[-1][1])) > _ENERGY_AIM:
        (a, before), (b, last) = tried[-2:]
        slope = (miss(last) - miss(before)) / (b - a or math.inf)
        tried.append(at(float(np.clip(b - miss(last) / (slope or math.inf), -1, _MOST_COLDER))))
    return min([found, *(each for _, each in tried)], key=lambda each: abs(miss(each)))
