"""The geometry of the plot of each site's energy, in pixels, for the template's SVG."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dbtfd_compile.reporting.drawings import round_ticks
from dbtfd_compile.reporting.text import figure
from dbtfd_compile.reporting.verification_tables import STATES, noise_phrase, with_error

_MARKS = {"noiseless": "system", "noisy": "prepared"}  # The page's classes for blue and orange.


@dataclass(frozen=True)
class SitePoint:
    """A dot at `y`, with a bar of one standard error from `low` to `high`."""

    x: float
    y: float
    low: float
    high: float
    caption: str


@dataclass(frozen=True)
class EnergyProfile:
    """The exact values as a line, and each prepared state's label, class and dots."""

    title: str
    exact: str
    series: list[tuple[str, str, list[SitePoint]]]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    radius: float
    left: float = 66
    right: float = 900
    top: float = 12
    bottom: float = 260


def draw_energy_profile(run: Mapping[str, Any]) -> EnergyProfile | None:
    """Each site's energy from a verification's JSON, or None without three or more in an order."""
    chain = run.get("chain") or ()
    if len(chain) < 3:
        return None
    sites = {
        state: [run["figures"][state]["local_energy"][qubit] for qubit in chain]
        for state in ("exact", *_MARKS)
        if state in run["figures"]
    }
    ends = [e["value"] + s * e["stderr"] for row in sites.values() for e in row for s in (-1, 1)]
    margin = max((max(ends) - min(ends)) / 10, max(map(abs, ends)) / 100) or 1.0
    low, high = float(min(ends) - margin), float(max(ends) + margin)
    frame = EnergyProfile
    pitch = (frame.right - frame.left) / len(chain)

    def x(site: float) -> float:
        return round(frame.left + pitch * (site + 0.5), 1)

    def y(energy: float) -> float:
        return round(frame.bottom - (frame.bottom - frame.top) * (energy - low) / (high - low), 1)

    def point(state: str, site: int) -> SitePoint:
        own, exact = sites[state][site], sites["exact"][site]
        heights = (y(own["value"] + sign * own["stderr"]) for sign in (0, -1, 1))
        caption = f"Qubit {chain[site]}: {with_error(own)}, exact {with_error(exact)}"
        return SitePoint(x(site), next(heights), next(heights), next(heights), caption)

    return EnergyProfile(
        title=f"Energy of each site, {noise_phrase(run)}",
        exact=" ".join(f"{x(site)},{y(e['value'])}" for site, e in enumerate(sites["exact"])),
        series=[
            (STATES[state].lower(), mark, [point(state, site) for site in range(len(chain))])
            for state, mark in _MARKS.items()
            if state in sites
        ],
        x_ticks=[
            (x(site), str(chain[site])) for site in range(0, len(chain), len(chain) // 25 + 1)
        ],
        y_ticks=[(y(tick), figure(tick, 10)) for tick in round_ticks(low, high)],
        radius=round(min(3.5, max(1.0, pitch / 2.5)), 1),
    )
