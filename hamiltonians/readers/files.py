"""Open a file or standard input, and choose its reader by its content."""

import gc
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.operators import Operator
from dbtfd_compile.hamiltonians.readers import fcidump, hdf5, titles
from dbtfd_compile.hamiltonians.readers.cirq_json import read_cirq_json
from dbtfd_compile.hamiltonians.readers.decoding import (
    decode,
    placed,
    quoted,
    without_comments,
)
from dbtfd_compile.hamiltonians.readers.expressions import read_alternating, read_expression
from dbtfd_compile.hamiltonians.readers.literals import parse_literal
from dbtfd_compile.hamiltonians.readers.records import read_records
from dbtfd_compile.hamiltonians.readers.tables import find_table, read_table
from dbtfd_compile.hamiltonians.readers.terms import TermSum

_STATED_WIDTH = re.compile(
    r"^[ \t]*#[ \t]*(?:n_?|num_)?qubits[ \t]*[:=][ \t]*([0-9]{1,30})[ \t,;]*$",
    re.IGNORECASE | re.MULTILINE,
)
_TRAILING_SEPARATORS = re.compile(r"(?<![,;])[,;]++[ \t]*+$", re.MULTILINE)
_OBSERVABLE = re.compile(
    r"\s*<SparseObservable with \d+ terms? on (\d{1,30}) qubits?:(.*)>\s*", re.DOTALL
)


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
    name = str(path) if str(path).isprintable() else repr(str(path))
    try:
        with path.open("rb") as stream:
            if stream.peek(8).startswith(hdf5.SIGNATURE) and stream.seekable():
                # Only the dataset that is read counts against the limit.
                return hdf5.read_hdf5(stream, key, lambda data: read_bytes(data, None, label_order))
            limits.check_bytes(os.fstat(stream.fileno()).st_size)
            return _read_stream(stream, key, label_order)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}. Give a readable file.") from None
    except InputError as error:
        raise placed(name, error) from None


def read_stdin(label_order: str) -> Operator:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("Nothing is piped to standard input. Pipe a file in, or give its path.")
    try:
        stream = getattr(sys.stdin, "buffer", None) or io.BytesIO(sys.stdin.read().encode())
        return _read_stream(stream, None, label_order)
    except InputError as error:
        raise placed("standard input", error) from None


def _read_stream(stream: BinaryIO, key: str | None, label_order: str) -> Operator:
    content = io.BytesIO()
    while chunk := stream.read(2**20):
        limits.check_bytes(content.tell() + len(chunk))
        content.write(chunk)
    data = content.getvalue()
    if data.startswith(hdf5.SIGNATURE):
        return hdf5.read_hdf5(content, key, lambda text: read_bytes(text, None, label_order))
    return read_bytes(data, key, label_order)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Reading makes millions of small objects and no cycles, so looking for cycles is wasted."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_collector_paused()
def read_bytes(data: bytes, key: str | None, label_order: str) -> Operator:
    """The operator in any of the text formats."""
    text, encoding = decode(data)
    total = TermSum(label_order)
    if encoding != "utf-8":
        total.notes["encoding"] = encoding
    if stated := _STATED_WIDTH.search(text, 0, 10_000):
        total.state_width(int(stated[1]))
    plain = without_comments(text)
    start = titles.title_end(plain)
    named = titles.NAMED.match(plain, start)
    body_start = named.end() if named else start
    # Blank lines stand in for what is passed over, so that errors give the file's line numbers.
    body = "\n" * plain.count("\n", 0, body_start) + plain[body_start:]
    title = plain[:start]
    if titles.LITERAL.match(body):
        titles.note_title(title, total)
        return total.operator(_read_literal(text, body, key, total))
    if key is not None:
        raise InputError(f"Only HDF5 and JSON files have keys. Leave out {quoted(':' + key)}.")
    if fcidump.START.match(body):
        titles.note_title(title, total)
        molecule = fcidump.read_fcidump(body)
        return replace(molecule, origin={**molecule.origin, **total.notes})
    limits.check_terms(plain.count("\n") // 4)  # A term may take two lines and two blank ones.
    if layout := find_table(plain):
        above = plain.split("\n", layout.first_line)[: layout.first_line - 1]
        titles.check_above_table(above, has_header=layout.header is not None)
        titles.note_title("\n".join(above), total)
        return total.operator(read_table(plain, layout, total))
    titles.note_title(title, total)
    return total.operator(_read_sum(body, total))


def _read_literal(text: str, body: str, key: str | None, total: TermSum) -> str:
    data, format_name = parse_literal(text, body)
    first = data[0] if isinstance(data, list) and data else data
    if isinstance(first, dict) and "cirq_type" in first:
        read_cirq_json(data, total)
        return "Cirq JSON"
    read_records(data, key, total, text=text)
    return format_name


def _read_sum(body: str, total: TermSum) -> str:
    body = _TRAILING_SEPARATORS.sub("", body) if "," in body or ";" in body else body
    if kind := titles.TYPE_LINE.match(body):
        if kind[1].lower() not in ("qubit", "fermion", "ising"):
            raise InputError(f"Cannot map a {kind[1]}Operator. Save a qubit or fermion operator.")
        total.hold_to("fermion" if kind[1].lower() == "fermion" else "indexed")
        body = "\n" * kind[0].count("\n") + body[kind.end() :]
    if observable := _OBSERVABLE.fullmatch(body):
        total.state_width(int(observable[1]))
        read_expression(observable[2].replace(")()", ") I"), total)
        return "Qiskit SparseObservable"
    if read_alternating(body, total):
        return "Pauli terms on alternating lines"
    read_expression(body, total)
    start = body.lstrip()[:2000]
    if "(q(" in start:
        return "printed Cirq sum, which Cirq rounds to three decimals"
    if re.search(r"[XYZI]\(|\) \[I0\]|^\+ \(.*\) \[", start, re.MULTILINE):
        return "PennyLane text"
    return "OpenFermion text" if "[" in start else "Pauli terms"
