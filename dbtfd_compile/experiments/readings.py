"""What an experiment finds."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from dbtfd_compile.reporting.measurement_tables import measurement_sentence
from dbtfd_compile.storage.documents import plain
from dbtfd_compile.verification.outcome import Estimate

SCALARS = ("energy", "specific_heat", "effective_beta", "effective_temperature")


@dataclass(frozen=True)
class MeasuredValue:
    """One quantity.

    Attributes:
        value: The mitigated estimate.
        stderr: Its standard error. With extrapolation, it holds an estimate of that step's bias.
        raw: The estimate without mitigation, from the circuits that were not folded.
        exact: Its value in the exact thermofield double, where that can be had.
        doubt: Why the value cannot be trusted, or None.
    """

    value: float
    stderr: float
    raw: Estimate
    exact: float | None
    doubt: str | None = None


@dataclass(frozen=True)
class TimeReadings:
    """The observables after evolving for the time `t`.

    Attributes:
        two_qubit_gates: Of preparation and evolution together, before folding.
        trotter_error: The distance from the exactly evolved state that Trotter steps add.
        trotter_basis: Whether that is simulated, a bound or an estimate.
    """

    t: float
    observables: Mapping[str, MeasuredValue]
    two_qubit_gates: int
    trotter_error: float
    trotter_basis: str


@dataclass(frozen=True)
class OrderReadings:
    """What follows from m, the mean over the sites of the spin along `axis`.

    Attributes:
        binder: 1 - ⟨m⁴⟩ / 3⟨m²⟩².
        structure_factor: (1/n) Σ e^(iq·(rᵢ - rⱼ)) ⟨σᵢσⱼ⟩, by the wave vector q.
    """

    axis: str
    m: MeasuredValue
    m2: MeasuredValue
    binder: MeasuredValue
    structure_factor: Mapping[tuple[float, ...], MeasuredValue]

    def view(self, show: Callable[[MeasuredValue], dict[str, Any]]) -> dict[str, Any]:
        waves = [{"q": q, **show(each)} for q, each in self.structure_factor.items()]
        scalars = {name: show(getattr(self, name)) for name in ("m", "m2", "binder")}
        return {"axis": self.axis, **scalars, "structure_factor": waves}


@dataclass(frozen=True)
class ResponseReadings:
    """χ(t) in ⟨[A(t), B]⟩ = iχ(t).

    Attributes:
        times: Each has one observable, χ, under the name of A.
        spectrum: By the frequency ω. It is empty with fewer than two positive times.
    """

    a: str
    b: str
    times: tuple[TimeReadings, ...]
    spectrum: Mapping[float, MeasuredValue]

    def view(self, show: Callable[[MeasuredValue], dict[str, Any]]) -> dict[str, Any]:
        times = [
            {k: v for k, v in vars(at).items() if k != "observables"} | show(at.observables[self.a])
            for at in self.times
        ]
        spectrum = [{"omega": omega, **show(each)} for omega, each in self.spectrum.items()]
        return {"a": self.a, "b": self.b, "times": times, "spectrum": spectrum}


@dataclass(frozen=True, repr=False)
class ExperimentResult:
    """What `run_experiment` and `analyze_counts` return.

    Attributes:
        energy: ⟨H⟩ in the prepared state.
        specific_heat: β²(⟨H²⟩ - ⟨H⟩²), or None if it was left out.
        effective_beta: The β of the Gibbs state with the measured energy, if one can be found.
        effective_temperature: Its inverse, if it is clearly positive.
        observables: The user's, in the prepared state.
        times: The same after each evolution.
        energy_by_scale: The energy at each noise scale, with all mitigation but extrapolation.
        exact_curves: Times under `t`, and the exact values there by name under `observables`.
        noise_takes_over: The first time at which an observable is lost to noise, if there is one.
        source: The simulated noise, or `sampler` or `counts`.
        steps: The mitigation that was applied, in words.
        exact_basis: Whether the exact energy and specific heat are simulated or an estimate.
        order: The magnetisation and what follows from it, if that was asked for.
        response: Likewise.
        members: How many an ensemble has. Every error then holds the sample's too.
    """

    energy: MeasuredValue
    specific_heat: MeasuredValue | None
    effective_beta: MeasuredValue | None
    effective_temperature: MeasuredValue | None
    observables: Mapping[str, MeasuredValue]
    times: tuple[TimeReadings, ...]
    energy_by_scale: Mapping[int, Estimate]
    exact_curves: Mapping[str, Any]
    kick: str | None
    noise_takes_over: float | None
    source: str
    mitigation: str
    steps: tuple[str, ...]
    shots: int
    circuits: int
    seed: int
    exact_basis: str | None
    warnings: tuple[str, ...]
    order: OrderReadings | None = None
    response: ResponseReadings | None = None
    members: int | None = None

    def to_json(self) -> dict[str, Any]:
        """What `dbtfd measure --json` prints. See docs/experiments.md."""
        apart = *SCALARS, "observables", "times", "order", "response"
        own = {name: value for name, value in vars(self).items() if name not in apart}
        document = _views({name: getattr(self, name) for name in SCALARS}, self.observables) | own
        by_scale = self.energy_by_scale.items()
        document["energy_by_scale"] = [{"scale": k, **each._asdict()} for k, each in by_scale]
        if self.times:
            document["times"] = [vars(each) | _views({}, each.observables) for each in self.times]
        for name, found in ("order", self.order), ("response", self.response):
            if found:
                document[name] = found.view(_mitigated)
                document["raw"][name] = found.view(lambda each: each.raw._asdict())
                document["exact"][name] = found.view(lambda each: {"value": each.exact})
        return dict(plain(document))

    def __repr__(self) -> str:
        lines = [measurement_sentence(self.to_json()), *(f"Warning: {w}" for w in self.warnings)]
        return "\n  ".join(lines)


def _mitigated(reading: MeasuredValue) -> dict[str, Any]:
    return {"value": reading.value, "stderr": reading.stderr, "doubt": reading.doubt}


def _views(
    scalars: Mapping[str, MeasuredValue | None], observables: Mapping[str, MeasuredValue]
) -> dict[str, Any]:
    """The mitigated values, with the raw and the exact ones under the same keys."""
    mitigated: dict[str, Any] = {}
    raw: dict[str, Any] = {}
    exact: dict[str, Any] = {}
    for name, reading in scalars.items():
        keys = name, f"{name}_stderr"
        mitigated.update(
            zip(keys, (reading.value, reading.stderr) if reading else (None, None), strict=True)
        )
        raw.update(zip(keys, reading.raw if reading else (None, None), strict=True))
        mitigated[f"{name}_doubt"], exact[name] = (
            reading and reading.doubt,
            reading and reading.exact,
        )
    mitigated["observables"] = {name: _mitigated(each) for name, each in observables.items()}
    raw["observables"] = {name: each.raw._asdict() for name, each in observables.items()}
    exact["observables"] = {name: each.exact for name, each in observables.items()}
    return mitigated | {"raw": raw, "exact": exact}
