"""Writing a folder whole or not at all, and never over a file that someone else wrote.

A manifest in the folder gives the SHA-256 of each file that we wrote. Only a regular file that
still has its listed digest is ever replaced or removed.
"""

import errno
import hashlib
import os
import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from dbtfd_compile.errors import InputError
from dbtfd_compile.storage.documents import json_text, read_document

Content: TypeAlias = str | bytes | Iterable[str]
"""A file's text or bytes, or its text in pieces so that a large file is never held in memory."""

Location: TypeAlias = str | os.PathLike[str]

MANIFEST = "dbtfd-manifest.json"
MANIFEST_VERSION = 1
_LOCK = ".dbtfd.lock"
_NO_LOCKS = (errno.ENOLCK, errno.EOPNOTSUPP, 524)  # The last is Linux's own ENOTSUPP.

_Entries: TypeAlias = dict[str, dict[str, Any]]


def check_folder(folder: Location, names: Collection[str], *, kind: str) -> None:
    """Raise now the `InputError` that `write_folder` would raise for files with these names."""
    path = Path(folder)
    with _explained(path):
        try:
            if path.is_dir():
                _check_ours(path, names, kind)
        except InputError:
            if not (path / _LOCK).exists():  # A mere check leaves no file behind.
                raise
            with locked(path):  # A writer may have been halfway.
                _check_ours(path, names, kind)
        with _staging(path):
            pass


def write_folder(
    folder: Location, files: Mapping[str, Content], *, kind: str, keep: bool = False
) -> Path:
    """Write all of `files` into `folder`, which is made if need be, or none of them.

    Args:
        folder: Where to write. Other people's files in it are left alone.
        files: The content of each file, by plain file name.
        kind: What the files are, such as `circuit` or `sweep`. Kinds can share a folder.
        keep: Leave earlier files of this kind that are not among `files`, which otherwise go.
    """
    path = Path(folder)
    with _explained(path), _staging(path) as stage:
        entries: _Entries = {
            name: {"kind": kind, "sha256": [_write(stage / name, content)]}
            for name, content in files.items()
        }
        if path.is_dir() or not _became_folder(stage, path, entries):
            with locked(path):
                _move_in(stage, path, entries, kind, keep)
    return path


@contextmanager
def locked(folder: Location) -> Iterator[None]:
    """Keep other threads and processes from writing to a folder, which is made if need be.

    Hold it from reading a file until writing it back. It can be nested. A network file system
    that has no locks is written to without one. The lock's file stays: if it were removed, a
    process that waits on NFS would lock the old file, and the next to come a new one.
    """
    from filelock import FileLock

    path = Path(folder)
    with _explained(path):
        path.mkdir(parents=True, exist_ok=True)
        mode = path.stat().st_mode & 0o666  # Whoever may write to the folder may lock it.
        lock = FileLock(path.resolve() / _LOCK, mode=mode, is_singleton=True)
        try:
            lock.acquire()
        except OSError as error:
            if error.errno not in _NO_LOCKS:
                raise
    try:
        yield
    finally:
        lock.release()


def was_interrupted(folder: Path, *, kind: str) -> bool:
    """Whether a process was killed while it was moving files of this kind into place."""

    def is_moving() -> bool:
        with suppress(InputError):
            entries = _read_manifest(folder).values()
            return any(entry["kind"] == kind and "moving" in entry for entry in entries)
        return False

    if is_moving():
        with suppress(InputError), locked(folder):  # The process may still be at it.
            return is_moving()
    return is_moving()


def changed_files(folder: Path, names: Iterable[str]) -> list[str]:
    """Those of these files whose content is not what the manifest says, if there is one."""
    with suppress(InputError, OSError):
        entries = _read_manifest(folder)
        listed = (name for name in names if name in entries and (folder / name).is_file())
        return [name for name in listed if digest(folder / name) not in entries[name]["sha256"]]
    return []


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _became_folder(stage: Path, folder: Path, entries: _Entries) -> bool:
    """Rename the stage to `folder`, unless another process has made that in the meantime."""
    _write(stage / MANIFEST, _manifest(entries))
    folder.parent.mkdir(parents=True, exist_ok=True)
    try:
        stage.rename(folder)
    except OSError:
        if not folder.is_dir():
            raise
        (stage / MANIFEST).unlink()
        return False
    return True


def _move_in(stage: Path, folder: Path, new: _Entries, kind: str, keep: bool) -> None:
    """Move staged files into an existing folder, and put the old ones back if that fails."""
    old = _check_ours(folder, new, kind)
    dropped = [n for n in old if old[n]["kind"] == kind and n not in new and not keep]
    stale = [name for name in dropped if _is_unchanged(folder / name, old[name])]
    # While files move, both versions count as ours, so a kill never locks us out of the folder.
    moving = {
        name: entry | {"sha256": entry["sha256"] + old.get(name, entry)["sha256"], "moving": True}
        for name, entry in new.items()
    }
    backup = Path(tempfile.mkdtemp(dir=stage))
    touched = [*new, *stale, MANIFEST]
    for name in touched:
        if (folder / name).exists():
            _duplicate(folder / name, backup / name)
    try:
        _replace_manifest(stage, folder, old | moving)
        for name in stale:
            (folder / name).unlink()
        for name in new:
            os.replace(stage / name, folder / name)
        _replace_manifest(stage, folder, {n: e for n, e in old.items() if n not in dropped} | new)
    except BaseException:
        for name in touched:
            if (backup / name).exists():
                os.replace(backup / name, folder / name)
            else:
                (folder / name).unlink(missing_ok=True)
        raise


def _check_ours(folder: Path, names: Iterable[str], kind: str) -> _Entries:
    """The manifest's entries, if each of `names` is free or is our own unchanged file."""
    entries = _read_manifest(folder)
    for name in names:
        path, entry = folder / name, entries.get(name)
        if not os.path.lexists(path):
            continue
        if entry is None:
            fault = "was not written by dbtfd"
        elif entry["kind"] != kind:
            fault = f"belongs to the {entry['kind']} saved there"
        elif not _is_unchanged(path, entry):
            fault = "has been changed since dbtfd wrote it"
        else:
            continue
        raise InputError(
            f"{path} {fault}, so it will not be replaced. Move it, or choose another folder."
        )
    return entries


def _is_unchanged(path: Path, entry: Mapping[str, Any]) -> bool:
    return path.is_file() and not path.is_symlink() and digest(path) in entry["sha256"]


def _read_manifest(folder: Path) -> _Entries:
    path = folder / MANIFEST
    if not os.path.lexists(path):
        return {}
    remedy = "Choose another folder."
    entries = read_document(path, MANIFEST_VERSION, remedy=remedy).get("files")
    if (
        path.is_symlink()
        or not isinstance(entries, dict)
        or not all(map(_is_entry, entries.items()))
    ):
        raise InputError(f"{path} is not a list of files that dbtfd wrote. {remedy}")
    return entries


def _is_entry(item: tuple[str, object]) -> bool:
    match item:
        case name, {"kind": str(), "sha256": list()}:
            return name == Path(name).name
    return False


def _manifest(entries: _Entries) -> str:
    return json_text({"format_version": MANIFEST_VERSION, "files": entries})


def _replace_manifest(stage: Path, folder: Path, entries: _Entries) -> None:
    _write(stage / MANIFEST, _manifest(entries))
    os.replace(stage / MANIFEST, folder / MANIFEST)


def _write(path: Path, content: Content) -> str:
    """Write a new file through to the disk, and return its digest."""
    checksum = hashlib.sha256()
    pieces: Iterable[str | bytes] = [content] if isinstance(content, str | bytes) else content
    with path.open("xb") as file:
        for piece in pieces:
            data = piece if isinstance(piece, bytes) else piece.encode(errors="backslashreplace")
            checksum.update(data)
            file.write(data)
        file.flush()
        os.fsync(file.fileno())
    return checksum.hexdigest()


def _duplicate(source: Path, destination: Path) -> None:
    try:
        os.link(source, destination)
    except OSError:  # Not every file system has hard links.
        shutil.copy2(source, destination)


@contextmanager
def _staging(folder: Path) -> Iterator[Path]:
    """An empty scratch folder on the file system of `folder`, so that moves from it are atomic."""
    base = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not base.is_dir():
        raise InputError(f"Cannot write to {folder}: {base} is not a folder. Choose another.")
    with tempfile.TemporaryDirectory(prefix=".dbtfd-", dir=base) as scratch:
        # Making the missing names here shows that the file system accepts them.
        stage = Path(scratch, "new", *(p for p in folder.relative_to(base).parts if p != ".."))
        stage.mkdir(parents=True)
        yield stage


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"Cannot write to {folder}: {cause}. Choose another folder.") from error
