"""What a verification finds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from dbtfd_compile.reporting.pages import in_notebook, verification_page
from dbtfd_compile.reporting.verification_tables import verification_sentence, with_error


class Estimate(NamedTuple):
    """A value with its standard error, which is 0 where nothing was sampled."""

    value: float
    stderr: float = 0.0


@dataclass(frozen=True)
class Figures:
    """What is known of one state ρ, against the thermofield double |T⟩ and the Gibbs state σ.

    Attributes:
        fidelity: ⟨T|ρ|T⟩ on system and copy.
        gibbs_fidelity: (Tr|√ρ √σ|)², on the system alone, as are the rest.
        trace_distance: Tr|ρ - σ| / 2.
        energy: Tr ρH, constant included.
        entropy: -Tr ρ ln ρ.
        free_energy: E - S/β, or None at β = 0.
        observables: Tr ρO for each of the user's observables, by name.
    """

    fidelity: Estimate
    gibbs_fidelity: Estimate
    trace_distance: Estimate
    energy: Estimate
    entropy: Estimate
    free_energy: Estimate | None
    observables: Mapping[str, Estimate]

    def to_json(self) -> dict[str, Any]:
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "observables"}
        return {name: estimate and estimate._asdict() for name, estimate in own.items()} | {
            "observables": {name: value._asdict() for name, value in self.observables.items()}
        }


@dataclass(frozen=True, repr=False)
class Verification:
    """What `verify` returns. Every figure is `simulated`.

    Attributes:
        distance: The noiseless error, in the sense of the goal. Dirty ancillas count against it.
        tolerance: What the circuit is held to: ε or, if none was enforced, its stated error.
        allowance: What is added to that for qsim's single precision.
        goal: `tfd` or `gibbs`.
        failures: Why it did not pass. Noise is never a reason.
        warnings: Sentences that the user should read.
        noise: The noise that was simulated.
        trajectories: How many ran, which is 0 without noise.
        seed: The seed of those trajectories.
        exact: The figures of the exact state.
        noiseless: Those of the circuit without noise.
        bell_pairs: Those of perfect Bell pairs, which need no circuit to speak of.
        noisy: Those of the circuit under the noise, with the ancillas ignored.
        postselected: Likewise, over the shots whose ancillas are all 0.
        kept: The share of those shots.
        noisy_bell_pairs: The figures of Bell pairs on the target's best couplers, under the noise.
    """

    distance: float
    tolerance: float
    allowance: float
    goal: str
    failures: tuple[str, ...]
    exact: Figures
    noiseless: Figures
    bell_pairs: Figures
    warnings: tuple[str, ...] = ()
    noise: str = "none"
    trajectories: int = 0
    seed: int = 0
    noisy: Figures | None = None
    postselected: Figures | None = None
    kept: Estimate | None = None
    noisy_bell_pairs: Figures | None = None

    @property
    def passed(self) -> bool:
        """Whether the target accepts the circuit, and its noiseless state is near enough."""
        return not self.failures

    @property
    def prepared(self) -> Figures:
        """The figures under the noise that was asked for. The four below come from these."""
        return self.noisy or self.noiseless

    @property
    def fidelity(self) -> float:
        return self.prepared.fidelity.value

    @property
    def fidelity_stderr(self) -> float:
        return self.prepared.fidelity.stderr

    @property
    def gibbs_fidelity(self) -> float:
        return self.prepared.gibbs_fidelity.value

    @property
    def energy(self) -> float:
        return self.prepared.energy.value

    @property
    def columns(self) -> dict[str, Figures]:
        """The sets of figures that exist, by attribute name, in the order to show them."""
        names = ("exact", "noiseless", "noisy", "postselected", "bell_pairs", "noisy_bell_pairs")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def __repr__(self) -> str:
        run, prepared = self.to_json(), self.prepared
        fidelity, gibbs, energy = (
            with_error(each._asdict())
            for each in (prepared.fidelity, prepared.gibbs_fidelity, prepared.energy)
        )
        noise = "Without noise" if self.noise == "none" else f"Under the noise {self.noise}"
        lines = [
            f"Verification {'passed' if self.passed else 'failed'}",
            verification_sentence(run),
            f"{noise}: fidelity {fidelity}, Gibbs fidelity {gibbs}, and energy {energy} "
            f"against the exact {with_error(self.exact.energy._asdict())}.",
        ]
        return "\n  ".join([*lines, *(f"Warning: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return in_notebook(verification_page(self.to_json()), height=480)

    def to_json(self) -> dict[str, Any]:
        """What `dbtfd verify --json` prints. docs/noise.md describes it."""
        return {
            "passed": self.passed,
            "distance": self.distance,
            "tolerance": self.tolerance,
            "allowance": self.allowance,
            "goal": self.goal,
            "basis": "simulated",
            "noise": self.noise,
            "trajectories": self.trajectories,
            "seed": self.seed,
            "fidelity": self.fidelity,
            "fidelity_stderr": self.fidelity_stderr,
            "gibbs_fidelity": self.gibbs_fidelity,
            "energy": self.energy,
            "kept": self.kept and self.kept._asdict(),
            "figures": {name: figures.to_json() for name, figures in self.columns.items()},
            "failures": list(self.failures),
            "warnings": list(self.warnings),
        }
