"""From arrays of numbers to named figures, with those that follow from them."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.outcome import Estimate, Figures
from dbtfd_compile.verification.probes import Probes


def figure_values(
    means: Array,
    *,
    fidelity: float,
    gibbs_fidelity: float = math.nan,
    gibbs_fidelity_bound: float = math.nan,
    trace_distance: float = math.nan,
    entropy: float = math.nan,
    free_energy: float = math.nan,
) -> Array:
    """One state's figures as the array that `FigureMaker` reads. NaN stands for unknown."""
    head = [fidelity, gibbs_fidelity, gibbs_fidelity_bound, trace_distance, entropy, free_energy]
    return np.array([*head, *means])


@dataclass(frozen=True, eq=False)
class FigureMaker:
    """Names the entries of `figure_values`, and adds the figures per site and the temperature.

    Attributes:
        probes: The operators whose means the array ends with.
        goal: `tfd` or `gibbs`, which says what fidelity is taken per site.
        beta: The inverse temperature that was asked for.
        energy_at: The exact energy, constant included, at any β from 0 to `max_beta`.
        max_beta: Past this, no effective temperature is sought.
        is_ground_state: Whether `beta` stands for ∞, where the free energy is the energy.
    """

    probes: Probes
    goal: str
    beta: float
    energy_at: Callable[[float], float]
    max_beta: float
    is_ground_state: bool = False

    def __call__(self, values: Array, stderrs: Array | None = None) -> Figures:
        n, names = self.probes.hamiltonian.n_qubits, list(self.probes.observables)
        clipped = values.copy()
        clipped[:5] = np.clip(values[:5], 0, [1, 1, 1, 1, n * math.log(2)])
        errors = np.zeros(len(values)) if stderrs is None else stderrs
        fidelity, gibbs, bound, trace_distance, entropy, free_energy, energy, *means = (
            Estimate(float(value), float(error))
            for value, error in zip(clipped, errors, strict=True)
        )
        aim = fidelity if self.goal == "tfd" else _known(gibbs) or bound
        root = aim.value ** (1 / n)
        excess = energy.value - self.energy_at(self.beta)
        return Figures(
            fidelity=_known(fidelity),
            gibbs_fidelity=_known(gibbs),
            trace_distance=_known(trace_distance),
            energy=energy,
            entropy=_known(entropy),
            free_energy=energy if self.is_ground_state else _known(free_energy),
            observables=dict(zip(names, means, strict=False)),
            gibbs_fidelity_bound=_known(bound),
            fidelity_per_site=_known(Estimate(root, root * aim.stderr / (n * aim.value or 1))),
            energy_error_per_site=Estimate(excess / n, energy.stderr / n),
            effective_temperature=self._temperature(energy),
            local_energy=tuple(means[len(names) :]),
        )

    def _temperature(self, energy: Estimate) -> Estimate | None:
        """That of the Gibbs state with this energy, if it is positive and finite."""
        from scipy.optimize import brentq

        rounding = 1e-12 * (self.probes.hamiltonian.one_norm + abs(energy.value))
        if self.is_ground_state and energy.value <= self.energy_at(self.beta) + rounding:
            return None if energy.stderr else Estimate(0.0)
        if energy.value >= self.energy_at(0.0) - rounding:
            return None
        if abs(energy.value - self.energy_at(self.beta)) <= rounding and not energy.stderr:
            return Estimate(1 / self.beta)
        if energy.value <= self.energy_at(self.max_beta) + rounding:
            return None
        beta = brentq(lambda b: self.energy_at(b) - energy.value, 0, self.max_beta, xtol=1e-300)
        # The heat capacity dE/dT turns the energy's standard error into the temperature's.
        capacity = (self.energy_at(0.999 * beta) - self.energy_at(1.001 * beta)) * beta / 0.002
        return Estimate(1 / beta, energy.stderr / capacity) if capacity > 0 else None


def _known(estimate: Estimate) -> Estimate | None:
    return estimate if math.isfinite(estimate.value) else None
