"""The few words that head a report: whether the circuit can be trusted, and on what evidence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from dbtfd_compile.presentation.report_tables import meets_epsilon
from dbtfd_compile.result import Report


@dataclass(frozen=True)
class Verdict:
    tone: Literal["good", "open", "bad"]
    headline: str


def verdict(report: Report, runs: Sequence[Mapping[str, Any]] = ()) -> Verdict:
    """Only a verification of the saved circuit makes a verdict good."""
    met = meets_epsilon(report)
    if not all(run["passed"] for run in runs):
        return Verdict("bad", "Verification failed")
    if met is False:
        return Verdict("bad", "Misses ε")
    if runs:
        return Verdict("good", "Verified within ε" if met else "Verified at its stated error")
    return Verdict(
        "open", "Compiled within ε, not yet verified" if met else "Compiled, not yet verified"
    )
