"""The table and sentence that describe a verification, from its JSON."""

import math
from collections.abc import Mapping
from typing import Any

from dbtfd_compile.reporting.text import MISSING, Table, count, figure

_STATES = {
    "exact": "Exact",
    "noiseless": "Noiseless",
    "noisy": "Noisy",
    "postselected": "Selected",
    "bell_pairs": "Bell",
    "noisy_bell_pairs": "Noisy Bell",
}
_QUANTITIES = {
    "fidelity": "TFD fidelity",
    "gibbs_fidelity": "Gibbs fidelity",
    "trace_distance": "trace distance",
    "energy": "energy",
    "entropy": "entropy",
    "free_energy": "free energy",
}
_ROUNDING_NOISE = 1e-12


def verification_sentence(run: Mapping[str, Any]) -> str:
    if not run["passed"]:
        return " ".join(run["failures"])
    precise = run["distance"] <= run["tolerance"]
    margin = "" if precise else f" and {figure(run['allowance'], 2)} for qsim's single precision"
    return (
        f"Simulated without noise, the saved circuit has error {figure(run['distance'])}, "
        f"against {figure(run['tolerance'])} allowed{margin}."
    )


def verification_table(run: Mapping[str, Any]) -> Table:
    states = dict(run["figures"])
    if states.get("postselected") == states.get("noisy"):  # As when there is no ancilla.
        states.pop("postselected", None)
    rows = [
        (label, *(with_error(figures[key]) for figures in states.values()))
        for key, label in _QUANTITIES.items()
    ]
    rows += [
        (name, *(with_error(figures["observables"][name]) for figures in states.values()))
        for name in states["exact"]["observables"]
    ]
    notes = ["All simulated. Bell: Bell pairs alone, the state at infinite temperature."]
    if run["trajectories"]:
        notes.append(
            f"{count(run['trajectories'])} trajectories. "
            "In brackets: the standard error in the last digits."
        )
    if "postselected" in states:
        notes.append(f"Selected: shots with clean ancillas, a share of {with_error(run['kept'])}.")
    noise = "without noise" if run["noise"] == "none" else f"with noise: {run['noise']}"
    columns = ("", *(_STATES[name] for name in states))
    return Table(f"Verification {noise}", columns, "l" + "r" * len(states), rows, notes)


def with_error(estimate: Mapping[str, float | None] | None) -> str:
    """0.612 ± 0.013 as `0.612(13)`."""
    if estimate is None or (value := estimate["value"]) is None:
        return MISSING
    stderr = estimate["stderr"] or 0.0
    if stderr <= 1e-7 * abs(value) or stderr < _ROUNDING_NOISE:
        digits = 5 if abs(value) < 10 else 7
        return figure(value if abs(value) > _ROUNDING_NOISE else 0, digits)
    places = max(0, 1 - math.floor(math.log10(stderr)))
    return f"{value:.{places}f}({round(stderr * 10**places)})"
