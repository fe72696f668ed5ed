"""Adding a verification to those that a folder already holds."""

from collections.abc import Mapping, Sequence
from typing import Any

from dbtfd_compile.reporting.verification_tables import is_whole

Run = Mapping[str, Any]


def with_run(earlier: Sequence[Run], run: Run) -> list[Run]:
    """The runs to store: one for each noise, with `run` last.

    It takes the place of an earlier run with its noise, but keeps the observables that only that
    one measured, each with its own standard error, and the warnings that name them. A check of
    local observables and one of the whole state are both kept, so neither hides the other.

    Args:
        earlier: The stored runs of the same circuit.
        run: The new one, as `Verification.to_json` gives it.
    """
    others = []
    for old in earlier:
        if (old["noise"], is_whole(old)) == (run["noise"], is_whole(run)):
            run = _with_observables_of(old, run)
        else:
            others.append(old)
    return [*others, run]


def _with_observables_of(old: Run, run: Run) -> Run:
    kept = old["figures"]["exact"]["observables"].keys() - run["figures"]["exact"]["observables"]
    figures = {}
    for state, new in run["figures"].items():
        before = old["figures"].get(state, {}).get("observables", {})
        carried = {name: value for name, value in before.items() if name in kept}
        figures[state] = {**new, "observables": carried | new["observables"]}
    prefixes = tuple(f"{name}: " for name in kept)
    warnings = [warning for warning in old["warnings"] if warning.startswith(prefixes)]
    return {**run, "figures": figures, "warnings": [*run["warnings"], *warnings]}
