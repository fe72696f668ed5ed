"""The table and sentence that describe a verification, from its JSON."""

import math
from collections.abc import Mapping
from typing import Any

from dbtfd_compile.reporting.text import MISSING, Table, count, figure

STATES = {
    "exact": "Exact",
    "noiseless": "Noiseless",
    "noisy": "Noisy",
    "postselected": "Selected",
    "bell_pairs": "Bell",
    "noisy_bell_pairs": "Noisy Bell",
    "noisy_product": "Product",
}
_QUANTITIES = {
    "fidelity": "TFD fidelity",
    "gibbs_fidelity": "Gibbs fidelity",
    "gibbs_fidelity_bound": "Gibbs fidelity ≥",
    "fidelity_per_site": "fidelity/site",
    "trace_distance": "trace distance",
    "energy": "energy",
    "energy_error_per_site": "energy error/site",
    "effective_temperature": "temperature",
    "entropy": "entropy",
    "free_energy": "free energy",
}
_ROUNDING_NOISE = 1e-12
_PRECISIONS = {
    "qsim": "qsim's single precision",
    "mps": "the simulator's truncation",
    "matchgates": "the truncation of the exact state",
    "cones": "the uncertainty of the exact state",
}


def precision_of(simulator: str) -> str:
    """What limits a simulator's precision."""
    return _PRECISIONS[simulator]


def is_whole(run: Mapping[str, Any]) -> bool:
    """Whether the state as a whole was checked, as it was in all runs that lack the key."""
    return bool(run.get("whole_state_checked", True))


def verification_headline(run: Mapping[str, Any]) -> str:
    if not run["passed"]:
        return "Verification failed"
    return "Verification passed" if is_whole(run) else "Local checks passed"


def verification_sentence(run: Mapping[str, Any]) -> str:
    sentence = _evidence(run) if run["passed"] else " ".join(run["failures"])
    return sentence if is_whole(run) else f"{sentence} The state as a whole was not checked."


def _evidence(run: Mapping[str, Any]) -> str:
    # Runs that were stored before there was a second simulator lack its keys.
    limit = precision_of(run.get("simulator", "qsim"))
    if run.get("members", 0) != run.get("members_cooled", 0):
        limit += " and the choice of members"
    distance = run["distance" if is_whole(run) else "local_distance"]
    margin = (
        "" if distance <= run["tolerance"] else f" and {figure(run['allowance'], 2)} for {limit}"
    )
    allowed = f"against {figure(run['tolerance'])} allowed{margin}"
    if not is_whole(run):
        return (
            f"Without noise, the saved circuit has error {figure(distance)} (estimate) on a few "
            f"sites, {allowed}. The error on all sites may be much larger."
        )
    most = "at most " if run.get("distance_basis") == "bound" else ""
    if run.get("members"):
        error = with_error({"value": distance, "stderr": run["distance_stderr"]})
        return f"Simulated without noise, the saved members have error {error}, {allowed}."
    return (
        f"Simulated without noise, the saved circuit has error {most}{figure(distance)}, {allowed}."
    )


def verification_table(run: Mapping[str, Any]) -> Table:
    states = dict(run["figures"])
    if states.get("postselected") == states.get("noisy"):  # As when there is no ancilla.
        states.pop("postselected", None)
    basis = "All simulated."
    if not is_whole(run):
        basis = (
            "Local observables only, simulated in their light cones. Exact: an estimate from a "
            "neighbourhood of each term, with its uncertainty in the last digits in brackets."
        )
    notes = [f"{basis} Bell: Bell pairs alone, the state at infinite temperature."]
    if members := run.get("members"):
        notes = [
            f"Simulated, as the mean of {count(members)} members, of which "
            f"{count(run['members_cooled'])} were compared with their cooled states. In brackets "
            "is the standard error, with the sample's in it."
        ]
    if is_whole(run) and run.get("noisy_simulator") == "cones":
        notes.append(
            "Noisy: local observables only, in their light cones. The noisy state as a whole was "
            "not checked. --simulator mps runs its trajectories, which are slow at this size."
        )
    if "noisy_product" in states:
        del states["bell_pairs"]  # To leave room. Its noisy form is the rival.
        notes.append("Product: the nearest state with no gate between sites, under the noise.")
    rows = [
        (label, *(with_error(figures.get(key)) for figures in states.values()))
        for key, label in _QUANTITIES.items()
        if any(figures.get(key) for name, figures in states.items() if name != "exact")
    ]
    rows += [
        (name, *(with_error(figures["observables"].get(name)) for figures in states.values()))
        for name in states["exact"]["observables"]
    ]
    if states["exact"].get("effective_temperature"):
        notes.append("Temperature: that of the Gibbs state with the same energy.")
    if run["trajectories"]:
        notes.append(
            f"{count(run['trajectories'])} trajectories. "
            "In brackets: the standard error in the last digits."
        )
    if "postselected" in states:
        notes.append(f"Selected: shots with clean ancillas, a share of {with_error(run['kept'])}.")
    if cut := run.get("truncation"):
        noisy = "" if cut["noisy"] is None else f", {figure(cut['noisy'], 2)} in a trajectory"
        notes.append(
            f"On a matrix product state of bond dimension {cut['bond_dimension']}. Truncation "
            f"error (estimate): {figure(cut['circuit'], 2)} in the circuit's state{noisy}, and "
            f"{figure(cut['exact'], 2)} in the exact one."
        )
    columns = ("", *(STATES[name] for name in states))
    title = f"{'Verification' if is_whole(run) else 'Local checks'} {noise_phrase(run)}"
    return Table(title, columns, "l" + "r" * len(states), rows, notes)


def noise_phrase(run: Mapping[str, Any]) -> str:
    return "without noise" if run["noise"] == "none" else f"with noise: {run['noise']}"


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
