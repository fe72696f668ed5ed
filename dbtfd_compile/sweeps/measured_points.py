"""The points of a sweep with `measure`: what is asked of their shots, and their picture."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.study_tables import MEASURED_NAMES, Row
from dbtfd_compile.storage.documents import plain

if TYPE_CHECKING:
    from dbtfd_compile.result import Result

MEASURED = (
    "measured_noise",
    *(f"measured_{name}{end}" for name in MEASURED_NAMES for end in ("", "_stderr")),
)
"""The columns that `measure` adds. In sweep.json a row also has its whole `measurement`."""

PICTURE = "measured.png"

_KEYWORDS = ("shots", "mitigation", "observables", "order", "response", "times", "trajectories")


def measuring_for(noise: str, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """The keywords of `run_experiment`, as a row stores them."""
    if unknown := sorted((given or {}).keys() - set(_KEYWORDS)):
        raise InputError(f"A sweep cannot measure with {unknown[0]}. Give {', '.join(_KEYWORDS)}.")
    asked: dict[str, Any] = plain({"noise": noise, "order": "Z", **(given or {})})
    listed = [*asked.get("observables", ()), *(asked.get("response") or ())]
    if not all(isinstance(each, str) for each in listed):
        raise InputError("A sweep records its observables and response, so give them as text.")
    return asked


def measured_row(result: Result, asked: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """`MEASURED`, and the whole measurement. The peak is that of the structure factor."""
    from dbtfd_compile.experiments.procedures import run_experiment

    found = run_experiment(result, specific_heat=False, seed=seed, workers=1, **asked)
    readings = {"energy": found.energy}
    if order := found.order:
        peak = max(order.structure_factor.values(), key=lambda each: each.value)
        readings |= {"m": order.m, "m2": order.m2, "binder": order.binder, "peak": peak}
    row: dict[str, Any] = {
        "measuring": asked,
        "measured_noise": found.source,
        "measurement": found.to_json(),
    }
    for name, reading in readings.items():
        row |= {f"measured_{name}": reading.value, f"measured_{name}_stderr": reading.stderr}
    doubts = [f"{MEASURED_NAMES[k]}: {each.doubt}." for k, each in readings.items() if each.doubt]
    return row | ({"message": f"Not to be trusted. {' '.join(doubts)}"} if doubts else {})


def measured_picture(lines: Mapping[str, Sequence[Row]]) -> bytes:
    """Each quantity against temperature, and the spectrum of any response at each temperature."""
    from matplotlib.figure import Figure

    spectra = [
        (f"{label} T = {row['temperature']:.3g}", row["measurement"]["response"]["spectrum"])
        for label, line in lines.items()
        for row in line
        if "response" in row["measurement"]
    ]
    figure, buffer = Figure(figsize=(11, 6.4), layout="constrained"), io.BytesIO()
    *panels, last = figure.subplots(2, 3).ravel()
    for panel, (name, title) in zip(panels, MEASURED_NAMES.items(), strict=True):
        for label, line in lines.items():
            keys = "temperature", f"measured_{name}", f"measured_{name}_stderr"
            if points := [
                [row[key] for key in keys] for row in line if row.get(keys[2]) is not None
            ]:
                panel.errorbar(*zip(*points, strict=True), fmt="o-", ms=4, lw=1, label=label)
        panel.set(xlabel="Temperature", title=title)
        panel.grid(alpha=0.3)
    for label, spectrum in spectra:
        columns = ([each[key] for each in spectrum] for key in ("omega", "value", "stderr"))
        last.errorbar(*columns, lw=1, label=label)
    last.set(xlabel="ω", title="Spectrum of the response", visible=bool(spectra))
    for panel in [panels[0]] * (len(lines) > 1) + [last] * bool(spectra):
        panel.legend(frameon=False, fontsize=7)
    figure.suptitle("From simulated shots, after mitigation. Bars are one standard error.")
    figure.savefig(buffer, format="png", dpi=110)
    return buffer.getvalue()
