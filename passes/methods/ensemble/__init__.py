"""The method `ensemble`: a Gibbs state on n qubits, as a sample of cooled product states.

    e^(-βH) / Z = Σₛ p(s) |φₛ⟩⟨φₛ|,    |φₛ⟩ ∝ e^(-βH/2)|s⟩,    p(s) = ⟨s|e^(-βH)|s⟩ / Z

This is the thermofield double with its copy measured beforehand, and the states are White's
minimally entangled typical thermal states. The *members* of the sample share one circuit, and
differ in its one-qubit angles.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dbtfd_compile.errors import LimitError, NotMetError
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.particles import check_particles
from dbtfd_compile.hamiltonians.paulis import Rotation
from dbtfd_compile.passes.fitting.local_basis import standard_basis
from dbtfd_compile.passes.ir.ensemble_plan import START_STATES, EnsemblePlan, mean_and_stderr
from dbtfd_compile.passes.ir.gates import IDENTITY, Gate, rotation
from dbtfd_compile.passes.ir.plans import ErrorFigure
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.ensemble.product_draws import Draws, draw_products, may_be_drawn
from dbtfd_compile.passes.methods.ensemble.skeleton import shared_gates
from dbtfd_compile.passes.methods.ensemble.strata import features, stratified
from dbtfd_compile.passes.methods.method import Method, Request

MEMBERS = 256
"""By default. They then give the energy of the benchmarks' models to better than 1%."""

GROUPS = 16
"""Their scatter fixes an error to 18% of itself."""

_DRAWS_A_GROUP, _DRAWS_A_MEMBER = 2048, 16  # The draws' own scatter is then below the strata's.
_FEWEST_DRAWS_A_MEMBER = 2
_ENERGY_SHARE = 0.015  # What missing gates may take of the energy. The sample adds about half that.
_FINEST_GOAL = 1 / 16  # Of ε². A state so hot that it would need less has next to no energy.
_TINY = 1e-12


def ensemble_plans(request: Request) -> Iterator[EnsemblePlan]:
    """Draw the members, and fit their circuit.

    Raises:
        LimitError: If the members cannot be drawn.
        NotMetError: If no circuit within reach meets ε.
    """
    from dbtfd_compile.passes.methods.ensemble.member_fitting import fit_members

    options, rng = request.options, np.random.default_rng(request.options.seed)
    if options.particles is not None:
        check_particles(request.problem.hamiltonian, options.particles)
    count = options.members or MEMBERS
    sizes = [len(part) for part in np.array_split(range(count), min(count, GROUPS))]
    options.progress("Drawing the members", 0.0)
    shape = len(sizes), max(_DRAWS_A_GROUP, _DRAWS_A_MEMBER * sizes[0])
    problem, turns, draws = _drawn(request.problem, shape, options.particles, rng)
    starts = _chosen(problem, draws.bits, sizes, options.particles, rng)
    groups = np.repeat(range(len(sizes)), sizes)

    # Whatever p is wrong by is at right angles to the fit's error, which leaves each s as it is.
    limit = max(problem.error_limit**2 - draws.error**2, _TINY)
    goal = float(np.clip(_holding_energy(problem, starts), _FINEST_GOAL * limit, limit))
    fitted = fit_members(replace(request, problem=problem), starts, goal, limit, rng)
    fit = math.sqrt(fitted.squared_errors.mean())
    if (total := math.hypot(fit, draws.error)) > problem.epsilon:
        raise NotMetError(
            f"No ensemble within reach meets ε = {problem.epsilon:g}; the best error reached is "
            f"{total:.3g}. Raise ε, lower β, or choose a smaller system.",
            total,
        )
    back = [Gate((site,), rotation(letter, angle)) for ((site, letter),), angle in turns]
    parts = {"fit": ErrorFigure(fit, fitted.basis), "draws": ErrorFigure(draws.error, "estimate")}
    yield EnsemblePlan(
        n_qubits=problem.hamiltonian.n_qubits,
        gates=(*shared_gates(fitted.angles, is_real=fitted.is_real), *back),
        starts=_names(starts, back),
        groups=groups,
        error=ErrorFigure(total, fitted.basis),
        stderr=mean_and_stderr(fitted.squared_errors, groups)[1] / (2 * total or 1),
        parts={name: part for name, part in parts.items() if name == "fit" or part.value > 1e-6},
        energy=mean_and_stderr(fitted.energies, groups),
        source=draws.source,
        draws=math.prod(shape),
        autocorrelation=draws.autocorrelation,
    )


def is_in_reach(problem: Problem) -> bool:
    """Whether this method is likely to take the problem."""
    bases = _bases(problem.hamiltonian, None)
    return problem.is_thermal and any(
        may_be_drawn(replace(problem, hamiltonian=h)) for h, _ in bases
    )


def _holding_energy(problem: Problem, starts: Array) -> float:
    """The squared error at which the energy is still right, which for a warm state is below ε².

    A term c·P has the amplitude a = βc/2, and without its gate the energy lacks 4a²/β.
    """
    energy = features(problem.hamiltonian, problem.beta, starts)[0].mean()
    return _ENERGY_SHARE * problem.beta * abs(float(energy)) / 4


def _bases(
    hamiltonian: Hamiltonian, particles: int | None
) -> list[tuple[Hamiltonian, list[Rotation]]]:
    """H in each basis for s, with the way back. That in which few spins flip together is first."""

    def entangling(each: Hamiltonian) -> float:
        flips = ((sum(letter != "Z" for _, letter in string), c) for string, c in each.terms)
        return round(sum((count * c / each.spread) ** 2 for count, c in flips if count > 1), 6)

    others = [standard_basis(hamiltonian)] if particles is None else []
    bases = [(hamiltonian, list[Rotation]()), *(each for each in others if each[1])]
    return sorted(bases, key=lambda each: entangling(each[0]))


def _drawn(
    problem: Problem, shape: tuple[int, int], particles: int | None, rng: np.random.Generator
) -> tuple[Problem, list[Rotation], Draws]:
    """In the first basis that allows it. A sign problem may be there in only one."""
    refusals = list[LimitError]()
    for hamiltonian, turns in _bases(problem.hamiltonian, particles):
        try:
            turned = replace(problem, hamiltonian=hamiltonian)
            return turned, turns, draw_products(turned, shape, particles, rng)
        except LimitError as refusal:
            refusals.insert(len(refusals) if turns else 0, refusal)
    raise refusals[0]


def _chosen(
    problem: Problem,
    draws: Array,
    sizes: Sequence[int],
    particles: int | None,
    rng: np.random.Generator,
) -> Array:
    """The bits of each member, group by group."""
    starts = []
    for bits, size in zip(draws, sizes, strict=True):
        if particles is not None:
            typical, bits = bits.sum(axis=1).mean(), bits[bits.sum(axis=1) == particles]
            if len(bits) < _FEWEST_DRAWS_A_MEMBER * size:
                raise LimitError(
                    f"Too few draws have {particles} particles, since H has {typical:.1f} on "
                    f"average. Add a chemical potential, or a field along Z, that makes "
                    f"{particles} typical. That does not change the state with a fixed number."
                )
        keys = features(problem.hamiltonian, problem.beta, bits)
        starts.append(bits[stratified(keys, size, rng)])
    return np.concatenate(starts)


def _names(starts: Array, back: Sequence[Gate]) -> tuple[str, ...]:
    """Each member's product state in the user's basis."""
    turns = [IDENTITY] * starts.shape[1]
    for (site,), matrix in back:
        turns[site] = matrix @ turns[site]
    letters, states = list(START_STATES), np.array(list(START_STATES.values()))
    names = [[letters[at] for at in np.abs(states.conj() @ turn).argmax(axis=0)] for turn in turns]
    return tuple("".join(names[site][bit] for site, bit in enumerate(bits)) for bits in starts)


METHOD = Method(
    "ensemble",
    "A Gibbs state on n qubits, as one shallow circuit with the angles of many cooled states.",
    ensemble_plans,
    options=("members", "particles", "workers", "cluster"),
)
