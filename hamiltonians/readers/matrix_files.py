"""Matrices as NumPy, SciPy and Matrix Market save them. Nothing is unpickled."""

import io
import math
import re
import zipfile
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_bytes
from dbtfd_compile.hamiltonians.operators import Operator, with_note
from dbtfd_compile.hamiltonians.pauli_transform import matrix_qubits, matrix_terms
from dbtfd_compile.hamiltonians.readers.archives import DAMAGE
from dbtfd_compile.hamiltonians.readers.decoding import filled_lines, only_one, quoted
from dbtfd_compile.hamiltonians.readers.names import role

NPY = b"\x93NUMPY"
MATRIX_MARKET = re.compile(r"\s*%%?MatrixMarket\b", re.IGNORECASE)

_BANNER = re.compile(
    r"%%?MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|complex|pattern)\s+"
    r"(general|symmetric|hermitian|skew-symmetric)",
    re.IGNORECASE,
)
_INDEX = r"[0-9]{1,18}"
_DECIMAL = r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
_VALUES = {"integer": [r"[-+]?" + _INDEX], "complex": [_DECIMAL] * 2, "pattern": []}


def load_array(stream: IO[bytes]) -> Any:
    """The array in a .npy file, whose declared size is checked before the memory is taken."""
    from numpy.lib import format as npy

    try:
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
        check_bytes(math.prod(shape) * dtype.itemsize)
        stream.seek(0)
        return npy.read_array(stream, allow_pickle=False)
    except InputError:
        raise
    except Exception:  # NumPy passes on whatever Python's parser raises for a damaged header.
        raise InputError(
            "The array is damaged, or holds objects, which only unpickling could load. Save an "
            "array of numbers, or use scipy.sparse.save_npz."
        ) from None


def read_npz(archive: zipfile.ZipFile, names: list[str], key: str | None) -> Operator:
    """The matrix from `scipy.sparse.save_npz`, or the one from `numpy.savez` that `key` names."""
    try:
        arrays = {n.removesuffix(".npy"): load_array(io.BytesIO(archive.read(n))) for n in names}
    except DAMAGE as error:
        raise InputError(f"The .npz file is damaged ({quoted(error)}). Save it again.") from None
    if {"format", "shape", "data"} <= arrays.keys() and key is None:
        return matrix_terms(_sparse(archive.fp, arrays), "SciPy sparse matrix")
    if key is not None:
        chosen = [name for name in arrays if name == key.removesuffix(".npy")]
    else:
        parts = [
            name for name, array in arrays.items() if array.ndim == 2 or role(name) == "constant"
        ]
        chosen = parts or list(arrays)
    operator = matrix_terms(arrays.pop(only_one(chosen, "array", key, arrays)), "NumPy matrix")
    return with_note(operator, "not_applied", *(f"the array {quoted(name)}" for name in arrays))


def _sparse(stream: Any, arrays: dict[str, Any]) -> Any:
    from scipy import sparse

    try:
        matrix_qubits(tuple(map(int, arrays["shape"])), is_sparse=True)
        stream.seek(0)
        matrix = sparse.load_npz(stream)
        if hasattr(matrix, "check_format"):  # SciPy trusts the indices unless it is asked.
            matrix.check_format(full_check=True)
    except InputError:
        raise
    except (*DAMAGE, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The sparse matrix is damaged ({quoted(error)}). Save it with scipy.sparse.save_npz."
        ) from None
    return matrix


def read_matrix_market(text: str) -> Operator:
    """The matrix in a .mtx file."""
    from scipy.io import mmread

    (number, _, first), *lines = filled_lines(text)
    if not (banner := _BANNER.fullmatch(first.strip())):
        raise InputError(
            f"line {number}: Cannot read {quoted(first)}. Write a line such as "
            "%%MatrixMarket matrix coordinate real symmetric."
        )
    layout, field, symmetry = (word.lower() for word in banner.groups())
    is_sparse = layout == "coordinate"
    rows = [(n, line.strip()) for n, _, line in lines if not line.lstrip().startswith("%")]
    # SciPy reads a number as far as it goes, and passes over the rest of the line.
    _check_rows(rows[:1] or [(number, "")], [_INDEX] * (2 + is_sparse), "the matrix's size")
    _check_rows(rows[1:], [_INDEX] * 2 * is_sparse + _VALUES.get(field, [_DECIMAL]), "an entry")
    height, width, *count = map(int, rows[0][1].split())
    matrix_qubits((height, width), is_sparse=is_sparse)
    triangle = height * (height + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    expected = count[0] if is_sparse else height * width if symmetry == "general" else triangle
    if expected != len(rows) - 1:
        raise InputError(
            f"line {rows[0][0]}: The matrix should have {expected:,} entries, and the file has "
            f"{len(rows) - 1:,}. Save it again."
        )
    cleaned = [f"%%MatrixMarket matrix {layout} {field} {symmetry}"]
    cleaned += [re.sub(r"(?<![eE])\+", "", row) if "+" in row else row for _, row in rows]
    try:
        matrix = mmread(io.BytesIO("\n".join([*cleaned, ""]).encode()))
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"The matrix is damaged ({quoted(error)}). Save it again.") from None
    if is_sparse and symmetry != "general" and matrix.tocsr().nnz < matrix.nnz:
        raise InputError(
            f"The matrix is {symmetry}, and lists an entry twice or with its mirror image. "
            "List one triangle, or call it general."
        )
    return matrix_terms(matrix, "Matrix Market matrix")


def _check_rows(rows: list[tuple[int, str]], fields: list[str], what: str) -> None:
    form = re.compile(r"\s++".join(fields))
    for number, row in rows:
        if not form.fullmatch(row):
            raise InputError(
                f"line {number}: Cannot read {quoted(row)} as {what}. "
                f"Write {len(fields)} plain numbers, parted by spaces."
            )
