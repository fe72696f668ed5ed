"""The chosen design, and the others that a report sets beside it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from dbtfd_compile.errors import DeviceTooSmallError, NotMetError
from dbtfd_compile.options import Options
from dbtfd_compile.passes.methods.unentangled.site_states import MAX_FITTED_QUBITS
from dbtfd_compile.selection.designs import Candidate, Design, design_for, require_room
from dbtfd_compile.selection.paper_study import PaperStudy
from dbtfd_compile.selection.rivals import noisy_fidelity
from dbtfd_compile.selection.search import Search
from dbtfd_compile.targets.catalog import as_target
from dbtfd_compile.targets.google import PROCESSORS

_QUICK_TO_ROUTE_AGAIN = 1_500  # Two-qubit gates. Larger circuits take seconds on each device.


@dataclass(frozen=True, eq=False)
class Findings:
    """All that a report is made from. Writing the report then searches and routes nothing.

    Attributes:
        options: The user's choices.
        design: The one that was chosen.
        baseline: The start state alone, on the same target.
        rival: Of that and the states with no gate between sites, the best under noise. It is
            left at the baseline where the others could not beat the design, or were not sought.
        unentangled: Those states, as far as they were sought.
        tried: With ε auto, how many circuits that join sites were weighed.
        obstacle: Why a method gave up, if one did.
        shallow: The best fit that missed ε, if there is one.
        paper: The paper's method on the same problem, unless that was not sought.
        elsewhere: The same plan on other devices by their names, or why it does not fit there.
            None if that was not asked for.
    """

    options: Options
    design: Design
    baseline: Design
    rival: Design
    unentangled: Sequence[Candidate]
    tried: int
    obstacle: NotMetError | None
    shallow: Design | None
    paper: PaperStudy | None
    elsewhere: Mapping[str, Design | DeviceTooSmallError] | None


def gather_findings(search: Search, design: Design, *, other_devices: bool = False) -> Findings:
    """Work out what the design is to be compared with.

    Args:
        search: The search that found it.
        design: The chosen design.
        other_devices: Whether to route a short circuit on Google's other processors too.
    """
    elsewhere = _on_other_processors(design, search.options) if other_devices else None
    rivals, ours = search.rivals, design.predicted_fidelity
    rival = baseline = rivals.start_on(design.target)
    # For a large system the others take seconds, and add nothing once the start alone wins.
    is_small = search.problem.hamiltonian.n_qubits <= MAX_FITTED_QUBITS
    is_open = ours is not None and ours >= noisy_fidelity(baseline)
    unentangled = rivals.unentangled if is_small or is_open else []
    if unentangled and ours is not None:
        rival = rivals.best_on(design.target, to_beat=ours)
    return Findings(
        search.options,
        design,
        baseline,
        rival,
        unentangled,
        search.tried,
        search.obstacle,
        search.shallow_on(design.target),
        search.paper_study(design.candidate),
        elsewhere,
    )


def _on_other_processors(
    design: Design, options: Options
) -> dict[str, Design | DeviceTooSmallError]:
    if design.cost.two_qubit_gates > _QUICK_TO_ROUTE_AGAIN or not design.target.processor:
        return {}
    found: dict[str, Design | DeviceTooSmallError] = {}
    for target in (as_target(name) for name in PROCESSORS if name != design.target.name):
        try:
            require_room(design.candidate.layered.start.width, target, options)
            found[target.name] = design_for(design.candidate, target, options)
        except DeviceTooSmallError as error:
            found[target.name] = error
    return found
