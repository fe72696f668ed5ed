"""Cutting gates from a fitted circuit, for as long as a refit still meets the goal."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, Penalty
from dbtfd_compile.passes.fitting.site_frames import QUARTER
from dbtfd_compile.passes.numerics import pruning
from dbtfd_compile.passes.numerics.bell_basis import bell_code

WELL_WITHIN = 0.8
"""A fit stops at this share of its goal: more accuracy would only be pruned away."""
_TRIES = 5  # Cuts that may fail in a row. Those ranked lower hardly ever succeed.
_REFIT_ITERATIONS = 20  # Of a refit, and of a squeeze. Most are over in a few.
_ITERATIONS_PER_CZ = 0.7  # What pruning one cut at a time takes, for each CZ that it begins with.
_HARMLESS = 0.05  # Cuts that together use no more of the slack than this need only one refit.
_SQUEEZE_STRENGTH = 0.2
"""The error², as a share of the goal's, that a CZ is worth while squeezing a few sites."""
_FEW_SITES = 8
_SMALL_ANGLE = 0.06  # Below this, a gate counts as nearly idle.

_Options = list[tuple[pruning.Cut, frozenset[int]]]


def squeeze(objective: Objective, point: Fit, goal: float) -> Fit:
    """Slide along the circuits of equal error toward one in which many gates are nearly idle.

    This minimises error² + λ Σ price·log(angle² + δ²) by reweighted least squares. It follows
    curved valleys, which the quadratic model of a cut cannot see along.
    """
    strength = _SQUEEZE_STRENGTH * goal**2 * min(1, _FEW_SITES / len(point.circuit.sites))
    descent = objective.descend(point.circuit, 1e-4, _penalty(point.circuit, strength))
    *_, squeezed = islice(descent, _REFIT_ITERATIONS + 1)
    squeezed = objective.fit(squeezed.circuit, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal)
    return squeezed if squeezed.error <= goal else point


def prune(objective: Objective, point: Fit, goal: float, *, kept: Collection[int] = ()) -> Fit:
    """Cut for as long as the error can be brought back within `goal`.

    Where the work that is left would not pay for a refit after each cut, several go together.

    Args:
        objective: Gives the errors.
        point: A fit within the goal.
        goal: The largest error allowed.
        kept: The `bell_code`s of terms that must not lose their last rotation.
    """
    meter, most = objective.meter, point.circuit.price

    def refitted(shorter: FitCircuit) -> Fit | None:
        trial = objective.fit(shorter, iterations=_REFIT_ITERATIONS, enough=WELL_WITHIN * goal, needed=goal)
        return trial if trial.error <= goal else None

    def attempts(point: Fit) -> Iterator[Fit | None]:
        nonlocal most
        circuit, most, before = point.circuit, most + 1, point.circuit.pricing.work
        if meter.left <= 0 or not (options := _allowed(circuit, kept)):
            return
        model = _Model(objective, circuit, options, damping=goal**2 / len(circuit.sites))
        affordable = max(meter.left / objective.iteration_work(circuit), 1)
        batch = math.ceil(_ITERATIONS_PER_CZ * circuit.price / affordable)
        several, slack = list[FitCircuit](), goal**2 - point.error**2
        for shorter, harm in islice(model.one_after_another(), most):
            if harm > slack * (1 if len(several) < batch else _HARMLESS):
                break
            several.append(shorter)
        meter.spent += circuit.pricing.work - before + (2 + len(several)) * (300 + 3 * len(options))
        while len(several) > 1:
            yield refitted(several[-1])
            most = len(several) // 2
            del several[most:]
        yield from map(refitted, islice(model.each_alone(), _TRIES))

    return pruning.prune(point, attempts)


def _allowed(circuit: FitCircuit, kept: Collection[int]) -> _Options:
    options = list(circuit.cuts())
    if not kept:
        return options
    codes = [bell_code(string, circuit.ansatz.n_sites) for string in circuit.ansatz.strings]
    counts = Counter(codes[slot] for slot in np.flatnonzero(circuit.kinds))

    def loses_a_term(cut: pruning.Cut) -> bool:
        lost = Counter(codes[slot] for slot in cut.indices)
        return any(code in kept and count == counts[code] for code, count in lost.items())

    return [option for option in options if not loses_a_term(option[0])]


class _Model:
    """The error near a circuit, to second order in the angles that a cut could touch.

    Damping makes large changes costly, as the model fails there.
    """

    def __init__(self, objective: Objective, circuit: FitCircuit, options: _Options, *, damping: float) -> None:
        self._circuit, self._slots = circuit, np.flatnonzero(circuit.inside & (circuit.kinds > 0))
        index = {slot: at for at, slot in enumerate(self._slots.tolist())}
        self._cuts = [cut._replace(indices=[index[slot] for slot in cut.indices]) for cut, _ in options]
        self._sites = [sites for _, sites in options]
        _, curvature = objective.linearise(circuit)
        objective.meter.spent += 6e-5 * len(curvature) ** 3
        curvature += max(damping, 10 * objective.least_damping) * np.eye(len(curvature))
        self._inverse, free = np.eye(len(index)), circuit.free[self._slots]
        self._inverse[np.ix_(free, free)] = np.linalg.inv(curvature)

    def each_alone(self) -> Iterator[FitCircuit]:
        """The circuit after each cut, from the one that adds least error for a gate saved."""
        for outcome in pruning.cheapest_cuts(self._circuit.angles[self._slots], self._inverse, self._cuts):
            yield self._after(self._circuit, outcome)

    def one_after_another(self) -> Iterator[tuple[FitCircuit, float]]:
        """With ever more of the cheapest cuts, each on other sites, and the error² that they add."""
        circuit, inverse, harm = self._circuit, self._inverse, 0.0
        left = list(zip(self._cuts, self._sites, strict=True))
        while left:
            cuts, angles = [cut for cut, _ in left], circuit.angles[self._slots]
            harms = pruning.cut_harms(angles, inverse, cuts)
            best = int(np.argmin(harms / [cut.saving for cut in cuts]))
            outcome = pruning.outcome_of(cuts[best], angles, inverse)
            circuit, inverse, harm = self._after(circuit, outcome), outcome.inverse_curvature, harm + harms[best]
            yield circuit, harm
            left = [each for each in left if each[1].isdisjoint(left[best][1])]

    def _after(self, circuit: FitCircuit, outcome: pruning.CutOutcome) -> FitCircuit:
        cut = outcome.cut._replace(indices=self._slots[outcome.cut.indices].tolist())
        return circuit.with_angles(outcome.values[circuit.free[self._slots]]).after(cut)


def _penalty(circuit: FitCircuit, strength: float) -> Callable[[FitCircuit], Penalty]:
    """Each gate counts with its price, and each of three axes with a third of the CZ it may save."""
    members: list[tuple[int, int]] = []
    prices: list[float] = []
    for gate, slots in zip(circuit.ansatz.gates, circuit.ansatz.slots, strict=True):
        turns = zip(slots, gate.operators, strict=True)
        axes = [s for s, each in turns if circuit.varied[s] and (each[1:] or "I" not in each[0])]
        if axes and gate.role in ("link", "rung"):
            for part, price in [(axes, 2 + gate.overhead), *(([s], 1 / 3) for s in axes if axes[2:])]:
                members += [(len(prices), slot) for slot in part]
                prices.append(strength * price)
    groups, slots_of = np.array(members, int).reshape(-1, 2).T

    def at(moved: FitCircuit) -> Penalty:
        stretch = (moved.angles + QUARTER) % (2 * QUARTER) - QUARTER
        sizes = np.bincount(groups, stretch[slots_of] ** 2) + _SMALL_ANGLE**2
        stiffness = np.bincount(slots_of, (prices / sizes)[groups], len(stretch)).astype(float)
        value = float(prices @ np.log(sizes))
        return Penalty(value, (stiffness * stretch)[moved.varied], stiffness[moved.varied])

    return at
