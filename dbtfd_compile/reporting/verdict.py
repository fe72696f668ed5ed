"""The few words that head a report: whether the circuit can be trusted, and on what evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from dbtfd_compile.reporting.verification_tables import is_whole


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "open", "bad"]
    headline: str


def verdict(meets_epsilon: bool | None, runs: Sequence[Mapping[str, Any]] = ()) -> Verdict:
    """Only a verification of the saved circuit's whole state makes a verdict good."""
    if not all(run["passed"] for run in runs):
        return Verdict("bad", "Verification failed")
    if meets_epsilon is False:
        return Verdict("bad", "Misses ε")
    if runs and not any(map(is_whole, runs)):
        return Verdict("open", "Local checks passed")
    if runs:
        return Verdict(
            "good", "Verified within ε" if meets_epsilon else "Verified at its stated error"
        )
    return Verdict(
        "open",
        "Compiled within ε, not yet verified" if meets_epsilon else "Compiled, not yet verified",
    )
