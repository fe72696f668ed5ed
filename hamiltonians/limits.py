"""The sizes past which an input is refused. Each is checked before the memory is taken."""

from dbtfd_compile.errors import LimitError

MAX_FILE_BYTES = 256 * 2**20
MAX_TERMS = 5_000_000
MAX_QUBITS = 10_000
MAX_ORBITALS = 64
MAX_LETTERS = 100_000_000
"""Pauli letters over all the terms that a fermion mapping makes."""


def check_bytes(size: int, what: str) -> None:
    if size > MAX_FILE_BYTES:
        raise LimitError(
            f"{what} is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. "
            "Save a smaller Hamiltonian, such as an active space."
        )


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise LimitError(
            f"The Hamiltonian has {count:,} terms or more, and the limit is {MAX_TERMS:,}. "
            "Use a smaller system or an active space."
        )


def check_qubits(count: int) -> None:
    if count > MAX_QUBITS:
        raise LimitError(
            f"The Hamiltonian needs {count:,} qubits, and the limit is {MAX_QUBITS:,}. "
            "Number the qubits from 0 without gaps, or use a smaller system."
        )


def check_orbitals(count: int) -> None:
    if count > MAX_ORBITALS:
        raise LimitError(
            f"The molecule has {count:,} orbitals, and the limit is {MAX_ORBITALS}. "
            "Have the chemistry code write an active space."
        )
