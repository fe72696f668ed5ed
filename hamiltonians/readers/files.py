"""Open a file or standard input, unpack it, and choose its reader by its content."""

import io
import os
import re
import sys
from functools import partial
from pathlib import Path
from typing import IO

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.operators import Operator, with_note
from dbtfd_compile.hamiltonians.pauli_transform import matrix_terms
from dbtfd_compile.hamiltonians.readers import archives, hdf5, matrix_files, workbooks
from dbtfd_compile.hamiltonians.readers.decoding import at, quoted
from dbtfd_compile.hamiltonians.readers.text_formats import read_text

MAX_NESTED_ARCHIVES = 3


def locate(text: str) -> tuple[Path, str | None] | None:
    """The file that `path` or `path:KEY` names, and the key. Either may hold a colon."""
    text = os.path.expanduser(text)
    if os.path.exists(text):
        return Path(text), None
    for colon in reversed([match.start() for match in re.finditer(":", text[:5000])]):
        if os.path.isfile(text[:colon]):
            return Path(text[:colon]), text[colon + 1 :] or None
    return None


def read_file(path: Path, key: str | None, label_order: str) -> Operator:
    """The operator in a file of any format. `key` picks one of several."""
    name = str(path) if str(path).isprintable() else repr(str(path))
    try:
        with at(name), path.open("rb") as stream:
            return _read(stream if path.is_file() else _in_memory(stream), key, label_order)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give a readable file.") from None


def read_stdin(label_order: str) -> Operator:
    """The operator that is piped in, in any format."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Pipe a file in, or give its path.")
    with at("standard input"):
        stream = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
        return _read(_in_memory(stream), None, label_order)


def _in_memory(stream: IO[bytes]) -> io.BytesIO:
    content = io.BytesIO()
    while chunk := stream.read(2**20):
        limits.check_bytes(content.tell() + len(chunk))
        content.write(chunk)
    return content


def _read(stream: IO[bytes], key: str | None, label_order: str, depth: int = 0) -> Operator:
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    start = stream.read(8)
    stream.seek(0)
    if start.startswith(hdf5.SIGNATURE):  # Only the dataset that is read counts against the limit.
        return hdf5.read_hdf5(stream, key, partial(read_text, label_order=label_order))
    if depth > MAX_NESTED_ARCHIVES:
        raise InputError(f"Archives are nested over {MAX_NESTED_ARCHIVES} deep. Unpack them first.")
    if start.startswith(archives.ZIP):
        return _read_zip(stream, key, label_order, depth)
    if compressed := archives.decompressor(start):
        with archives.unpacked(lambda: compressed(stream)) as content:
            return _read(content, key, label_order, depth + 1)
    limits.check_bytes(size)
    if not start.startswith(matrix_files.NPY):
        return read_text(stream.read(), key, label_order)
    if key is not None:
        raise InputError(f"A .npy file has no keys. Leave out {quoted(':' + key)}.")
    return matrix_terms(matrix_files.load_array(stream), "NumPy matrix")


def _read_zip(stream: IO[bytes], key: str | None, label_order: str, depth: int) -> Operator:
    with archives.opened_zip(stream) as archive:
        names = archives.members(archive)
        is_workbook = workbooks.WORKBOOK_PART in names
        if is_workbook or (names and all(name.endswith(".npy") for name in names)):
            # These are read whole. `zipfile` gives no more of a file than it declares.
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            if is_workbook:
                return workbooks.read_workbook(stream, key, label_order)
            return matrix_files.read_npz(archive, names, key)
        name, inner_key = archives.choose_member(names, key)
        with at(quoted(name)), archives.unpacked(lambda: archive.open(name)) as content:
            operator = _read(content, inner_key, label_order, depth + 1)
    return with_note(operator, "not_applied", *(quoted(n) for n in names if n != name))
