"""Compressed files and zip archives. Nothing is written under a name that an archive gives."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.readers import hdf5
from dbtfd_compile.hamiltonians.readers.decoding import only_one, quoted

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
"""What the standard library raises for an archive that is damaged, cut short or encrypted."""

_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_CHUNK = 2**20
_SYSTEM_FILE = re.compile(r"__MACOSX/.*|(?:.*/)?(?:\.DS_Store|Thumbs\.db)|.*/")
_DOCUMENT = re.compile(r"(?:.*/)?(?:readme|licen[cs]e|citation)[^/]*", re.IGNORECASE)


def decompressor(start: bytes) -> Callable[[IO[bytes]], Any] | None:
    """What opens a stream that begins with these bytes, if it is gzip, bzip2 or xz."""
    return next((opener for mark, opener in _DECOMPRESSORS.items() if start.startswith(mark)), None)


@contextmanager
def unpacked(open_packed: Callable[[], IO[bytes]]) -> Iterator[IO[bytes]]:
    """The content in a temporary file. Its size is checked as it grows, whatever was declared."""
    with tempfile.SpooledTemporaryFile(max_size=16 * _CHUNK) as content:
        try:
            with open_packed() as packed:
                chunk = packed.read(_CHUNK)
                is_hdf5 = chunk.startswith(hdf5.SIGNATURE)
                while chunk:
                    limits.check_unpacked(content.tell() + len(chunk), is_hdf5=is_hdf5)
                    content.write(chunk)
                    chunk = packed.read(_CHUNK)
        except DAMAGE as error:
            raise _damaged(error) from None
        yield content


def opened_zip(stream: IO[bytes]) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(stream)
    except (*DAMAGE, ValueError) as error:
        raise _damaged(error) from None


def members(archive: zipfile.ZipFile) -> list[str]:
    """The names of the files, less folders and what an operating system adds."""
    names = [name for name in archive.namelist() if not _SYSTEM_FILE.fullmatch(name)]
    if len(set(names)) < len(names):
        raise InputError("The archive holds two files of the same name. Pack it again.")
    return names


def choose_member(names: list[str], key: str | None) -> tuple[str, str | None]:
    """The file that `FILE` or `FILE:KEY` names, or else the only one; and the key within it."""
    if "META-INF/manifest.xml" in names and "content.xml" in names:
        raise InputError("The input is an OpenDocument file. Save it as .xlsx or CSV.")
    for name in names if key else ():
        if key == name or str(key).startswith(name + ":"):
            return name, str(key)[len(name) + 1 :] or None
    candidates = [name for name in names if not _DOCUMENT.fullmatch(name)]
    if not candidates:
        raise InputError("The archive holds no Hamiltonian. Pack the file again.")
    return only_one([] if key and candidates[1:] else candidates, "file", key, names), key


def _damaged(error: Exception) -> InputError:
    return InputError(
        f"The compressed file cannot be unpacked ({quoted(error)}). Fetch it again, or save the "
        "terms as text or CSV."
    )
