"""What a verification finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from dbtfd_compile.reporting.pages import in_notebook, verification_page
from dbtfd_compile.reporting.verification_tables import (
    STATES,
    verification_headline,
    verification_sentence,
    with_error,
)

_COLLECTIONS = ("observables", "local_energy")


class Estimate(NamedTuple):
    """A value with its standard error, which is 0 where nothing was sampled."""

    value: float
    stderr: float = 0.0


class Truncation(NamedTuple):
    """What matrix product states leave out. Each error is an estimate of a distance.

    Attributes:
        circuit: The error of the circuit's noiseless state.
        exact: That of the state which it is compared with, time steps included.
        bond_dimension: The largest that the noiseless circuit needed.
        noisy: The root mean square error of a trajectory, or None without noise.
    """

    circuit: float
    exact: float
    bond_dimension: int
    noisy: float | None = None


@dataclass(frozen=True)
class Figures:
    """What is known of one state ρ, against the thermofield double |T⟩ and the Gibbs state σ.

    A figure that the simulator cannot give is None.

    Attributes:
        fidelity: ⟨T|ρ|T⟩ on system and copy.
        gibbs_fidelity: (Tr|√ρ √σ|)², on the system alone, as are the next four.
        trace_distance: Tr|ρ - σ| / 2.
        energy: Tr ρH, constant included.
        entropy: -Tr ρ ln ρ.
        free_energy: E - S/β, or None at β = 0.
        observables: Tr ρO for each of the user's observables, by name.
        gibbs_fidelity_bound: A lower bound, given for the goal `gibbs` in place of the value.
        fidelity_per_site: The n-th root of the goal's fidelity, or of its bound.
        energy_error_per_site: The energy less the exact one, over n.
        effective_temperature: That of the Gibbs state with this energy.
        local_energy: Each qubit's equal share of the terms that it is in.
    """

    fidelity: Estimate | None
    gibbs_fidelity: Estimate | None
    trace_distance: Estimate | None
    energy: Estimate
    entropy: Estimate | None
    free_energy: Estimate | None
    observables: Mapping[str, Estimate]
    gibbs_fidelity_bound: Estimate | None = None
    fidelity_per_site: Estimate | None = None
    energy_error_per_site: Estimate | None = None
    effective_temperature: Estimate | None = None
    local_energy: tuple[Estimate, ...] = ()

    def to_json(self) -> dict[str, Any]:
        own = {name: value for name, value in vars(self).items() if name not in _COLLECTIONS}
        return {name: estimate and estimate._asdict() for name, estimate in own.items()} | {
            "observables": {name: value._asdict() for name, value in self.observables.items()},
            "local_energy": [value._asdict() for value in self.local_energy],
        }


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` returns. Figures are `simulated`, but `cones` estimates the exact ones.

    Attributes:
        distance: The noiseless error, in the sense of the goal. Dirty ancillas count against it.
            None if the state as a whole was not checked.
        tolerance: What the circuit is held to: ε or, if none was enforced, its stated error.
        allowance: What is added to that for qsim's single precision, for truncation, or for
            the uncertainty of the exact state in neighbourhoods.
        goal: `tfd` or `gibbs`.
        failures: Why it did not pass. Noise is never a reason.
        warnings: Sentences that the user should read.
        noise: The noise that was simulated.
        trajectories: How many ran, which is 0 without noise and in light cones.
        seed: The seed of those trajectories.
        exact: The figures of the exact state.
        noiseless: Those of the circuit without noise.
        bell_pairs: Those of perfect Bell pairs, which need no circuit. None for an ensemble.
        noisy: Those of the circuit under the noise, with the ancillas ignored.
        postselected: Likewise, over the shots whose ancillas are all 0.
        kept: The share of those shots.
        noisy_bell_pairs: The figures of Bell pairs on the target's best couplers, under the noise.
        noisy_product: Likewise for the nearest state that needs no gate between sites.
        simulator: `qsim`, `mps`, `matchgates` or `cones`.
        distance_basis: `bound` where the true distance may be lower, and otherwise `simulated`.
            None if there is no `distance`.
        truncation: What the matrix product states left out, or None if there were none.
        chain: The qubits of H along a line that keeps its strong terms short.
        local_distance: From `cones`, an estimate of the distance on a few sites. The whole
            state's error is no smaller, and may be much larger.
        noisy_simulator: What gave the noisy figures, or None without noise.
        members: How many an ensemble has. Every standard error then holds the sample's.
        members_cooled: How many of them `distance` is the mean of.
        distance_stderr: The standard error of that mean.
    """

    distance: float | None
    tolerance: float
    allowance: float
    goal: str
    failures: tuple[str, ...]
    exact: Figures
    noiseless: Figures
    bell_pairs: Figures | None
    warnings: tuple[str, ...] = ()
    noise: str = "none"
    trajectories: int = 0
    seed: int = 0
    noisy: Figures | None = None
    postselected: Figures | None = None
    kept: Estimate | None = None
    noisy_bell_pairs: Figures | None = None
    noisy_product: Figures | None = None
    simulator: str = "qsim"
    distance_basis: str | None = "simulated"
    truncation: Truncation | None = None
    chain: tuple[int, ...] | None = None
    local_distance: float | None = None
    noisy_simulator: str | None = None
    members: int | None = None
    members_cooled: int | None = None
    distance_stderr: float = 0.0

    @property
    def whole_state_checked(self) -> bool:
        """False if the verdict rests on local observables alone."""
        return self.distance is not None

    @property
    def passed(self) -> bool:
        """Whether the target accepts the circuit, and its noiseless state is near enough."""
        return not self.failures

    @property
    def prepared(self) -> Figures:
        """The figures under the noise that was asked for. Those below come from these."""
        return self.noisy or self.noiseless

    @property
    def fidelity(self) -> float | None:
        estimate = self.prepared.fidelity
        return None if estimate is None else estimate.value

    @property
    def fidelity_stderr(self) -> float | None:
        estimate = self.prepared.fidelity
        return None if estimate is None else estimate.stderr

    @property
    def gibbs_fidelity(self) -> float | None:
        estimate = self.prepared.gibbs_fidelity
        return None if estimate is None else estimate.value

    @property
    def energy(self) -> float:
        return self.prepared.energy.value

    @property
    def energy_stderr(self) -> float:
        return self.prepared.energy.stderr

    @property
    def columns(self) -> dict[str, Figures]:
        """The sets of figures that exist, by attribute name, in the order to show them."""
        return {name: getattr(self, name) for name in STATES if getattr(self, name) is not None}

    def __repr__(self) -> str:
        run, prepared = self.to_json(), self.prepared
        second = "Gibbs fidelity" if prepared.gibbs_fidelity else "fidelity per site"
        fidelity, other, energy = (
            with_error(each._asdict() if each else None)
            for each in (
                prepared.fidelity,
                prepared.gibbs_fidelity or prepared.fidelity_per_site,
                prepared.energy,
            )
        )
        noise = "Without noise" if self.noise == "none" else f"Under the noise {self.noise}"
        fidelities = f"fidelity {fidelity}, {second} {other}, and " if prepared.fidelity else ""
        lines = [
            verification_headline(run),
            verification_sentence(run),
            f"{noise}: {fidelities}energy {energy} "
            f"against the exact {with_error(self.exact.energy._asdict())}.",
        ]
        return "\n  ".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return in_notebook(verification_page(self.to_json()), height=720)

    def to_json(self) -> dict[str, Any]:
        """What `dbtfd verify --json` prints. docs/noise.md describes it."""
        return {
            "passed": self.passed,
            "whole_state_checked": self.whole_state_checked,
            "distance": self.distance,
            "local_distance": self.local_distance,
            "tolerance": self.tolerance,
            "allowance": self.allowance,
            "goal": self.goal,
            "basis": "simulated" if self.whole_state_checked else "estimate",
            "distance_basis": self.distance_basis,
            "simulator": self.simulator,
            "noisy_simulator": self.noisy_simulator,
            "truncation": self.truncation and self.truncation._asdict(),
            "chain": self.chain and list(self.chain),
            "noise": self.noise,
            "trajectories": self.trajectories,
            "seed": self.seed,
            "fidelity": self.fidelity,
            "fidelity_stderr": self.fidelity_stderr,
            "gibbs_fidelity": self.gibbs_fidelity,
            "energy": self.energy,
            "energy_stderr": self.energy_stderr,
            "observables": self.prepared.to_json()["observables"],
            "members": self.members,
            "members_cooled": self.members_cooled,
            "distance_stderr": self.distance_stderr,
            "kept": self.kept and self.kept._asdict(),
            "figures": {name: figures.to_json() for name, figures in self.columns.items()},
            "failures": list(self.failures),
            "warnings": list(self.warnings),
        }
