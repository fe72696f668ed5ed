"""How far a circuit leaves each member from its cooled state, and the angles that bring it nearest.

The circuit is run backwards on the cooled state. A perfect one would leave |0…0⟩, and the weight of
all else is the infidelity. In a large system each site has a window, which counts that site's share
of the flips that are left. A complex state is held as a real one with one more bit.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from dbtfd_compile.hamiltonians.graph import coupling_graph, renumbered
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.hamiltonians.paulis import PauliString, transpose_sign
from dbtfd_compile.passes.methods.ensemble.cooling import (
    cooled_in,
    mean_fields,
    product_mean,
    single_precision,
    window_around,
)
from dbtfd_compile.passes.methods.ensemble.flip_gates import Angles, Sites, Turn
from dbtfd_compile.passes.methods.ensemble.member_kernels import AT_ONCE, add_slopes, undo

_PATIENCE, _LEAST_GAIN = 5, 0.01  # A fit ends once so many steps take less off the squared error.
_MOST_LOST = 0.9999  # Single precision cannot tell a smaller fidelity from 0.
_LEFTOVERS_A_SITE = 60  # Only the largest can be worth a gate.
_SECONDS_PER_AMPLITUDE = 3e-8  # For one turn of all members at once, there and back.


class MemberFit(NamedTuple):
    """A circuit for some members.

    Attributes:
        angles: The circuit.
        overlaps: |⟨φ|ψ⟩| for each member.
        leftovers: For sets of sites, about what a gate that flips them would take off the error².
        work: About the seconds that it took.
        energies: That of each member's cooled state, less H's constant.
    """

    angles: Angles
    overlaps: Array
    leftovers: Mapping[Sites, float]
    work: float = 0.0
    energies: Array = np.zeros(0)

    @classmethod
    def joined(cls, parts: Sequence["MemberFit"]) -> "MemberFit":
        angles = {g: np.hstack([part.angles[g] for part in parts]) for g in parts[0].angles}
        overlaps, leftovers = np.hstack([part.overlaps for part in parts]), Counter[Sites]()
        for part in parts:
            share = len(part.overlaps) / len(overlaps)
            leftovers.update({sites: share * size for sites, size in part.leftovers.items()})
        energies = np.hstack([part.energies for part in parts])
        return cls(angles, overlaps, leftovers, sum(part.work for part in parts), energies)

    @property
    def squared_error(self) -> float:
        return max(2 - 2 * float(self.overlaps.mean()), 0.0)


@dataclass(frozen=True, eq=False)
class MemberObjective:
    """The error of circuits for one H and β.

    Attributes:
        size: The most sites in a window. A system with no more is simulated whole.
    """

    hamiltonian: Hamiltonian
    beta: float
    size: int

    @property
    def is_whole(self) -> bool:
        return self.hamiltonian.n_qubits <= self.size

    @cached_property
    def is_real(self) -> bool:
        return all(transpose_sign(string) > 0 for string, _ in self.hamiltonian.terms)

    @cached_property
    def windows(self) -> list[list[int]]:
        sites, couplings = range(self.hamiltonian.n_qubits), coupling_graph(self.hamiltonian)
        if self.is_whole:
            return [list(sites)]
        return [window_around(site, couplings, self.size) for site in sites]

    def targets(self, starts: Array) -> Iterator[Array]:
        """The cooled states of up to `AT_ONCE` members in each window, repeated to fill a row."""
        starts = np.resize(starts, (AT_ONCE, starts.shape[1]))
        outside = np.zeros(0) if self.is_whole else mean_fields(self.hamiltonian, self.beta, starts)
        for sites in self.windows:
            terms = tuple(dict.fromkeys(term for site in sites for term in self._terms_on[site]))
            part = replace(self.hamiltonian, terms=terms)
            state = cooled_in(sites, part, self.beta, starts, outside)
            yield state if self.is_real else np.concatenate([state.real, state.imag])

    def energies(self, targets: Sequence[Array], starts: Array) -> Array:
        """Those of the cooled states. A window gives its first site's share of each term.

        A term that leaves the window is taken from the mean fields.
        """
        means = mean_fields(
            self.hamiltonian, self.beta, np.resize(starts, (AT_ONCE, len(starts[0])))
        )
        total = np.zeros(AT_ONCE)
        for sites, state in zip(self.windows, targets, strict=True):
            shares = tuple((string, c / len(string)) for string, c in self._terms_on[sites[0]])
            leaving = [term for term in shares if any(site not in sites for site, _ in term[0])]
            total += sum(share * product_mean(string, means) for string, share in leaving)
            part = self.hamiltonian if self.is_whole else replace(self.hamiltonian, terms=shares)
            state = (
                state if self.is_real else state[: len(state) // 2] + 1j * state[len(state) // 2 :]
            )
            total += np.vecdot(state.T, (single_precision(renumbered(part, sites)) @ state).T).real
        return total

    def beyond_windows(self) -> float:
        """About the squared error from terms that flip spins too far apart for a window to see."""
        total = 0.0
        for string, coefficient in self.hamiltonian.terms if not self.is_whole else ():
            flips = {site for site, letter in string if letter != "Z"}
            blind = sum(not flips.issubset(self.windows[site]) for site in flips)
            total += blind and blind / len(flips) * math.tanh(self.beta * coefficient / 2) ** 2
        return total

    def fit(
        self, targets: Sequence[Array], angles: Angles, iterations: int, *, enough: float
    ) -> tuple[Angles, float]:
        """Better angles by L-BFGS, and the work. Gains count little below the error² `enough`."""
        masks, start = self._masks(angles), self._stacked(angles)
        work = _SECONDS_PER_AMPLITUDE * sum(
            len(target) * len(own) for target, own in zip(targets, masks, strict=True)
        )

        def logarithm(values: Array) -> tuple[float, Array]:
            """That of -ln F, summed over the members. Its changes are relative ones."""
            turns, total = _turns(values.reshape(start.shape)), AT_ONCE * enough
            slopes = np.zeros(start.shape)
            for sites, target, own in zip(self.windows, targets, masks, strict=True):
                undo(state := target.copy(), own, turns)
                pull = self._shares(sites)[:, None] * state
                lost = np.einsum("ij,ij->j", pull, state).clip(max=_MOST_LOST)
                total -= float(np.log1p(-lost).sum())
                pull /= 1 - lost
                add_slopes(state, pull, own, turns, slopes)
            return math.log(total / (AT_ONCE * enough)), 2 * slopes.ravel() / total

        def stop_if_slow(intermediate_result: OptimizeResult) -> None:
            path.append(intermediate_result.fun)
            if len(path) > _PATIENCE and path[-1 - _PATIENCE] - path[-1] < _LEAST_GAIN:
                raise StopIteration

        path, options = list[float](), {"maxiter": iterations, "ftol": 1e-6, "gtol": 0.0}
        found = minimize(
            logarithm, start.ravel(), (), "L-BFGS-B", True, callback=stop_if_slow, options=options
        )
        ends = np.cumsum([len(each) for each in angles.values()])
        parts = np.split(found.x.reshape(start.shape), ends[:-1])
        fitted = {g: part[:, : angles[g].shape[1]] for g, part in zip(angles, parts, strict=True)}
        return fitted, found.nfev * work

    def evaluate(self, targets: Iterable[Array], angles: Angles) -> MemberFit:
        """The circuit as it stands."""
        turns, count = _turns(self._stacked(angles)), next(iter(angles.values())).shape[1]
        overlaps, leftovers = np.ones(count), Counter[Sites]()
        for sites, target, masks in zip(self.windows, targets, self._masks(angles), strict=True):
            undo(state := target.copy(), masks, turns)
            weights = self._shares(sites)[:, None] * state[:, :count] ** 2
            kept = 1 - weights.sum(axis=0, dtype=float).clip(max=_MOST_LOST)
            overlaps *= np.sqrt(kept)
            sizes = weights.reshape(-1, 2 ** len(sites), count).sum(axis=0) @ (1 / kept / count)
            most = _LEFTOVERS_A_SITE * (len(sites) if self.is_whole else 1)
            for flips in np.argsort(-sizes, kind="stable")[:most].tolist():
                flipped = (site for at, site in enumerate(reversed(sites)) if flips >> at & 1)
                leftovers[tuple(sorted(flipped))] += sizes[flips].item()
        return MemberFit(angles, overlaps, leftovers)

    @cached_property
    def _terms_on(self) -> list[list[tuple[PauliString, float]]]:
        found: list[list[tuple[PauliString, float]]] = [
            [] for _ in range(self.hamiltonian.n_qubits)
        ]
        for term in self.hamiltonian.terms:
            for site, _ in term[0]:
                found[site].append(term)
        return found

    def _shares(self, sites: Sequence[int]) -> Array:
        return _shares(len(sites), is_whole=self.is_whole, is_real=self.is_real)

    def _stacked(self, angles: Angles) -> Array:
        stacked = np.vstack(list(angles.values()))
        return np.asarray(stacked[:, np.arange(AT_ONCE) % stacked.shape[1]])

    def _masks(self, angles: Angles) -> list[Array]:
        """For each window, the turns that flip only its sites. Those outside count as |0⟩."""
        turns = [turn for gate in angles for turn in gate.turns(is_real=self.is_real)]
        first_at = defaultdict(list)
        for index, turn in enumerate(turns):
            first_at[(turn.x or turn.z)[0]].append(index)

        def masks(turn: Turn, bits: Mapping[int, int]) -> list[int]:
            phase = 0 if turn.is_real else 1 << len(bits)
            return [phase + sum(bits.get(site, 0) for site in part) for part in turn]

        found = []
        for sites in self.windows:
            bits = {site: 1 << at for at, site in enumerate(reversed(sites))}
            near = sorted(index for site in sites for index in first_at[site])
            rows = [[*masks(turns[i], bits), i] for i in near if bits.keys() >= set(turns[i].x)]
            found.append(np.array(rows, np.int64))
        return found


@cache
def _shares(size: int, *, is_whole: bool, is_real: bool) -> Array:
    """What each basis state counts: all of any flip, or the share of it that the first site has."""
    states = np.arange(2**size)
    shares = states > 0 if is_whole else (states >> size - 1) / np.bitwise_count(states).clip(1)
    return np.tile(shares.astype(np.float32), 1 if is_real else 2)


def _turns(angles: Array) -> Array:
    return np.stack([np.cos(angles), np.sin(angles)], axis=1).astype(np.float32)
