"""The verdict on a circuit without noise, and the warnings that its noisy figures earn."""

from __future__ import annotations

from dbtfd_compile.reporting.report import Claim
from dbtfd_compile.reporting.verification_tables import precision_of
from dbtfd_compile.verification.interface import Simulation, tolerance_of
from dbtfd_compile.verification.local_simulation import LocalSimulation, local_product
from dbtfd_compile.verification.mps_state import Array
from dbtfd_compile.verification.outcome import Verification
from dbtfd_compile.verification.probes import BELL_PAIR

_LEAST_GAIN = 0.001
"""A rival must win by this share, and by two standard errors, before it earns a warning."""
_FEWEST_ERRORS = 10


def judge(claim: Claim, simulation: Simulation) -> Verification:
    """The verdict on the whole state."""
    run, tolerance, bar = simulation.noiseless(), tolerance_of(claim), _bar(claim)
    failures = []
    if not run.distance <= tolerance + run.allowance:
        dirty = 1 - run.tally.clean.weight
        leak = f" Its ancillas end dirty with probability {dirty:.2g}." if dirty > 1e-6 else ""
        failures.append(
            f"The circuit's error could be bounded only by {run.distance:.4g}, above {bar}. The "
            f"true error may be lower: the simulator qsim finds it, where the state fits.{leak}"
            if run.is_bound
            else f"The circuit's error is {run.distance:.4g}, above {bar}.{leak}"
        )
    return Verification(
        distance=run.distance,
        tolerance=tolerance,
        allowance=run.allowance,
        goal=claim.problem.goal,
        failures=tuple(failures),
        warnings=_too_coarse(claim, simulation.name, run.allowance),
        exact=simulation.figures(simulation.exact()),
        noiseless=simulation.figures(simulation.values(run.tally.every)),
        bell_pairs=simulation.figures(simulation.bell_pairs()),
        simulator=simulation.name,
        distance_basis="bound" if run.is_bound else "simulated",
        truncation=run.truncation,
    )


def judge_locally(claim: Claim, simulation: LocalSimulation, noiseless: Array) -> Verification:
    """The verdict on a few sites at a time, given the circuit's figures."""
    found, tolerance, probes = simulation.furthest(), tolerance_of(claim), simulation.figures.probes
    failures = []
    if not found.distance <= tolerance + found.allowance:
        failures.append(
            f"On a few sites alone, the circuit's error is {found.distance:.4g} (estimate), above "
            f"{_bar(claim)}. It is largest on H's qubits {list(found.sites)}."
        )
    bell_pairs = local_product(probes, [BELL_PAIR] * probes.hamiltonian.n_qubits)
    return Verification(
        distance=None,
        distance_basis=None,
        local_distance=found.distance,
        tolerance=tolerance,
        allowance=found.allowance,
        goal=claim.problem.goal,
        failures=tuple(failures),
        warnings=_too_coarse(claim, simulation.name, found.allowance),
        exact=simulation.figures(*simulation.exact()),
        noiseless=simulation.figures(noiseless),
        bell_pairs=simulation.figures(bell_pairs),
        simulator=simulation.name,
    )


def _bar(claim: Claim) -> str:
    if claim.problem.epsilon is None:
        return f"the {claim.error.total:.4g} that its report states"
    return f"ε = {claim.problem.epsilon:.4g}"


def _too_coarse(claim: Claim, simulator: str, allowance: float) -> tuple[str, ...]:
    if claim.problem.epsilon is None or allowance <= claim.problem.epsilon / 10:
        return ()
    return (
        f"With {precision_of(simulator)}, this circuit's error is resolved only to "
        f"{allowance:.1g}, which is not small beside {_bar(claim)}.",
    )


def too_few_errors(found: Verification) -> list[str]:
    """A warning if so few trajectories met an error that their scatter may hide it."""
    assert found.fidelity is not None
    assert found.noiseless.fidelity is not None
    lost = 1 - found.fidelity / (found.noiseless.fidelity.value or 1)
    if found.trajectories * lost >= _FEWEST_ERRORS:
        return []
    return [
        f"Fewer than {_FEWEST_ERRORS} trajectories seem to have met an error, so the standard "
        "errors may be far too small. Run more."
    ]


def better_rival(found: Verification, claim: Claim) -> list[str]:
    """A warning if, by the user's goal, a state with no gate between sites beats the circuit."""
    states = [found.columns[name] for name in ("noisy", "noisy_bell_pairs")]
    states.append(found.noisy_product or states[1])
    if found.goal == "tfd" and states[0].fidelity:
        figure, label, sign = "fidelity", "TFD fidelity", 1
    elif states[0].gibbs_fidelity:
        figure, label, sign = "gibbs_fidelity", "Gibbs fidelity", 1
    else:  # Light cones give no fidelity, and bounds on the Gibbs fidelity cannot be ranked.
        figure, label, sign = "energy_error_per_site", "the error in energy per site", -1
    ours, bell, product = (sign * abs(getattr(state, figure).value) for state in states)
    # Where hardly a trajectory comes through unharmed, the standard error is itself too small.
    doubt = max(2 * getattr(states[0], figure).stderr, 1 / found.trajectories if sign > 0 else 0)
    bar = ours + doubt + _LEAST_GAIN * abs(ours)
    wins = [f"Bell pairs alone do better, with {abs(bell):.3f}"] if bell > bar else []
    if product > max(bar, bell + _LEAST_GAIN * abs(bell)):
        wins.append(f"a state with no gate between sites does better, with {abs(product):.3f}")
    advice = "" if claim.problem.epsilon is None else " Try --epsilon auto."
    sentence = f"Under this noise the circuit has {abs(ours):.3f} in {label}, but "
    return [f"{sentence}{', and '.join(wins)}.{advice}"] if wins else []
