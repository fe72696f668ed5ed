"""A sweep's pictures: one for each numerical axis that varies."""

from __future__ import annotations

import io
import math
import sys
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING

from dbtfd_compile.reporting.study_tables import Row, point_label, varying
from dbtfd_compile.sweeps.measured_points import PICTURE, measured_picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMERICAL = {"system_qubits": "System qubits", "beta": "β", "epsilon": "ε"}
_NAMED = ("source", "method", "target")
_PANELS = {
    "two_qubit_gates": "Two-qubit gates",
    "queries": "Queries",
    "predicted_fidelity": "Predicted fidelity (estimate)",
}
_THERMAL = {"energy": "Energy", "entropy": "Entropy (nats)"}
_MARKERS = "os^Dv"
_COLOURS = 10
_LEGEND_ROWS = 17

FILES = (*(f"by_{axis}.png" for axis in (*_NUMERICAL, "point", "temperature")), PICTURE)


def draw(rows: Sequence[Row]) -> dict[str, bytes]:
    """PNG files by name. Where no number varies, there is one with the points side by side."""
    done = [row for row in rows if row["status"] == "ok"]
    if not done:
        return {}
    # Without sizes, each source has its own number of qubits, which is then no axis.
    axes = [
        axis for axis in _NUMERICAL if any(len(line) > 1 for line in _lines(done, axis).values())
    ]
    pictures = {f"by_{axis}.png": _picture(done, axis) for axis in axes or ["point"]}
    if verified := [row for row in done if None not in (row.get("temperature"), row.get("energy"))]:
        pictures["by_temperature.png"] = _thermal_picture(verified)
    if measured := [row for row in done if "measurement" in row and row["temperature"] is not None]:
        with warnings.catch_warnings(action="ignore"):
            lines = {_literal(label): line for label, line in _lines(measured, "beta").items()}
            pictures[PICTURE] = measured_picture(lines)
    return pictures


def _thermal_picture(rows: Sequence[Row]) -> bytes:
    """Energy and entropy against temperature: dots for the circuits, and lines for exact values."""
    import matplotlib
    from matplotlib.figure import Figure

    names = [name for name in _THERMAL if any(row[name] is not None for row in rows)]
    lines = {
        f"{label}{', ' * bool(label)}noise {noise}": line
        for noise in dict.fromkeys(row["noise"] for row in rows)
        for label, line in _lines([row for row in rows if row["noise"] == noise], "beta").items()
    }
    buffer = io.BytesIO()
    with matplotlib.rc_context({"font.size": 9}), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(4.4 * len(names), 3.8), layout="constrained")
        for panel, name in zip(
            figure.subplots(1, len(names), squeeze=False)[0], names, strict=True
        ):
            for index, (label, line) in enumerate(lines.items()):
                temperatures, colour = _values(line, "temperature"), f"C{index % _COLOURS}"
                panel.plot(temperatures, _values(line, f"exact_{name}"), color=colour, alpha=0.4)
                found, errors = _values(line, name), _values(line, f"{name}_stderr")
                panel.errorbar(
                    temperatures, found, errors, fmt="o", ms=4, color=colour, label=_literal(label)
                )
            panel.set(xlabel="Temperature", title=_THERMAL[name])
            panel.grid(alpha=0.3)
            if max(known := _values(rows, "temperature")) > 10 * min(known) > 0:
                panel.set_xscale("log")
        if len(lines) <= _COLOURS:
            figure.axes[0].legend(frameon=False)
        fixed = [key for key in (*_NAMED, "epsilon") if not varying(rows, [key])]
        figure.suptitle(_literal(f"{point_label(rows[0], fixed)} (dots: simulated; lines: exact)"))
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def _lines(rows: Sequence[Row], axis: str) -> dict[str, list[Row]]:
    """The rows that differ only in `axis`, in its order, under a label for what they share."""
    others = varying(rows, [other for other in (*_NAMED, *_NUMERICAL) if other != axis])
    lines: dict[str, list[Row]] = {}
    for row in sorted((row for row in rows if row[axis] != "auto"), key=lambda row: row[axis]):
        lines.setdefault(point_label(row, others), []).append(row)
    return lines


def _picture(rows: Sequence[Row], axis: str) -> bytes:
    import matplotlib
    from matplotlib.figure import Figure

    columns = [column for column in _PANELS if any(row[column] is not None for row in rows)]
    buffer = io.BytesIO()
    # Matplotlib warns of each letter in a user's name that its font lacks.
    with matplotlib.rc_context({"font.size": 9}), warnings.catch_warnings(action="ignore"):
        figure = Figure(figsize=(3.6 * len(columns), 3.8), layout="constrained")
        for panel, column in zip(figure.subplots(1, len(columns)), columns, strict=True):
            panel.set_title(_PANELS[column])
            panel.grid(alpha=0.3)
            if axis == "point":
                _bars(panel, rows, column)
            else:
                _curves(panel, rows, axis, column)
        handles = figure.axes[0].get_lines()
        if 1 < len(handles) <= _COLOURS * len(_MARKERS):  # More could not be told apart.
            labels = [_literal(label) for label in _lines(rows, axis)]
            across = math.ceil(len(labels) / _LEGEND_ROWS)
            figure.legend(handles, labels, loc="outside right upper", ncols=across, frameon=False)
            figure.set_figwidth(figure.get_figwidth() + 2.5 * across)
        fixed = [key for key in (*_NAMED, *_NUMERICAL) if not varying(rows, [key])]
        figure.suptitle(_literal(point_label(rows[0], fixed)))
        figure.savefig(buffer, format="png", dpi=130)
    return buffer.getvalue()


def _curves(panel: Axes, rows: Sequence[Row], axis: str, column: str) -> None:
    for index, line in enumerate(_lines(rows, axis).values()):
        marker = _MARKERS[index // _COLOURS % len(_MARKERS)]
        panel.plot([row[axis] for row in line], _values(line, column), marker=marker, markersize=4)
    panel.set_xlabel(_NUMERICAL[axis])
    if axis == "epsilon":
        panel.set_xscale("log")
    elif axis == "system_qubits":
        panel.locator_params(axis="x", integer=True)
    if column == "predicted_fidelity":
        panel.set_ylim(-0.02, 1.02)
    elif _is_wide(rows, column):
        panel.set_yscale("symlog")


def _bars(panel: Axes, rows: Sequence[Row], column: str) -> None:
    axes = varying(rows, [*_NAMED, "beta", "epsilon"])
    labels = [_literal(point_label(row, axes)) for row in rows]
    panel.barh(range(len(rows)), _values(rows, column), tick_label=labels)
    panel.invert_yaxis()
    panel.label_outer()
    if column != "predicted_fidelity" and _is_wide(rows, column):
        panel.set_xscale("symlog")


def _values(rows: Sequence[Row], column: str) -> list[float]:
    known = (row[column] for row in rows)
    return [float("nan") if v is None else float(min(v, sys.float_info.max)) for v in known]


def _is_wide(rows: Sequence[Row], column: str) -> bool:
    values = _values(rows, column)
    return max(values) > 30 * max(min(values), 1)


def _literal(text: str) -> str:
    """Matplotlib reads what stands between dollar signs as TeX."""
    return text.replace("$", r"\$")
