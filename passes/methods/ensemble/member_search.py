"""The search for the gates that all members share: grow until ε is met, and then prune.

What the fit leaves over says which spins still have to flip together, so gates are chosen and not
prescribed. The search runs on a few members. All are fitted at the end, and if they miss ε, the
circuit grows further.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial

import networkx as nx
import numpy as np

from dbtfd_compile.hamiltonians.graph import coupling_graph
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.fitting.steps import colour_classes
from dbtfd_compile.passes.methods.ensemble.flip_gates import (
    Angles,
    FlipGate,
    Sites,
    cz_prices,
    first_angles,
    with_fresh_sites,
)
from dbtfd_compile.passes.methods.ensemble.member_objective import MemberFit, MemberObjective

_STRONG = 0.1  # Of the strongest coupling. Sites with so strong a one are likely neighbours.
_GATES_PER_HOP = 4  # What swaps add to a gate, for each site that lies between its two.
_APART = 3  # Hops between sites that no strong couplings join.
_SPREAD = 8  # Gates are added together while their gains for a CZ are within this factor.
_AIM = 0.9  # Of the squared goal. Gains are a little smaller than the leftovers promise.
_STALLED = 0.97  # Growth ends once it leaves so much of the squared error.
_SECOND_ANGLE = 0.1  # Roughly the chance that one spin of a pair has flipped already.


class MemberSearch:
    """Circuits for one objective.

    Args:
        objective: Knows H and β.
        fit: Fits a circuit's angles, from those given.
        goal: The squared error that is allowed.
        rng: Chooses the order of gates.
    """

    def __init__(
        self,
        objective: MemberObjective,
        fit: Callable[[Angles], MemberFit],
        goal: float,
        rng: np.random.Generator,
    ) -> None:
        self._is_real, self._fit, self._goal, self._rng = objective.is_real, fit, goal, rng
        couplings = coupling_graph(objective.hamiltonian)
        strong = nx.empty_graph(couplings)
        strong.add_edges_from((a, b) for a, b, w in couplings.edges(data="weight") if w >= _STRONG)
        self._hops = cache(partial(nx.single_source_shortest_path_length, strong))
        self._signs: dict[Sites, Sites] = {}
        for string, _ in sorted(objective.hamiltonian.terms, key=lambda term: abs(term[1])):
            flips = tuple(site for site, letter in string if letter != "Z")
            self._signs[flips] = tuple(site for site, letter in string if letter == "Z")

    def grown(self, found: MemberFit, work: float) -> MemberFit:
        """With more gates, until the goal is met, they gain nothing, or this much work is done."""
        while found.squared_error > self._goal and work > 0:
            wanted = self._most_wanted(found)
            trials = (
                [self._fit(self._with(found.angles, wanted, is_repeat=False))] if wanted else []
            )
            pairs = sorted({tuple(sorted(g.sites)) for g in found.angles if self._is_bond(g.sites)})
            # A further round is slow to fit, so it is tried only if it could beat those gates.
            at_best = math.log(found.squared_error / self._goal) / sum(map(self._price, pairs), 1)
            if pairs and all(self._gain(found, each) < at_best for each in trials):
                trials.append(self._fit(self._with(found.angles, pairs, is_repeat=True)))
            work -= sum(each.work for each in trials)
            best = max(trials, key=partial(self._gain, found), default=found)
            if best.squared_error > max(_STALLED * found.squared_error, self._goal):
                break
            found = best
        return found

    def pruned(self, found: MemberFit, work: float) -> MemberFit:
        """With as few gates as still meet the goal, for about this much work."""
        shorter = self._fit(_one_way_where_fresh(found.angles))
        shorter = self.grown(shorter, work / 4) if shorter.squared_error < 2 * self._goal else found
        if shorter.squared_error <= self._goal and _price(shorter) < _price(found):
            found = shorter
        most = len(found.angles)
        while most and work > 0:
            harms = {gate: _harm(gate, each) for gate, each in found.angles.items() if gate.n_joint}
            ranked = sorted(harms, key=lambda gate: harms[gate] / self._price(gate.sites))
            slack = self._goal - found.squared_error
            fitting = int(np.searchsorted(np.cumsum([harms[gate] for gate in ranked]), slack))
            if not (cut := set(ranked[: min(max(fitting, 1), most)])):
                break
            trial = self._fit(_without(found.angles, cut))
            work -= trial.work
            found, most = (
                (trial, most) if trial.squared_error <= self._goal else (found, len(cut) // 2)
            )
        return found

    def _most_wanted(self, found: MemberFit) -> list[Sites]:
        """The flips that gain most for their price, until they promise to meet the goal."""
        gains = {sites: size for sites, size in found.leftovers.items() if size and len(sites) > 1}
        ranked = sorted(gains, key=lambda sites: -gains[sites] / self._price(sites))
        wanted, left = list[Sites](), -2 * float(np.log(found.overlaps).mean())
        for sites in ranked:
            worth = gains[sites] / self._price(sites)
            if left <= _AIM * self._goal or _SPREAD * worth < gains[ranked[0]] / self._price(
                ranked[0]
            ):
                break
            wanted.append(sites)
            left -= gains[sites]
        return wanted

    def _with(self, angles: Angles, flips: Sequence[Sites], *, is_repeat: bool) -> Angles:
        """With a new gate for each set of sites before all others, in few layers."""
        members, stage = next(iter(angles.values())).shape[1], 1 + max(g.stage for g in angles)
        touched = [{*sites, *self._signs_of(sites)} for sites in flips]
        gates = [
            FlipGate(sites, self._signs_of(sites), len(sites) == 2, stage, is_repeat)
            for sites in (flips[at] for each in colour_classes(touched, self._rng) for at in each)
        ]
        return {**first_angles(gates, np.zeros((members, 0)), self._is_real, self._rng), **angles}

    def _gain(self, before: MemberFit, after: MemberFit) -> float:
        """For each CZ, and no further than the goal."""
        gain = math.log(before.squared_error / max(after.squared_error, self._goal))
        return gain / (self._routed_price(after) - self._routed_price(before))

    def _is_bond(self, sites: Sites) -> bool:
        return len(sites) == 2 and self._price(sites) == 2 + 2 * len(self._signs_of(sites))

    def _signs_of(self, sites: Sites) -> Sites:
        """Those of the strongest term of H that flips these sites."""
        return self._signs.get(tuple(sorted(sites)), ())

    def _routed_price(self, found: MemberFit) -> int:
        return sum(self._price(gate.sites) for gate in found.angles if gate.n_joint)

    def _price(self, sites: Sites) -> int:
        """A guess at the CZs of a gate on these sites, with its swaps."""
        signs = self._signs_of(sites)
        waiting, hops = {*sites[1:], *signs}, 0
        distances = {site: self._hops(sites[0]).get(site, _APART) for site in waiting}
        while waiting:  # Prim's tree.
            waiting.remove(nearest := min(waiting, key=distances.__getitem__))
            hops += distances[nearest] - 1
            distances = {s: min(distances[s], self._hops(nearest).get(s, _APART)) for s in waiting}
        return 2 * (len(sites) - 1 + len(signs)) + _GATES_PER_HOP * hops


def _price(found: MemberFit) -> int:
    return sum(cz_prices(list(found.angles)))


def _harm(gate: FlipGate, angles: Array) -> float:
    """About what the squared error gains without this gate, before any refit."""
    first, second = angles[0], angles[1] if gate.both_ways else 0.0
    return float(np.mean(np.sin(first + second) ** 2 + _SECOND_ANGLE * np.sin(first - second) ** 2))


def _without(angles: Angles, cut: set[FlipGate]) -> Angles:
    return {gate: each for gate, each in angles.items() if gate not in cut}


def _one_way_where_fresh(angles: Angles) -> Angles:
    """A pair's gate takes one CZ fewer if it has a single angle, and its Y is on a fresh site."""
    changed = {}
    for gate, fresh in with_fresh_sites(list(angles)):
        own = angles[gate]
        if gate.both_ways and len(fresh.intersection(gate.sites)) == 1:
            step = 1 if gate.sites[0] in fresh else -1
            alone = own[2:].reshape(2, -1, own.shape[1])[::step].reshape(-1, own.shape[1])
            gate = gate._replace(sites=gate.sites[::step], both_ways=False)
            own = np.vstack([own[0] + own[1], alone])
        changed[gate] = own
    return changed
