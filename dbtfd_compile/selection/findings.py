"""The chosen design, and the others that a report sets beside it."""

from collections.abc import Mapping
from dataclasses import dataclass

from dbtfd_compile.errors import DeviceTooSmallError
from dbtfd_compile.options import Options
from dbtfd_compile.passes.methods.paper.recipe import PaperPlan
from dbtfd_compile.selection.designs import Design, design_for, require_room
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
        paper: The paper's cheapest `poly` for the same problem, if one is within reach.
        elsewhere: The same plan on other devices by their names, or why it does not fit there.
            None if that was not asked for.
    """

    options: Options
    design: Design
    baseline: Design
    paper: PaperPlan | None
    elsewhere: Mapping[str, Design | DeviceTooSmallError] | None


def gather_findings(search: Search, design: Design, *, other_devices: bool = False) -> Findings:
    """Work out what the design is to be compared with.

    Args:
        search: The search that found it.
        design: The chosen design.
        other_devices: Whether to route a short circuit on Google's other processors too.
    """
    elsewhere = _on_other_processors(design, search.options) if other_devices else None
    baseline = search.bell_pairs_on(design.target)
    paper = search.paper_plan if design.candidate.uses_density else None
    return Findings(search.options, design, baseline, paper, elsewhere)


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
