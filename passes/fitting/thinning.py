"""Cutting gates from a fitted circuit, for as long as a refit still meets the goal."""

import heapq
import math
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from itertools import islice

import numpy as np

from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import Fit, Objective, Penalty
from dbtfd_compile.passes.fitting.site_frames import QUARTER
from dbtfd_compile.passes.ir.gates import Reals
from dbtfd_compile.passes.numerics import pruning
from dbtfd_compile.passes.numerics.bell_basis import bell_code

WELL_WITHIN = 0.8
"""A fit stops at this share of its goal: more accuracy would only be pruned away."""
_TRIES = 5  # Cuts that may fail in a row. Those ranked lower hardly ever succeed.
_REFITS = 20  # Iterations of a refit, and of a squeeze. Most are over in a few.
_ITERATIONS_PER_CZ = 0.7  # What pruning one cut at a time takes, for each CZ that it begins with.
_HARMLESS = 0.05  # Cuts that together use no more of the slack than this need only one refit.
_SQUEEZE_STRENGTH = 0.2
"""The error², as a share of the goal's, that a CZ is worth while squeezing a few sites."""
_FEW_SITES = 8
_SMALL_ANGLE = 0.06  # Below this, a gate counts as nearly idle.


def squeeze(objective: Objective, point: Fit, goal: float) -> Fit:
    """Slide along the circuits of equal error toward one in which many gates are nearly idle.

    This minimises error² + λ Σ price·log(angle² + δ²) by reweighted least squares. It follows
    curved valleys, which the quadratic model of a cut cannot see along.
    """
    strength = _SQUEEZE_STRENGTH * goal**2 * min(1, _FEW_SITES / len(point.circuit.sites))
    descent = objective.descend(point.circuit, 1e-4, _penalty(point.circuit, strength))
    *_, squeezed = islice(descent, _REFITS + 1)
    squeezed = objective.fit(squeezed.circuit, iterations=_REFITS, enough=WELL_WITHIN * goal)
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
        trial = objective.fit(shorter, iterations=_REFITS, enough=WELL_WITHIN * goal, needed=goal)
        return trial if trial.error <= goal else None

    def attempts(point: Fit) -> Iterator[Fit | None]:
        nonlocal most
        circuit, most, began = point.circuit, most + 1, meter.spent
        if meter.left <= 0 or not (cuts := _allowed(circuit, kept)):
            return
        model = _Model(objective, circuit, cuts, damping=goal**2 / len(circuit.sites))
        affordable = max(meter.left / (meter.spent - began), 1)
        batch = math.ceil(_ITERATIONS_PER_CZ * circuit.price / affordable)
        several, slack = list[FitCircuit](), goal**2 - point.error**2
        for shorter, harm in islice(model.one_after_another(), most):
            if harm > slack * (1 if len(several) < batch else _HARMLESS):
                break
            several.append(shorter)
        while len(several) > 1:
            yield refitted(several[-1])
            most = len(several) // 2
            del several[most:]
        yield from map(refitted, islice(model.each_alone(), _TRIES))

    return pruning.prune(point, attempts)


def _allowed(circuit: FitCircuit, kept: Collection[int]) -> list[pruning.Cut]:
    if not kept:
        return list(circuit.cuts())
    codes = [bell_code(string, circuit.ansatz.n_sites) for string in circuit.ansatz.strings]
    counts = Counter(codes[slot] for slot in np.flatnonzero(circuit.kinds))

    def loses_a_term(cut: pruning.Cut) -> bool:
        lost = Counter(codes[slot] for slot in cut.indices)
        return any(code in kept and count == counts[code] for code, count in lost.items())

    return [cut for cut in circuit.cuts() if not loses_a_term(cut)]


class _Model:
    """The error near a circuit, to second order in the angles that a cut could touch.

    Damping makes large changes costly, as the model fails there. A cut is known by its position.
    """

    def __init__(
        self, objective: Objective, circuit: FitCircuit, cuts: list[pruning.Cut], *, damping: float
    ) -> None:
        self._circuit, self._cuts, self._meter = circuit, cuts, objective.meter
        self._slots = np.flatnonzero(circuit.inside & (circuit.kinds > 0))
        index = {slot: at for at, slot in enumerate(self._slots.tolist())}
        self._local = [pruning.Cut([index[slot] for slot in cut.indices], *cut[1:]) for cut in cuts]
        self._savings: dict[int, int] = {}
        _, curvature = objective.linearise(circuit)
        self._meter.spent += 500 + 12 * len(cuts) + 6e-5 * len(curvature) ** 3
        curvature += max(damping, 10 * objective.least_damping) * np.eye(len(curvature))
        self._inverse, free = np.eye(len(index)), circuit.free[self._slots]
        self._inverse[np.ix_(free, free)] = np.linalg.inv(curvature)

    def each_alone(self) -> Iterator[FitCircuit]:
        """The circuit after each cut, from the one that adds least error for a gate saved."""
        for cut, _ in self._ranked(range(len(self._cuts)), self._circuit, self._inverse):
            yield self._after(cut, self._circuit, self._inverse)[0]

    def one_after_another(self) -> Iterator[tuple[FitCircuit, float]]:
        """With ever more of the cheapest cuts, each on other sites, and their added error²."""
        circuit, inverse, harm = self._circuit, self._inverse, 0.0
        left = {at: circuit.pricing.sites_of(cut.indices) for at, cut in enumerate(self._cuts)}
        while best := next(self._ranked(left, circuit, inverse), None):
            (circuit, inverse), harm = self._after(best[0], circuit, inverse), harm + best[1]
            yield circuit, harm
            left = {at: sites for at, sites in left.items() if sites.isdisjoint(left[best[0]])}

    def _ranked(
        self, cuts: Collection[int], circuit: FitCircuit, inverse: Reals
    ) -> Iterator[tuple[int, float]]:
        """Cuts with their harms. Pricing is slow, so each waits until it could be the next."""
        cuts = [at for at in cuts if self._savings.get(at, 1) > 0]
        local = [self._local[at] for at in cuts]
        harms = pruning.cut_harms(circuit.angles[self._slots], inverse, local).tolist()
        savings = (self._savings.get(at, self._cuts[at].saving) for at in cuts)
        queue = [(h / saving, at, h) for at, h, saving in zip(cuts, harms, savings, strict=True)]
        heapq.heapify(queue)
        self._meter.spent += 400 + 3 * len(cuts) + 0.004 * inverse.size
        while queue:
            _, at, harm = heapq.heappop(queue)
            if at in self._savings:
                yield at, harm
                continue
            pricing = self._circuit.pricing
            began, self._savings[at] = pricing.work, self._circuit.saving(self._cuts[at])
            self._meter.spent += 20 + pricing.work - began
            if self._savings[at] > 0:
                heapq.heappush(queue, (harm / self._savings[at], at, harm))

    def _after(self, cut: int, circuit: FitCircuit, inverse: Reals) -> tuple[FitCircuit, Reals]:
        outcome = pruning.outcome_of(self._local[cut], circuit.angles[self._slots], inverse)
        moved = circuit.with_angles(outcome.values[circuit.free[self._slots]])
        return moved.after(self._cuts[cut]), outcome.inverse_curvature


def _penalty(circuit: FitCircuit, strength: float) -> Callable[[FitCircuit], Penalty]:
    """Each gate counts with its price, and each of three axes with a third of one more CZ."""
    members: list[tuple[int, int]] = []
    prices: list[float] = []
    for gate, slots in zip(circuit.ansatz.gates, circuit.ansatz.slots, strict=True):
        turns = zip(slots, gate.operators, strict=True)
        axes = [s for s, each in turns if circuit.varied[s] and (each[1:] or "I" not in each[0])]
        if axes and gate.role in ("link", "rung"):
            thirds = [([slot], 1 / 3) for slot in axes if len(axes) > 2]
            for part, price in [(axes, 2 + gate.overhead), *thirds]:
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
