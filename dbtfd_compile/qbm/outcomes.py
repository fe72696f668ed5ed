"""Measured outcomes as bit strings, from the forms that Cirq, Qiskit and spin codes use."""

import re
from collections import Counter
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import add_note
from dbtfd_compile.hamiltonians.readers.decoding import quoted
from dbtfd_compile.hamiltonians.readers.foreign import is_from

SPIN_NOTE = "the spin +1 is the bit 0 and -1 is the bit 1, as for the eigenvalues of Z"

_HEXADECIMAL = re.compile(r"0x[0-9a-fA-F]{1,30}")
_DECIMAL = re.compile(r"0|[1-9][0-9]{0,20}")


def as_histogram(data: Any) -> Mapping[Any, Any] | None:
    """The counts in a mapping, a `cirq.Result` or a Qiskit `BitArray`; None for anything else."""
    if is_from(data, "cirq", "Result"):
        if len(data.measurements) != 1:
            raise InputError(
                f"The result has {len(data.measurements)} measurement keys. "
                "Give one key's samples, as result.measurements[key]."
            )
        (samples,) = data.measurements.values()
        return Counter("".join(map(str, row)) for row in samples.astype(int).tolist())
    if is_from(data, "qiskit", "BitArray"):
        return dict(data.get_counts())
    if is_from(data, "qiskit", "QuasiDistribution", "ProbDistribution"):
        return dict(data.binary_probabilities())
    return data if isinstance(data, Mapping) else None


def bit_counts(
    histogram: Mapping[Any, Any], n_qubits: int | None, notes: dict[str, str]
) -> dict[str, float]:
    """The counts by bit string, with the bits in the order in which they are written.

    Args:
        histogram: Its keys are bit strings, tuples of bits or spins, or whole numbers.
        n_qubits: The number of bits of whole numbers, which do not tell it.
        notes: Takes what was assumed.
    """
    keys = list(histogram)
    if keys and all(isinstance(key, tuple) for key in keys):
        strings = _from_tuples(keys, notes)
    elif (numbers := _whole_numbers(keys)) is not None:
        strings = _from_numbers(numbers, n_qubits, notes)
    else:
        strings = [key.replace(" ", "") if isinstance(key, str) else key for key in keys]
        if strings != keys:
            add_note(notes, "assumed", "the spaces in a bit string only part its registers")
    counts: dict[str, float] = {}
    for bits, count in zip(strings, histogram.values(), strict=True):
        if not isinstance(bits, str) or not bits or bits.strip("01"):
            raise InputError(f"{quoted(bits)} is not a bit string. Write text such as '0110'.")
        if len(bits) != len(strings[0]):
            raise InputError(
                f"{quoted(bits)} and {quoted(strings[0])} differ in length. Keep any leading zeros."
            )
        if not isinstance(count, Real) or count < 0 or not count < 1e300:
            raise InputError(
                f"The count of {quoted(bits)} is {count!r:.60}. Give a number, 0 or more."
            )
        counts[bits] = counts.get(bits, 0.0) + float(count)
    return counts


def is_qiskit_order(data: object) -> bool:
    """Whether the data is known to come from Qiskit, where qubit 0 is the rightmost bit."""
    keys = list(data) if isinstance(data, Mapping) else []
    return is_from(data, "qiskit") or (bool(keys) and all(map(_is_hexadecimal, keys)))


def rows_as_bits(table: Any, notes: dict[str, str]) -> list[str] | None:
    """Each row of an array as a bit string, if all entries are bits or all are spins ±1."""
    if np.isin(table, (0, 1)).all():
        ones = table == 1
    elif np.isin(table, (-1, 1)).all():
        ones = table == -1
        add_note(notes, "assumed", SPIN_NOTE)
    else:
        return None
    return ["".join("01"[bit] for bit in row) for row in ones.tolist()]


def _is_hexadecimal(key: object) -> bool:
    return isinstance(key, str) and _HEXADECIMAL.fullmatch(key) is not None


def _from_tuples(keys: list[Any], notes: dict[str, str]) -> list[Any]:
    is_table = len(set(map(len, keys))) == 1 and all(isinstance(b, Real) for k in keys for b in k)
    return (rows_as_bits(np.array(keys), notes) if is_table else None) or keys


def _whole_numbers(keys: list[Any]) -> list[int] | None:
    """The keys as numbers, if they are those of Cirq's `histogram` or of Qiskit's raw counts."""
    if not keys:
        return None
    if all(isinstance(key, Integral) and int(key) >= 0 for key in keys):
        return [int(key) for key in keys]
    if all(map(_is_hexadecimal, keys)):
        return [int(key, 16) for key in keys]
    if not all(isinstance(key, str) and _DECIMAL.fullmatch(key) for key in keys):
        return None
    # JSON turns a number into text. One odd key among strings of one length is a damaged string.
    odd = sum(bool(key.strip("01")) for key in keys)
    is_damaged = odd == 1 and len(set(map(len, keys))) == 1 and len(keys[0]) > 1
    return [int(key) for key in keys] if odd and not is_damaged else None


def _from_numbers(numbers: list[int], n_qubits: int | None, notes: dict[str, str]) -> list[str]:
    needed = max(max(numbers).bit_length(), 1)
    if n_qubits is None:
        note = f"the outcomes have {needed} bits, as the largest does; state the qubits if more"
        add_note(notes, "assumed", note)
    return [f"{number:0{max(n_qubits or 0, needed)}b}" for number in numbers]
