"""How hard the searches try."""

from dataclasses import dataclass, fields
from numbers import Real

from dbtfd_compile.errors import InputError

_MANY_SITES = 250


@dataclass(frozen=True, kw_only=True)
class SearchBudget:
    """Limits on the fit of the method `pairs`, and on routing.

    Work is counted and not timed, so a seed gives the same circuit on a slow machine as on a fast
    one. Its unit is about a second on one core.

    Attributes:
        effort: Multiplies the work that goes into saving gates, which `work` gives.
        persistence: How many times that work may go into meeting ε at all.
        most_work: The limit on both, unless ε is nearly met. It grows with the sites past 250.
        patience: Fits in a row that may bring no gain before a search moves on.
        iterations: Steps of Levenberg-Marquardt for one fit. Few need more to show their worth.
        most_angles: Those fitted together. The work grows with their cube, so a larger circuit is
            fitted region by region.
        amplitudes_per_site: Stored for linked clusters at first. They grow if a check disagrees.
        most_bond: The bond dimension up to which a circuit is contracted exactly.
        depth_weight: Circuits are ranked by their two-qubit gates times their depth to this power.
        layouts: The most that the router tries, for a circuit that was not fitted in place.
        routings: The most attempts for each layout.
    """

    effort: float = 1.0
    persistence: float = 8.0
    most_work: float = 110.0
    patience: int = 8
    iterations: int = 40
    most_angles: int = 1200
    amplitudes_per_site: int = 400
    most_bond: int = 1024
    depth_weight: float = 0.2
    layouts: int = 48
    routings: int = 16

    def __post_init__(self) -> None:
        for field in fields(self):
            value, is_count = getattr(self, field.name), field.type is int
            if not isinstance(value, int if is_count else Real) or not 0 < float(value) < 1e12:
                raise InputError(
                    f"The budget's {field.name} is {value!r}. "
                    f"Give a positive {'whole ' * is_count}number."
                )

    def work(self, n_sites: int) -> float:
        """The seconds for saving gates. Small systems need little, and should answer quickly."""
        usual = min(1.5 + 5 * max(n_sites - 4, 0), 8 + n_sites / 2)
        return min(self.effort * usual, self.limit(n_sites) / 2)

    def limit(self, n_sites: int) -> float:
        """The seconds for meeting ε at all."""
        return self.most_work * max(1, n_sites / _MANY_SITES)
