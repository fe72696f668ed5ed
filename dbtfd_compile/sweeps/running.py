"""Running a sweep, and keeping its folder."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from dbtfd_compile.errors import InputError, LimitError, WorkerLostError
from dbtfd_compile.hamiltonians.readers.objects import each_source
from dbtfd_compile.hamiltonians.thermal import check_beta
from dbtfd_compile.options import Options
from dbtfd_compile.parallel import run_tasks, worker_count
from dbtfd_compile.passes.ir.problem import Progress, silent
from dbtfd_compile.passes.methods import METHODS
from dbtfd_compile.reporting.study_tables import AXES
from dbtfd_compile.storage.documents import csv_text, json_text, plain, read_document
from dbtfd_compile.storage.folders import Location, check_folder, locked, write_folder
from dbtfd_compile.sweeps import grid, plots
from dbtfd_compile.sweeps.comparison import FIGURES, failed_row, options_by_method, unused_by_all
from dbtfd_compile.sweeps.measured_points import MEASURED
from dbtfd_compile.sweeps.verifying import VERIFIED
from dbtfd_compile.targets.catalog import TargetSource, as_target

SWEEP_VERSION = 1
MAX_POINTS = 10_000
COLUMNS = (*grid.PLACE, "status", "message", *FIGURES)

Row: TypeAlias = dict[str, Any]

_KIND = "sweep"
_REMEDY = "Choose another folder."


def sweep(
    hamiltonians: object,
    *,
    folder: Location,
    betas: Sequence[float],
    sizes: Sequence[int] = (),
    epsilons: Sequence[float | str] = (0.01,),
    methods: Sequence[str] = ("auto",),
    targets: Sequence[TargetSource] = ("willow",),
    reading: Mapping[str, Any] | None = None,
    retry: bool = False,
    verify: str | None = None,
    measure: str | None = None,
    measuring: Mapping[str, Any] | None = None,
    keep_circuits: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> list[Row]:
    """Estimate every combination, and return a row of `COLUMNS` for each.

    Each point is saved in `folder` as it ends, and points already there are not run again. A point
    that fails is a row with a `status` and a `message`.

    Args:
        hamiltonians: Anything that `as_hamiltonian` takes, or a list of such.
        folder: Where the points are saved.
        betas: Inverse temperatures.
        sizes: Values for a model's `n`, or for `{n}` wherever it stands in a name.
        epsilons: Errors, each a number or `"auto"`.
        methods: Names of methods.
        targets: Devices, each as for `compile_tfd`.
        reading: Keywords of `as_hamiltonian`.
        retry: Run again the saved points whose status is not `ok`.
        verify: A noise, such as `none` or `device`. Each circuit is then built and simulated under
            it, and its row gains the energy, entropy and fidelity.
        measure: A noise. Each circuit is then measured from shots under it, with mitigation, and
            its row gains the energy and the order along Z.
        measuring: Keywords of `run_experiment` for that: `shots`, `mitigation`, `observables`,
            `order`, `response`, `times` and `trajectories`.
        keep_circuits: With either, save each circuit's output folder under `circuits/`.
        workers: Local processes, by default one for each core.
        cluster: The address of a Dask scheduler, to use instead.
        progress: Told how many points are done.
        **options: Other keywords of `compile_tfd`, the same as when the folder was begun. Each goes
            to the methods that it applies to.
    """
    sources = each_source(hamiltonians)
    # NumPy's arrays and scalars become Python's, so that a point equals its saved row.
    sizes, betas, epsilons = (_numbers(axis) for axis in (sizes, betas, epsilons))
    _check_axes(sources, sizes, betas=betas, epsilons=epsilons, methods=methods, targets=targets)
    worker_count(workers)
    exclude = options.pop("exclude", ())
    if axis := next((name for name in AXES if name in options), None):
        raise InputError(f"A sweep takes a list of values as {axis}s, not {axis}.")
    if options.get("pipeline") is not None:
        raise InputError(
            "A sweep cannot record a pipeline, so it could not tell its rows from others when it "
            "resumes. Call `estimate` in a loop."
        )
    applying = options_by_method(methods, options)
    check_folder(folder, ("sweep.json", "sweep.csv", *plots.FILES), kind=_KIND)
    problems = [item for s in sources for item in grid.instances(s, sizes, reading or {})]
    devices = [as_target(target, exclude=exclude) for target in targets]
    resume = partial(_resume, Path(folder), _settings(applying), grid.contents(problems, devices))
    checking = grid.checking_for(verify, measure, measuring, keep_circuits, devices)
    finest = min(Options(epsilon=epsilon).tolerance for epsilon in epsilons)
    states = [state for item in problems for state in grid.with_betas(item, betas, finest)]
    caveats = [*grid.caveats_of((item for item, _ in states), devices), *unused_by_all(applying)]

    combinations = itertools.product(states, epsilons, methods, devices)
    points = {
        _key(p.place): p for p in (grid.Point(*state, *rest) for state, *rest in combinations)
    }
    rows = {_key(row): row for row in resume()["rows"]}
    waiting = [
        point
        for key, point in points.items()
        if key not in rows
        or (
            checking and not checking.is_met_by(rows[key]) if rows[key]["status"] == "ok" else retry
        )
    ]

    def save(*, with_plots: bool) -> None:
        """Merge this run's rows with those in the folder, which another sweep may be adding to."""
        with locked(folder):
            saved = resume()
            if noted := [*saved.get("caveats", []), *caveats]:
                saved["caveats"] = list(dict.fromkeys(noted))
            listed = _merged(saved["rows"], {key: rows.get(key) for key in points})
            files = {
                "sweep.json": json_text(saved | {"rows": listed}),
                "sweep.csv": csv_text(
                    COLUMNS
                    + VERIFIED * any("noise" in row for row in listed)
                    + MEASURED * any("measurement" in row for row in listed),
                    listed,
                ),
            }
            write_folder(
                folder, {**files, **(plots.draw(listed) if with_plots else {})}, kind=_KIND
            )

    evaluate = partial(grid.evaluate, applying, METHODS.added, checking)
    progress(f"{len(waiting)} points to run", 0)
    for done, (point, outcome) in enumerate(_outcomes(waiting, evaluate, workers, cluster), 1):
        rows[_key(point.place)] = plain(
            point.place | grid.keep_circuit(Path(folder), point, outcome)
        )
        save(with_plots=False)
        progress(f"{done} of {len(waiting)} points", done / len(waiting))
    save(with_plots=True)
    return [rows[key] for key in points]


def load_sweep(folder: Location) -> list[Row]:
    """The rows that a sweep has saved so far.

    Args:
        folder: The sweep's folder.
    """
    return list(_read(Path(folder) / "sweep.json")["rows"])


def saved_caveats(folder: Location) -> list[str]:
    """What was set aside or assumed in reading the inputs of the sweep in `folder`."""
    return list(_read(Path(folder) / "sweep.json").get("caveats", []))


def _merged(saved: Sequence[Row], own: Mapping[tuple[Any, ...], Row | None]) -> list[Row]:
    """Other runs' rows, then this run's in the grid's order. No failure replaces a success."""
    others = {_key(row): row for row in saved}
    merged = []
    for key, row in own.items():
        if versions := list(filter(None, (row, others.pop(key, None)))):
            merged.append(min(versions, key=lambda version: version["status"] != "ok"))
    return [*others.values(), *merged]


def _outcomes(
    points: Sequence[grid.Point],
    evaluate: Callable[[grid.Point | None], Row],
    workers: int | None,
    cluster: str | None,
) -> Iterator[tuple[grid.Point, Row]]:
    """Each point with its figures, as it ends, even if some point kills its process."""
    waiting = dict(enumerate(points))
    while waiting:
        batch = list(waiting)
        try:
            tasks = run_tasks(evaluate, list(waiting.values()), workers=workers, cluster=cluster)
            for index, outcome in tasks:
                yield waiting.pop(batch[index]), outcome
        except WorkerLostError as lost:
            # Another point may have killed the worker, so the suspect runs alone. The empty second
            # task keeps it out of this process.
            suspect = waiting.pop(min(waiting) if lost.task is None else batch[lost.task])
            try:
                outcome = dict(run_tasks(evaluate, [suspect, None], workers=2, cluster=cluster))[0]
            except WorkerLostError:
                outcome = failed_row("failed", "Its process died, most likely for lack of memory.")
            yield suspect, outcome


def _numbers(axis: Any) -> Any:
    if isinstance(axis, list | tuple):
        return [_numbers(value) for value in axis]
    return axis.tolist() if hasattr(axis, "tolist") else axis


def _check_axes(sources: Sequence[object], sizes: Sequence[int], **axes: Sequence[Any]) -> None:
    """Refuse a value that is wrong in itself. A combination that cannot work is only a row."""
    for name, values in {"hamiltonians": sources, **axes}.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or len(values) == 0:
            raise InputError(f"A sweep needs a list of {name}, with at least one in it.")
    if isinstance(sizes, str) or not hasattr(sizes, "__len__"):
        raise InputError(f"A sweep takes a list of sizes, not {sizes!r}.")
    for beta in axes["betas"]:
        if beta != math.inf:
            check_beta(beta)
    for epsilon in axes["epsilons"]:
        Options(epsilon=epsilon)
    for method in axes["methods"]:
        Options.from_keywords({"method": method})
    total = len(sources) * max(len(sizes), 1) * math.prod(map(len, axes.values()))
    if total > MAX_POINTS:
        raise LimitError(
            f"The sweep has {total:,} points, over the limit of {MAX_POINTS:,}. Split it."
        )


def _settings(applying: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """The options that points share, with the defaults filled in."""
    given = {name: value for options in applying.values() for name, value in options.items()}
    settings = {
        field.name: field.default if given.get(field.name) is None else given[field.name]
        for field in fields(Options)
        if field.name
        not in (*AXES, "exclude", "sampler", "progress", "pipeline", "workers", "cluster")
    }
    if given.get("budget"):
        settings["budget"] = asdict(given["budget"])
    return {name: plain(value) for name, value in settings.items()}


def _resume(folder: Path, settings: Mapping[str, Any], contents: Mapping[str, str]) -> Row:
    """What sweep.json holds so far, if this run can be added to it."""
    path = folder / "sweep.json"
    fresh: Row = {"format_version": SWEEP_VERSION, "settings": settings, "contents": {}, "rows": []}
    saved = _read(path) if path.exists() else fresh
    for name, value in settings.items():
        # A setting that is newer than the folder had its default.
        if (earlier := saved["settings"].get(name, getattr(Options, name))) != value:
            raise InputError(
                f"The sweep in {folder} has {name} = {earlier}, and this one has {value}. "
                "Use the same settings, or another folder."
            )
    for name, digest in contents.items():
        if saved["contents"].get(name, digest) != digest:
            raise InputError(f"The sweep in {folder} was run on a different {name}. {_REMEDY}")
    return saved | {"contents": {**saved["contents"], **contents}}


def _read(path: Path) -> Row:
    document = read_document(path, SWEEP_VERSION, remedy=_REMEDY)
    match document:
        case {"settings": dict(), "contents": dict(), "rows": list(rows)}:
            if all(isinstance(row, dict) and row.keys() >= set(COLUMNS) for row in rows):
                return document
    raise InputError(f"{path} is damaged: it lacks its settings or parts of its rows. {_REMEDY}")


def _key(row: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(row[axis] for axis in AXES)
