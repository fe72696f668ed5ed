"""The paper's own method on the same problem, which a report shows beside the chosen circuit."""

from dataclasses import replace
from typing import NamedTuple

from dbtfd_compile.errors import LimitError, NotMetError
from dbtfd_compile.hamiltonians.density.choice import quick_density
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import PaperPlan

_MOST_BETA_SIGMA = 4.0  # Past this, a long chain is far out of reach of global reflections.


class PaperStudy(NamedTuple):
    """The problem with the density that was used, and its cheapest `poly` if one meets ε."""

    problem: Problem
    plan: PaperPlan | None


def paper_study(problem: Problem) -> PaperStudy:
    """The study on the problem's own density of states."""
    try:
        return PaperStudy(problem, paper_plans(problem, tolerance=problem.epsilon)[0])
    except NotMetError:
        return PaperStudy(problem, None)


def quick_paper_study(problem: Problem) -> PaperStudy | None:
    """The study for a fitted long chain, whose best density would take longer than its fit."""
    if problem.beta * problem.hamiltonian.spread > _MOST_BETA_SIGMA:
        return None
    try:
        density = quick_density(problem.hamiltonian, beta=problem.beta)
    except LimitError:
        return None
    return paper_study(replace(problem, find_density=lambda: density))
