"""Several runs that write to one folder at once."""

import errno
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import dbtfd_compile as db
from dbtfd_compile.errors import InputError
from dbtfd_compile.storage import output
from dbtfd_compile.storage.folders import MANIFEST, locked, write_folder
from dbtfd_compile.sweeps import grid, load_sweep, plots, sweep
from dbtfd_compile.sweeps.comparison import failed_row

LOCK = ".dbtfd.lock"
COUNTING = """
import sys
from pathlib import Path
from dbtfd_compile.storage.folders import locked, write_folder
for _ in range(25):
    with locked(sys.argv[1]):
        count = Path(sys.argv[1], "count")
        value = int(count.read_text()) if count.exists() else 0
        write_folder(sys.argv[1], {"count": str(value + 1)}, kind="k")
"""


def test_processes_take_turns(tmp_path):
    command = [sys.executable, "-c", COUNTING, tmp_path / "new"]
    assert [run.wait() for run in [subprocess.Popen(command) for _ in range(3)]] == [0, 0, 0]
    assert (tmp_path / "new" / "count").read_text() == "75"
    assert {path.name for path in (tmp_path / "new").iterdir()} == {"count", MANIFEST, LOCK}


def test_all_holders_lock_the_same_file(tmp_path):
    with locked(tmp_path):
        waiting = (tmp_path / LOCK).open()
    with waiting, locked(tmp_path):
        assert os.path.samestat(os.fstat(waiting.fileno()), (tmp_path / LOCK).stat())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes.")
def test_a_group_that_shares_the_folder_shares_its_lock(tmp_path):
    tmp_path.chmod(0o770)
    write_folder(tmp_path, {"first": "1"}, kind="one")
    assert (tmp_path / LOCK).stat().st_mode & 0o777 == 0o660


def test_a_file_system_with_no_locks_is_still_written_to(tmp_path, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    write_folder(tmp_path, {"first": "1"}, kind="one")
    assert {path.name for path in tmp_path.iterdir()} - {LOCK} == {"first", MANIFEST}


def test_a_folder_that_appears_at_the_last_moment_is_joined(tmp_path, monkeypatch):
    rename = Path.rename

    def overtaken(stage, folder):
        monkeypatch.undo()
        write_folder(folder, {"first": "1"}, kind="one")
        rename(stage, folder)

    monkeypatch.setattr(Path, "rename", overtaken)
    folder = write_folder(tmp_path / "new", {"second": "2"}, kind="two")
    assert json.loads((folder / MANIFEST).read_text())["files"].keys() == {"first", "second"}


@pytest.fixture
def overlapping(tmp_path, monkeypatch):
    """Run a sweep of β = 1 and 2, and within it another of β = 3."""
    monkeypatch.setattr(grid, "evaluate", lambda *_: failed_row("ok", ""))
    monkeypatch.setattr(plots, "draw", lambda rows: {})
    shared = {"folder": tmp_path, "targets": ["line:2"], "workers": 1}

    def run(**second):
        def progress(task, share):
            if share == 0:
                sweep("Z0", betas=[3], **shared, **second)

        return sweep("Z0", betas=[1, 2], progress=progress, **shared)

    return run


def test_two_sweeps_keep_all_their_rows(overlapping, tmp_path):
    assert [row["beta"] for row in overlapping()] == [1, 2]
    assert [row["beta"] for row in load_sweep(tmp_path)] == [3, 1, 2]


def test_two_sweeps_with_other_settings_are_not_mixed(overlapping, tmp_path):
    with pytest.raises(InputError, match="seed = 5"):
        overlapping(seed=5)
    assert [row["beta"] for row in load_sweep(tmp_path)] == [3]


def test_two_verifications_at_once_are_both_kept(tmp_path, monkeypatch):
    folder = shutil.copytree(Path(__file__).parent / "samples" / "circuit-v1", tmp_path / "out")
    tested, result = output.fingerprint(folder), db.load(folder)
    run, noises = db.verify(result).to_json(), {"depolarizing:0.1", "depolarizing:0.2"}
    write = output.write_folder

    def slowly(*arguments, **keywords):
        time.sleep(0.3)
        write(*arguments, **keywords)

    def record(noise):
        output.record_verification(folder, result, run | {"noise": noise}, tested=tested)

    monkeypatch.setattr(output, "write_folder", slowly)
    with ThreadPoolExecutor() as threads:
        list(threads.map(record, noises))
    runs = json.loads((folder / "verification.json").read_text())["runs"]
    assert {run["noise"] for run in runs} == {"none", *noises}
