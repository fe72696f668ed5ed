"""The points of a sweep with `verify` or `measure`: each is built and run, and may be kept."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from dbtfd_compile.errors import DbtfdError, NotMetError
from dbtfd_compile.hamiltonians.caveats import stands_for_infinity
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.reporting.report import Report
from dbtfd_compile.reporting.verification_tables import verification_sentence
from dbtfd_compile.resources.advice import input_caveats
from dbtfd_compile.resources.model_limits import OversizedModel
from dbtfd_compile.sweeps.comparison import failed_row, report_row
from dbtfd_compile.sweeps.measured_points import measured_row
from dbtfd_compile.targets.target import Target

if TYPE_CHECKING:
    from dbtfd_compile.verification.outcome import Verification

VERIFIED = (
    "temperature",
    "noise",
    "passed",
    "energy",
    "energy_stderr",
    "exact_energy",
    "entropy",
    "entropy_stderr",
    "exact_entropy",
    "fidelity",
    "fidelity_stderr",
    "circuit",
)
"""The columns that `verify` adds."""

RESULT = "result"
"""The key under which a row carries its circuit from the worker, if it is to be kept."""


def verified_row(
    hamiltonian: Hamiltonian | OversizedModel,
    beta: float,
    target: Target,
    options: Mapping[str, Any],
    *,
    noise: str | None,
    measuring: Mapping[str, Any] | None,
    keep: bool,
) -> dict[str, Any]:
    """As `estimate_row`, with `VERIFIED`. A circuit too large to simulate keeps its counts."""
    from dbtfd_compile.pipeline import compile_tfd
    from dbtfd_compile.verification import verify

    row: dict[str, Any] = dict.fromkeys(VERIFIED)
    row |= {"temperature": 1 / beta if beta else None, "noise": noise}
    if stands_for_infinity(beta, input_caveats(hamiltonian, target)):
        row["temperature"] = 0.0
    try:
        result = compile_tfd(hamiltonian, beta=beta, target=target, **options)
    except DbtfdError as error:
        return row | failed_row(
            "not_met" if isinstance(error, NotMetError) else "refused", str(error)
        )
    row |= report_row(Report.from_json(result.report))
    seed = options.get("seed") or 0
    try:
        row |= _figures(verify(result, noise=noise, seed=seed, workers=1)) if noise else {}
    except DbtfdError as error:
        row["message"] = f"It was not verified. {error}"
    try:
        measured = measured_row(result, measuring, seed) if measuring else {}
    except DbtfdError as error:
        measured = {"message": f"It was not measured. {error}"}
    messages = " ".join(filter(None, (row["message"], measured.get("message"))))
    row |= measured | {"message": messages or None}
    return row | ({RESULT: replace(result, stages={})} if keep else {})


def _figures(found: Verification) -> dict[str, Any]:
    row: dict[str, Any] = {"passed": found.passed, "message": " ".join(found.failures) or None}
    if not found.whole_state_checked:
        row["message"] = verification_sentence(found.to_json())
    elif found.noisy_simulator == "cones" and found.passed:
        row["message"] = "The noisy figures are from light cones, which give no fidelity."
    for name in "energy", "entropy", "fidelity":
        row[name], row[f"{name}_stderr"] = getattr(found.noisy or found.noiseless, name) or (
            None,
            None,
        )
    for name in "energy", "entropy":
        row[f"exact_{name}"], _ = getattr(found.exact, name) or (None, None)
    return row


def circuit_folder(place: Mapping[str, Any], digest: str) -> str:
    """Where a point's circuit goes, within the sweep's folder. `digest` keeps the names apart."""
    words = f"{place['hamiltonian']}"[-40:], f"beta={place['beta']:g}", digest[:8]
    return "circuits/" + re.sub(r"[^\w.=-]+", "_", "-".join(words), flags=re.ASCII).lstrip("._-")
