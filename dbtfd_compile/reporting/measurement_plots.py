"""The geometry of a measurement's plots, in pixels, for the template's SVG."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dbtfd_compile.reporting.drawings import round_ticks
from dbtfd_compile.reporting.measurement_tables import (
    Run,
    response_title,
    three_views,
    time_sentence,
    time_title,
)
from dbtfd_compile.reporting.text import figure

_MARGIN = 0.06  # Of each axis's range, on either side.


class _Datum(NamedTuple):
    x: float
    value: float
    stderr: float
    doubted: bool = False


class Marker(NamedTuple):
    """A dot with its error bar. A hollow one cannot be trusted."""

    x: float
    y: float
    half_bar: float
    hollow: bool
    caption: str


@dataclass(frozen=True)
class Chart:
    """Dots and an exact curve over a frame. `cut` is where noise takes over, if it does."""

    title: str
    note: str
    x_label: str
    series: Mapping[str, list[Marker]]
    curve: str
    cut: float | None
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    left: float = 58
    right: float = 472
    top: float = 12
    bottom: float = 280


def draw_measurement(run: Run) -> list[Chart]:
    """The energy against the noise, and each observable against time."""
    in_time = [_time_chart(run, name) for name in run["observables"]] if "times" in run else []
    return [_energy_chart(run), *in_time]


def draw_series(run: Run) -> list[Chart]:
    """The structure factor, the response and its spectrum, as far as they were measured."""
    charts = []
    if "order" in run:
        charts.append(
            _series_chart(run, "Structure factor", "order", "structure_factor", "q", "|q|")
        )
    if "response" in run:
        charts.append(_series_chart(run, response_title(run), "response", "times", "t", "t"))
        if run["response"]["spectrum"]:
            charts.append(_series_chart(run, "Its spectrum", "response", "spectrum", "omega", "ω"))
    return charts


def _series_chart(run: Run, title: str, kind: str, key: str, across: str, x_label: str) -> Chart:
    def x_of(point: Run) -> float:
        return math.hypot(*point["q"]) if across == "q" else point[across]

    raw, mitigated, exact = zip(*three_views(run, kind, key), strict=True)
    shown = {"raw": raw} | ({} if run["mitigation"] == "none" else {"mitigated": mitigated})
    data = {
        name: [_Datum(x_of(p), p["value"], p["stderr"], bool(p.get("doubt"))) for p in points]
        for name, points in shown.items()
    }
    curve = sorted((x_of(point), point["value"]) for point in exact if point["value"] is not None)
    return _chart(title, "Bars are one standard error.", x_label, data, curve, None)


def _energy_chart(run: Run) -> Chart:
    series = {"raw": [_Datum(1, run["raw"]["energy"], run["raw"]["energy_stderr"])]}
    scales = [
        _Datum(each["scale"], each["value"], each["stderr"]) for each in run["energy_by_scale"]
    ]
    if len(scales) > 1:
        series["corrected"] = scales
    if run["mitigation"] != "none":
        at = 0 if len(scales) > 1 else 1
        series["mitigated"] = [
            _Datum(at, run["energy"], run["energy_stderr"], bool(run["energy_doubt"]))
        ]
    exact = run["exact"]["energy"]
    curve = [] if exact is None else [(0.0, exact), (max(scales[-1].x, 2), exact)]
    note = "Bars are one standard error."
    if len(scales) > 1:
        note += " The corrected values have all mitigation but the extrapolation."
    return _chart("Energy against noise", note, "noise scale", series, curve, None)


def _time_chart(run: Run, name: str) -> Chart:
    def datum(time: float, view: Run) -> _Datum:
        found = view["observables"][name]
        return _Datum(time, found["value"], found["stderr"], bool(found.get("doubt")))

    series = {"raw": [datum(each["t"], each["raw"]) for each in run["times"]]}
    if run["mitigation"] != "none":
        series["mitigated"] = [datum(each["t"], each) for each in run["times"]]
    exact = run["exact_curves"]
    curve = list(zip(exact["t"], exact["observables"].get(name, ()), strict=False))
    note = time_sentence(run)
    if any(each.doubted for data in series.values() for each in data):
        note += " Hollow dots cannot be trusted."
    return _chart(time_title(run, name), note, "t", series, curve, run["noise_takes_over"])


def _chart(
    title: str,
    note: str,
    x_label: str,
    series: Mapping[str, Sequence[_Datum]],
    curve: Sequence[tuple[float, float]],
    cut: float | None,
) -> Chart:
    data = [each for line in series.values() for each in line]
    xs = _range([*(each.x for each in data), *(x for x, _ in curve)])
    ends = (each.value + side * each.stderr for each in data for side in (-1, 1))
    ys = _range([*ends, *(y for _, y in curve)])
    height = (Chart.bottom - Chart.top) / (ys[1] - ys[0])

    def across(x: float) -> float:
        return round(Chart.left + (Chart.right - Chart.left) * (x - xs[0]) / (xs[1] - xs[0]), 1)

    def down(y: float) -> float:
        return round(Chart.bottom - height * (y - ys[0]), 1)

    def marker(each: _Datum) -> Marker:
        caption = f"{x_label} = {each.x:g}: {figure(each.value, 6)} ± {figure(each.stderr, 2)}"
        half_bar = round(height * each.stderr, 1)
        return Marker(across(each.x), down(each.value), half_bar, each.doubted, caption)

    return Chart(
        title,
        note,
        x_label,
        series={label: list(map(marker, line)) for label, line in series.items()},
        curve=" ".join(f"{across(x)},{down(y)}" for x, y in curve),
        cut=None if cut is None else across(cut),
        x_ticks=[(across(tick), figure(tick, 10)) for tick in round_ticks(*xs)],
        y_ticks=[(down(tick), figure(tick, 10)) for tick in round_ticks(*ys)],
    )


def _range(values: Sequence[float]) -> tuple[float, float]:
    low, high = min(values), max(values)
    margin = _MARGIN * (high - low) if high - low > 1e-9 * max(abs(low), 1) else 1.0
    return low - margin, high + margin
