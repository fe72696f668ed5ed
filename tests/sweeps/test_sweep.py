import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.errors import InputError
from dbtfd_compile.sweeps import grid, load_sweep, plots, sweep

SAMPLES = sorted((Path(__file__).parents[1] / "samples").glob("sweep-v*"))
QUICK = {"epsilons": [0.1], "targets": ["line:5"], "workers": 1}


@pytest.fixture
def calls(monkeypatch):
    """The β of each point that runs. Pictures, which are slow, are left out."""
    seen, estimate_row = [], grid.estimate_row

    def spy(hamiltonian, beta, target, options):
        seen.append(beta)
        return estimate_row(hamiltonian, beta, target, options)

    monkeypatch.setattr(grid, "estimate_row", spy)
    monkeypatch.setattr(plots, "draw", lambda rows: {})
    return seen


def table(folder):
    with (folder / "sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_rows_csv_and_plots(tmp_path):
    rows = sweep("tfim:h=2", sizes=[1, 2, 3, 0], betas=[0.3], folder=tmp_path, **QUICK)
    assert [row["status"] for row in rows] == ["ok", "ok", "too_small", "refused"]
    (report,) = db.estimate("tfim:n=2,h=2", beta=0.3, epsilon=0.1, targets=["line:5"])
    assert rows[1]["two_qubit_gates"] == report["resources"]["two_qubit_gates"]
    assert table(tmp_path)[1]["error"] == repr(report["error"]["total"])
    assert load_sweep(tmp_path) == rows
    assert {p.name for p in tmp_path.glob("*.png")} == {"by_system_qubits.png"}


def test_pictures_take_any_name_and_need_no_numerical_axis():
    row = load_sweep(SAMPLES[-1])[0]
    rows = [row | {"source": r"$\oops$", "target": name} for name in ("_a", "$b^$")]
    assert plots.draw(rows)["by_point.png"].startswith(b"\x89PNG")


def test_resumes_where_it_was_stopped(tmp_path, calls):
    def stop_after_two(task, share):
        if len(calls) == 2:
            raise KeyboardInterrupt

    request = {"betas": [0.1, 0.2, 0.3], **QUICK}
    with pytest.raises(KeyboardInterrupt):
        sweep("tfim:n=1", folder=tmp_path / "a", progress=stop_after_two, **request)
    assert len(table(tmp_path / "a")) == 2
    resumed = sweep("tfim:n=1", folder=tmp_path / "a", seed=0, **request)
    assert calls == [0.1, 0.2, 0.3]
    assert resumed == sweep("tfim:n=1", folder=tmp_path / "b", **request)


def test_a_failed_point_is_recorded_and_can_be_retried(tmp_path, calls, monkeypatch):
    request = {"betas": [0.1, 0.2], "folder": tmp_path, **QUICK}
    working = grid.estimate_row
    monkeypatch.setattr(
        grid,
        "estimate_row",
        lambda h, beta, *rest: 1 / 0 if beta == 0.1 else working(h, beta, *rest),
    )
    first, second = sweep("tfim:n=1", **request)
    assert (first["status"], second["status"]) == ("failed", "ok")
    assert "division by zero" in first["message"]
    monkeypatch.setattr(grid, "estimate_row", working)
    assert sweep("tfim:n=1", **request) == [first, second]
    assert sweep("tfim:n=1", retry=True, **request)[0]["status"] == "ok"
    assert calls == [0.2, 0.1]


class Deadly(float):
    """An ε that kills the worker which unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_point_that_kills_its_worker_does_not_stop_the_rest(tmp_path, calls):
    request = {**QUICK, "epsilons": [Deadly(0.2), 0.1], "workers": 2}
    rows = sweep("tfim:n=1", betas=[0.1], folder=tmp_path, **request)
    assert [row["status"] for row in rows] == ["failed", "ok"]


def test_a_cluster_gives_the_same_rows(tmp_path, calls):
    distributed = pytest.importorskip("distributed")
    request = {"betas": [0.1, 0.2], **QUICK}
    with distributed.LocalCluster(
        host="127.0.0.1",
        protocol="tcp",
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        dashboard_address=None,
    ) as cluster:
        rows = sweep(
            "tfim:n=1", folder=tmp_path / "a", cluster=cluster.scheduler_address, **request
        )
    assert rows == sweep("tfim:n=1", folder=tmp_path / "b", **request)


def test_options_go_to_the_methods_that_take_them(tmp_path, calls):
    request = {"betas": [0.2], "folder": tmp_path, "steps": 1, **QUICK}
    with pytest.raises(InputError, match="takes no steps"):
        sweep("tfim:n=1", methods=["tuned"], **request)
    assert [r["status"] for r in sweep("tfim:n=1", methods=["tuned", "poly"], **request)] == [
        "ok"
    ] * 2


def test_refuses_to_mix_settings_or_contents(tmp_path, calls, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("=h.txt").write_text("1.0 Z0\n")
    request = {"betas": [0.1], "folder": "out", **QUICK}
    sweep("=h.txt", **request)
    before = table(Path("out"))
    assert before[0]["hamiltonian"] == "'=h.txt"
    with pytest.raises(InputError, match="goal = tfd"):
        sweep("=h.txt", goal="gibbs", **request)
    with pytest.raises(InputError, match="different target"):
        sweep("=h.txt", exclude=[4], **request)
    Path("=h.txt").write_text("2.0 Z0\n")
    with pytest.raises(InputError, match="different Hamiltonian"):
        sweep("=h.txt", **request)
    assert table(Path("out")) == before


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
def test_the_sample_of_each_version_opens_whole_and_grows(sample, tmp_path, calls):
    saved = load_sweep(sample)
    assert [(row["system_qubits"], row["status"]) for row in saved] == [(2, "ok"), (3, "too_small")]
    folder = Path(shutil.copytree(sample, tmp_path / "copy"))
    sweep("tfim", sizes=[2], betas=[0.5, 0.1], folder=folder, **QUICK)
    assert calls == [0.1]
    assert all(row in load_sweep(folder) for row in saved)


@pytest.mark.parametrize(
    ("change", "fault"), [({"format_version": 2}, "Upgrade"), ({"rows": [{}]}, "damaged")]
)
def test_a_newer_or_damaged_sweep_says_which(tmp_path, change, fault):
    document = json.loads((SAMPLES[-1] / "sweep.json").read_text())
    (tmp_path / "sweep.json").write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=fault):
        load_sweep(tmp_path)


def test_a_budget_is_one_of_the_saved_settings(tmp_path, calls):
    request = {"betas": [0.1], "folder": tmp_path, **QUICK}
    rows = sweep("tfim:n=1", budget=db.SearchBudget(effort=0.1), **request)
    assert sweep("tfim:n=1", budget=db.SearchBudget(effort=0.1), **request) == rows
    assert calls == [0.1]
    with pytest.raises(InputError, match="has budget = "):
        sweep("tfim:n=1", budget=db.SearchBudget(effort=0.2), **request)


def test_numpy_axes_run_and_resume(tmp_path, calls):
    axes = {"sizes": np.arange(1, 3), "betas": np.array([0.1]), "epsilons": [np.float32(0.1)]}
    rows = sweep("tfim", folder=tmp_path, **QUICK | axes)
    assert [row["hamiltonian"] for row in rows] == ["tfim:n=1", "tfim:n=2"]
    assert sweep("tfim", folder=tmp_path, **QUICK | axes) == rows
    assert calls == [0.1, 0.1]
    with pytest.raises(InputError, match="list of sizes"):
        sweep("tfim", folder=tmp_path, **QUICK | axes | {"sizes": 2})
