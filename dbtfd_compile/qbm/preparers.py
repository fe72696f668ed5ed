"""The state that each method gives the training loop in place of the exact Gibbs state."""

from dataclasses import dataclass

import numpy as np

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigensystem
from dbtfd_compile.hamiltonians.spectrum import Quadrature
from dbtfd_compile.passes.ir.gates import Matrix
from dbtfd_compile.passes.ir.plans import QueryPlan
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.ir.program import QueryProgram
from dbtfd_compile.passes.methods.paper.choosing import paper_plans
from dbtfd_compile.passes.methods.paper.recipe import run_recipe
from dbtfd_compile.passes.methods.paper.shot_models import depolarised, modelled_moments
from dbtfd_compile.passes.methods.varqite import first_steps, varqite_plan
from dbtfd_compile.passes.numerics.spectral import amplitudes
from dbtfd_compile.passes.preparation.thermofield import prepare_problem
from dbtfd_compile.passes.tuning.schedules import retune, tuned_plans
from dbtfd_compile.qbm.model import gibbs_state
from dbtfd_compile.qbm.settings import Settings

EPSILON = 0.01
"""What `tuned` meets in every epoch, and what `poly` chooses its orientation for."""
VARQITE_LAYERS = 2


@dataclass
class Preparer:
    """Prepares the system's state at β = 1, epoch after epoch, with exact evolutions.

    Attributes:
        most_queries: The length of the longest program so far. VarQITE counts its layers.
    """

    settings: Settings
    rng: np.random.Generator
    most_queries: int = 0
    _schedule: QueryProgram | None = None

    def state(self, hamiltonian: Hamiltonian) -> Matrix:
        """The density matrix, depolarising noise included."""
        method = self.settings.method
        if method == "exact":
            return gibbs_state(hamiltonian)
        problem = prepare_problem(hamiltonian, beta=1.0, epsilon=EPSILON, goal="gibbs")
        if method == "varqite":
            state, queries = self._varqite(problem), VARQITE_LAYERS
        else:
            program = self._poly(problem) if method == "poly" else self._tuned(problem)
            state, queries = _reduced_state(program, hamiltonian), program.size
        self.most_queries = max(self.most_queries, queries)
        return depolarised(state, queries=queries, error_rate=self.settings.depolarizing or 0.0)

    def _poly(self, problem: Problem) -> QueryProgram:
        settings = self.settings
        plan = paper_plans(problem, tolerance=EPSILON, steps=settings.steps, order=settings.order)[
            0
        ]
        if settings.shots is None and not settings.depolarizing:
            return plan.program
        moments = modelled_moments(
            problem, shots=settings.shots, error_rate=settings.depolarizing or 0.0, seed=self.rng
        )
        return run_recipe(problem, plan.recipe, moments=moments).program

    def _tuned(self, problem: Problem) -> QueryProgram:
        """The last epoch's schedule refitted, or a new one once that no longer meets ε."""
        plan = None if self._schedule is None else retune(problem, self._schedule)
        if plan is None or plan.error.value > EPSILON:
            plan = self._new_schedule(problem)
        self._schedule = plan.program
        return plan.program

    def _new_schedule(self, problem: Problem) -> QueryPlan:
        for plan in tuned_plans(problem, seed=self.settings.seed):
            if plan.error.value <= EPSILON:
                return plan
        raise NotMetError(f"No tuned schedule prepares the Gibbs state to within {EPSILON}.")

    def _varqite(self, problem: Problem) -> Matrix:
        plan = varqite_plan(
            problem,
            layers=VARQITE_LAYERS,
            steps=self.settings.steps or first_steps(problem),
            shots=self.settings.shots,
            rung_angle=0.0,  # The paper's start, since its table is what this is compared with.
            seed=self.rng,
        )
        assert plan.state is not None
        return plan.state @ plan.state.conj().T


def _reduced_state(program: QueryProgram, hamiltonian: Hamiltonian) -> Matrix:
    """|f(H)|²/2ⁿ, where the program makes (f(H) ⊗ 1)|Φ⟩."""
    energies, vectors = eigensystem(hamiltonian)
    spectrum = Quadrature(energies, np.full(len(energies), 1 / len(energies)))
    probabilities = np.abs(amplitudes(program, spectrum)) ** 2
    return np.asarray((vectors * probabilities) @ vectors.conj().T, complex)
