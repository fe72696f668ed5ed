"""The sites of a circuit, read as the tensors of a matrix product state.

A link gate is Σₖ Lₖ ⊗ Pₖ, over at most four Pauli strings Pₖ on its later sites. So its first site
*sends* an index k, its last *receives* it, and any between pass it on. All that happens on one
site, with the indices that it receives and sends, is its *column*:

            k₁        k₂              received
            ↓         ↓
    |Φ⟩ ─□──P──□───L──P──□───L─ s     the site: a qubit and its copy
                   ↓         ↓
                   k₁'       k₂'      sent

The columns are exactly the circuit's state, with no truncation. The bond dimension depends on the
gates that cross a cut, and not on the number of sites. Each angle belongs to one column, so a
derivative changes only that column.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from dbtfd_compile.hamiltonians.matrices import Array
from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.objectives.objective import WorkMeter
from dbtfd_compile.passes.fitting.site_frames import QUARTER
from dbtfd_compile.passes.ir.gates import Indices, Reals, pauli_matrix
from dbtfd_compile.passes.numerics.thermal_mps import real_pauli

_BELL_PAIR = np.eye(2).ravel() / np.sqrt(2)


class _Stretch(NamedTuple):
    """Some rotations of a site, up to and including its part in a link gate, if there is one."""

    rotations: range
    gate: int = -1
    receives: bool = False
    sends: bool = False


@dataclass(eq=False)
class Column:
    """What happens on one site.

    Attributes:
        stretches: In time order, each with its tensor by (version, k, site after, site before).
            The versions after the first are its derivatives.
        demand: Gives roughly the amplitude of each value of the received indices.
        meter: Counts the work, in microseconds from timing.
    """

    stretches: Sequence[tuple[_Stretch, Array]]
    demand: Callable[[], Reals]
    meter: WorkMeter

    def rightward(self, left: Array, *, with_derivatives: bool = False) -> Array:
        """Each column of `left` taken through, by (version, sent, site, that column)."""
        return self._through(left, self._rightward_maps, with_derivatives)

    def leftward(self, right: Array) -> Array:
        """Likewise from the right, by (received, site, column of `right`)."""
        return np.asarray(self._through(right, self._leftward_maps, False)[0])

    @cached_property
    def _rightward_maps(self) -> list[Array]:
        return [_map(tensor, each.receives, each.sends) for each, tensor in self.stretches]

    @cached_property
    def _leftward_maps(self) -> list[Array]:
        return [_map(tensor[:1], each.sends, each.receives) for each, tensor in self.stretches]

    def _through(self, columns: Array, maps: list[Array], with_derivatives: bool) -> Array:
        # By (version, indices given so far, site, indices yet to be taken and the columns).
        states: Array = np.outer(_BELL_PAIR, columns).astype(maps[0].dtype)[None, None]
        for each in maps:
            states = states.reshape(*states.shape[:2], each.shape[2], -1)
            fresh = len(each) - 1 if with_derivatives else 0
            shape = len(states) + fresh, states.shape[1], each.shape[1], states.shape[3]
            made = np.empty(shape, each.dtype)
            np.matmul(each[0], states, out=made[: len(states)])
            if fresh:
                np.matmul(each[1:, None], states[0], out=made[len(states) :])
            states = made.reshape(len(made), -1, 4, made.shape[3])
            self.meter.spent += 6 + 2e-4 * made.nbytes * math.sqrt(each.shape[2])
        return states


class Columns:
    """Builds the columns of an ansatz's circuits.

    Attributes:
        is_real: Whether all its gates are.
    """

    def __init__(self, ansatz: Ansatz) -> None:
        self._ansatz, n = ansatz, ansatz.n_sites
        self._stretches: list[list[_Stretch]] = [[] for _ in range(n)]
        self._crossing: list[list[int]] = [[] for _ in range(n)]
        at_site: list[list[int]] = [[] for _ in range(n)]
        for index, gate in enumerate(ansatz.gates):
            for site in range(gate.sites[0], gate.sites[-1] + 1):
                at_site[site % n].append(index)
                self._crossing[site % n] += [index] * (site > gate.sites[0])
        slots, generators = list[int](), list[tuple[Indices, Array]]()
        for site, gates in enumerate(at_site):
            first = len(slots)
            for index in gates:
                gate = ansatz.gates[index]
                own = gate.sites[0] + (site - gate.sites[0]) % n
                if own == gate.sites[0]:
                    slots += ansatz.slots[index]
                    generators += _sender(gate.operators)
                else:
                    place = gate.sites.index(own) if own in gate.sites else None
                    slots.append(-1)
                    generators.append(_receiver(gate.operators, place))
                if len(gate.sites) > 1:
                    ends = own > gate.sites[0], own < gate.sites[-1]
                    self._stretches[site].append(_Stretch(range(first, len(slots)), index, *ends))
                    first = len(slots)
            self._stretches[site].append(_Stretch(range(first, len(slots))))
        self._slots = np.array(slots, int)
        self._partners = np.array([each for each, _ in generators], int).reshape(-1, 16)
        factors = np.array([each for _, each in generators]).reshape(-1, 16)
        self._factors = np.real_if_close(factors).copy()
        self.is_real = not np.iscomplexobj(self._factors)

    def bonds(self, circuit: FitCircuit) -> list[int]:
        """The bond dimension on the left of each site."""
        values = self._values(circuit, range(self._ansatz.n_sites))
        return [math.prod(len(values[gate]) for gate in gates) for gates in self._crossing]

    def varied_slots(self, circuit: FitCircuit) -> Indices:
        """In the order of the columns' derivatives."""
        return np.asarray(self._slots[np.append(circuit.varied, False)[self._slots]])

    def of(
        self, circuit: FitCircuit, meter: WorkMeter, dtype: np.dtype, *, with_derivatives: bool
    ) -> list[Column]:
        """The columns of the circuit's region, in numbers of this type."""
        from dbtfd_compile.passes.numerics.kernels import multiply_out

        stretches = [stretch for site in circuit.sites for stretch in self._stretches[site]]
        angles = np.append(circuit.angles, 2 * QUARTER)[self._slots]
        varied = np.append(circuit.varied & with_derivatives, False)[self._slots]
        bounds = np.array([(0, each.rotations.start, each.rotations.stop) for each in stretches])
        before = np.concatenate([[0], np.cumsum(varied)])
        ends = np.cumsum(1 + before[bounds[:, 2]] - before[bounds[:, 1]])
        bounds[1:, 0] = ends[:-1]
        blocks = np.zeros((ends[-1], 4, 4, 4), self._factors.dtype)
        blocks[bounds[:, 0], 0] = np.eye(4)
        blocks[bounds[[each.receives for each in stretches], 0]] = np.eye(4)  # For each k.
        turns, flat = np.exp(1j * angles).view(float).reshape(-1, 2), blocks.reshape(-1, 16, 4)
        multiply_out(flat, bounds, self._partners, self._factors, turns, varied)
        blocks, values = blocks.astype(dtype), self._values(circuit, circuit.sites)
        tensors = (blocks[first:end] for first, end in zip(bounds[:, 0], ends, strict=True))
        meter.spent += 60 + 12 * len(stretches)

        def column(site: int) -> Column:
            own = [(each, next(tensors)[:, values[each.gate]]) for each in self._stretches[site]]
            return Column(own, partial(self._demand, circuit, site, values), meter)

        return list(map(column, circuit.sites))

    def _values(self, circuit: FitCircuit, sites: range) -> dict[int, list[int]]:
        """Those that each gate's index takes. Gates that have been cut need fewer."""
        is_pauli = np.rint(circuit.angles / QUARTER) % 4 == 2
        kinds, slots = np.where(circuit.kinds, 1, 2 * is_pauli).tolist(), self._ansatz.slots
        gates = (stretch.gate for site in sites for stretch in self._stretches[site][:-1])
        return {-1: [0]} | {g: _reached(tuple(kinds[slot] for slot in slots[g])) for g in gates}

    def _demand(self, circuit: FitCircuit, site: int, values: dict[int, list[int]]) -> Reals:
        sizes = [np.ones(1)]
        for gate in self._crossing[site]:
            amplitudes = np.eye(4)[0]
            for code, angle in enumerate(circuit.angles[self._ansatz.slots[gate]], start=1):
                turned = amplitudes[np.arange(4) ^ code]
                amplitudes = abs(math.cos(angle)) * amplitudes + abs(math.sin(angle)) * turned
            sizes.append(amplitudes[values[gate]] / amplitudes.max())
        return np.asarray(reduce(np.multiply.outer, sizes).ravel())


def _map(tensor: Array, takes: bool, gives: bool) -> Array:
    """A stretch as matrices, from the site and any index taken, to any index given and the site."""
    versions, values = tensor.shape[:2]
    if takes and gives:
        tensor = tensor[..., None] * np.eye(values, dtype=tensor.dtype)[:, None, None, :]
    elif takes:
        tensor = tensor.transpose(0, 2, 3, 1)
    return tensor.reshape(versions, 4 * values if gives else 4, -1)


@cache
def _reached(kinds: tuple[int, ...]) -> list[int]:
    """Rotation j changes k to k XOR (j + 1): never (0), at times (1) or always (2)."""
    values = {0}
    for code, kind in enumerate(kinds, start=1):
        turned = {value ^ code for value in values}
        values = (values, values | turned, turned)[kind]
    return sorted(values)


def _strings_at(operators: tuple[tuple[str, ...], ...], place: int | None) -> list[Array]:
    """Pₖ on one site: 1, the first two rotations' operators, and their product. All are real."""
    letters = ["II" if place is None else each[place] for each in operators]
    first, second = real_pauli(letters[0]), real_pauli(letters[1] if letters[1:] else "II")
    return [np.eye(4), first, second, second @ first]


@cache
def _sender(operators: tuple[tuple[str, ...], ...]) -> list[tuple[Indices, Array]]:
    """For each rotation, i·G on the index and the site."""
    generators = []
    for code, (own, *later) in enumerate(operators, start=1):
        on_index = np.eye(4, dtype=complex)[np.arange(4) ^ code * bool(later)]
        for place, operator in enumerate(later, start=1):
            strings = np.array(_strings_at(operators, place))
            on_index *= np.einsum("jab,kab->jk", strings, pauli_matrix(operator) @ strings) / 4
        generators.append(_signed_permutation(1j * np.kron(on_index, pauli_matrix(own))))
    return generators


@cache
def _receiver(operators: tuple[tuple[str, ...], ...], place: int | None) -> tuple[Indices, Array]:
    """Pₖ, which a rotation by π/2 applies."""
    return _signed_permutation(block_diag(*_strings_at(operators, place)))


def _signed_permutation(matrix: Array) -> tuple[Indices, Array]:
    partners = np.abs(matrix).argmax(axis=1)
    return partners, matrix[np.arange(len(matrix)), partners]
