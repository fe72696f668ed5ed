"""Where a fit begins. Deep circuits have many local minima, so starts are drawn at random."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from dbtfd_compile.passes.fitting.ansatz import Ansatz
from dbtfd_compile.passes.fitting.circuit import FitCircuit
from dbtfd_compile.passes.fitting.site_frames import BELL_STABILISERS
from dbtfd_compile.passes.ir.gates import Reals

_LAST_REFLECTION = math.pi / 16  # On two sites, it turns a bond's amplitude by a right angle.
_GENTLE = 0.3  # Of typical angles. The first steps of a fit from there are nearly linear.
_BOLD = (1.0, 2.0, 3.0)  # The best minima often have large angles, which gentle starts miss.
_TIE_BREAKER = 0.01  # An exactly symmetric start may be a saddle point.


def gentle_start(ansatz: Ansatz, rng: np.random.Generator) -> FitCircuit:
    """Small evolutions between moderate reflections, as in a group commutator."""
    angles = _drawn(ansatz, rng)
    is_phase = np.array([each[0] in BELL_STABILISERS for _, each in ansatz.rotations()], bool)
    angles[~is_phase] *= _GENTLE
    for gates in ansatz.gates_at:
        for index in [index for index, _ in gates if ansatz.gates[index].role == "rung"][-1:]:
            for slot, size in zip(ansatz.slots[index], ansatz.gates[index].sizes, strict=True):
                if is_phase[slot]:
                    angles[slot] = math.copysign(_LAST_REFLECTION, size)
    return FitCircuit(ansatz, angles, np.ones(len(angles), bool))


def shaken(circuit: FitCircuit, rng: np.random.Generator, *, afresh: bool) -> FitCircuit:
    """With large random angles in place of all that are varied, or added to one step or site."""
    change = rng.choice(_BOLD) * _drawn(circuit.ansatz, rng)
    gates = [gate for gate, _ in circuit.ansatz.rotations()]
    chosen = gates[rng.choice(np.flatnonzero(circuit.varied))]
    if not afresh and rng.integers(2):
        change = change * [gate.step == chosen.step for gate in gates] + circuit.angles
    elif not afresh:
        change = change * [chosen.sites[0] in gate.sites for gate in gates] + circuit.angles
    return circuit.with_angles(change[circuit.varied])


def carried_over(source: FitCircuit, start: FitCircuit) -> FitCircuit:
    """`start` with the angles of a circuit of fewer steps, or of a cell repeated along it."""
    period = source.ansatz.n_sites
    known = dict(zip(source.ansatz.names(period), source.angles.tolist(), strict=True))
    names = zip(start.ansatz.names(period), (_GENTLE * start.angles).tolist(), strict=True)
    return replace(start, angles=np.array([known.get(name, angle) for name, angle in names]))


def restored(circuit: FitCircuit, sites: Sequence[int], rng: np.random.Generator) -> FitCircuit:
    """With all gates on these sites free again, and nudged."""
    near = set(sites)
    gates = (gate for gate, _ in circuit.ansatz.rotations())
    again = circuit.inside & [not near.isdisjoint(gate.sites) for gate in gates]
    angles = circuit.angles + again * _drawn(circuit.ansatz, rng)
    return replace(circuit, angles=angles, free=circuit.free | again)


def _drawn(ansatz: Ansatz, rng: np.random.Generator) -> Reals:
    """Typical angles, times a random number for each step.

    An evolution or a reflection turns about all its axes alike. That keeps any symmetry between
    the axes and between sites, and a fit then has far fewer places to get stuck in.
    """
    draws: dict[Hashable, float] = {}
    period, angles = rng.integers(1, 3), []
    for gate in ansatz.gates:
        for operators, size in zip(gate.operators, gate.sizes, strict=True):
            evolves = len(operators) > 1 and all("I" in each for each in operators)
            is_alike = evolves or operators[0] in BELL_STABILISERS
            key = gate.step, gate.role, gate.sites[0] % period, is_alike or operators
            angles.append(size * draws.setdefault(key, rng.normal()))
    return np.asarray(angles + _TIE_BREAKER * rng.normal(size=len(angles)))
