import errno
import json
import os
import subprocess
import sys

import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.storage import folders
from dbtfd_compile.storage.folders import MANIFEST, check_folder, was_interrupted, write_folder

OLD = {"a.txt": "old a", "b.txt": "old b", "gone.txt": "old"}
NEW = {"a.txt": "new a", "b.txt": "new b", "c.txt": "new c"}


def snapshot(folder):
    paths = (path for path in folder.iterdir() if path.name != ".dbtfd.lock")
    return {p.name: p.read_bytes() if p.is_file() else None for p in paths}


def texts(folder):
    return {p.name: p.read_text() for p in folder.glob("*.txt")}


def test_makes_parents_and_takes_text_bytes_and_pieces(tmp_path):
    files = {"a.txt": "β", "b.txt": b"b", "c.txt": iter(["c", "d"])}
    folder = write_folder(tmp_path / "x" / "y", files, kind="k")
    assert snapshot(folder).keys() == {*files, MANIFEST}
    assert [(folder / name).read_bytes() for name in files] == ["β".encode(), b"b", b"cd"]
    assert snapshot(tmp_path) == {"x": None}
    assert folder.stat().st_mode == folder.parent.stat().st_mode


def test_writing_again_replaces_ours_and_keeps_the_users(tmp_path):
    write_folder(tmp_path, OLD, kind="k")
    write_folder(tmp_path, {"other.txt": "another kind"}, kind="other")
    (tmp_path / "notes.txt").write_text("mine")
    write_folder(tmp_path, NEW, kind="k")
    assert texts(tmp_path) == {**NEW, "notes.txt": "mine", "other.txt": "another kind"}
    write_folder(tmp_path, {"a.txt": "newer"}, kind="k", keep=True)
    assert texts(tmp_path).items() >= {**NEW, "a.txt": "newer"}.items()


def test_a_stale_file_that_the_user_edited_stays(tmp_path):
    write_folder(tmp_path, OLD, kind="k")
    (tmp_path / "gone.txt").write_text("edited")
    write_folder(tmp_path, NEW, kind="k")
    assert texts(tmp_path) == {**NEW, "gone.txt": "edited"}


def link_to_equal_file(folder):
    (folder / "a.txt").rename(folder / "kept")
    (folder / "a.txt").symlink_to("kept")


@pytest.mark.parametrize(
    ("meddle", "fault"),
    [
        (lambda folder: (folder / "c.txt").write_text("mine"), "not written by dbtfd"),
        (lambda folder: (folder / "c.txt").mkdir(), "not written by dbtfd"),
        (lambda folder: (folder / "c.txt").symlink_to("nowhere"), "not written by dbtfd"),
        (lambda folder: (folder / "a.txt").write_text("edited"), "has been changed"),
        (link_to_equal_file, "has been changed"),
        (lambda folder: write_folder(folder, {"c.txt": ""}, kind="sweep"), "belongs to the sweep"),
        (lambda folder: (folder / MANIFEST).unlink(), "not written by dbtfd"),
        (lambda folder: (folder / MANIFEST).write_text("{"), "damaged"),
        (lambda folder: (folder / MANIFEST).write_text('{"format_version": 2}'), "Upgrade"),
    ],
)
def test_refuses_to_replace_what_is_not_ours(tmp_path, meddle, fault):
    write_folder(tmp_path, OLD, kind="k")
    meddle(tmp_path)
    before = snapshot(tmp_path)
    for attempt in check_folder, write_folder:
        with pytest.raises(InputError, match=fault):
            attempt(tmp_path, NEW, kind="k")
    assert snapshot(tmp_path) == before


def test_a_manifest_cannot_claim_a_file_outside_its_folder(tmp_path):
    outside = tmp_path / "outside.txt"
    outside.write_text("mine")
    folder = write_folder(tmp_path / "out", OLD, kind="k")
    entries = {"../outside.txt": {"kind": "k", "sha256": [folders.digest(outside)]}}
    (folder / MANIFEST).write_text(json.dumps({"format_version": 1, "files": entries}))
    with pytest.raises(InputError, match="not a list of files"):
        write_folder(folder, {}, kind="k")
    assert outside.exists()


@pytest.mark.parametrize("place", ["file", "file/below", "dangling", "new/" + "x" * 300])
def test_refuses_places_that_cannot_be_folders(tmp_path, place):
    (tmp_path / "file").write_text("mine")
    (tmp_path / "dangling").symlink_to("nowhere")
    for attempt in check_folder, write_folder:
        with pytest.raises(InputError, match="Cannot write to"):
            attempt(tmp_path / place, NEW, kind="k")
    assert snapshot(tmp_path) == {"file": b"mine", "dangling": None}


def test_a_link_to_a_folder_is_followed_and_stays_a_link(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to("real")
    write_folder(tmp_path / "link", NEW, kind="k")
    assert (tmp_path / "link").is_symlink()
    assert texts(tmp_path / "real") == NEW


def test_a_full_disk_leaves_no_folder(tmp_path):
    def pieces():
        yield "half"
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        write_folder(tmp_path / "x" / "out", {"a.txt": "a", "b.txt": pieces()}, kind="k")
    assert snapshot(tmp_path) == {}


@pytest.mark.parametrize("failing", range(len(NEW) + 2))
def test_an_interruption_at_any_move_restores_the_old_folder(tmp_path, monkeypatch, failing):
    before = snapshot(write_folder(tmp_path, OLD, kind="k"))
    calls, replace = iter(range(100)), os.replace

    def interrupted(source, destination):
        if next(calls) == failing:
            raise KeyboardInterrupt
        replace(source, destination)

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_folder(tmp_path, NEW, kind="k")
    assert snapshot(tmp_path) == before


def test_a_kill_between_moves_is_noticed_and_the_next_write_mends_it(tmp_path):
    write_folder(tmp_path, OLD, kind="k")
    script = (
        "import os, sys; from dbtfd_compile.storage.folders import write_folder\n"
        "move = os.replace\n"
        "os.replace = lambda a, b: os._exit(9) if b.name == 'b.txt' else move(a, b)\n"
        f"write_folder(sys.argv[1], {NEW!r}, kind='k')"
    )
    assert subprocess.run([sys.executable, "-c", script, tmp_path]).returncode == 9
    assert was_interrupted(tmp_path, kind="k")
    write_folder(tmp_path, OLD, kind="k")
    assert not was_interrupted(tmp_path, kind="k")
    assert texts(tmp_path) == OLD
