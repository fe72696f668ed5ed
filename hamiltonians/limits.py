"""The sizes past which an input is refused. Each is checked before the memory is taken."""

from dbtfd_compile.errors import LimitError

MAX_FILE_BYTES = 256 * 2**20
MAX_UNPACKED_HDF5_BYTES = 4 * 2**30
MAX_TERMS = 5_000_000
MAX_QUBITS = 10_000
MAX_MODES = 2_048
MAX_ORBITALS = 256
MAX_LETTERS = 50_000_000


def check_bytes(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise LimitError(
            f"The input is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB. "
            "Save a smaller Hamiltonian, such as an active space."
        )


def check_unpacked(size: int, *, is_hdf5: bool = False) -> None:
    """HDF5 may be larger, because it is unpacked to disk and only one dataset is read."""
    limit = MAX_UNPACKED_HDF5_BYTES if is_hdf5 else MAX_FILE_BYTES
    if size > limit:
        raise LimitError(
            f"The input unpacks to more than the limit of {limit // 2**20:,} MiB. "
            "Pack a smaller Hamiltonian, or unpack an HDF5 file yourself."
        )


def check_terms(count: int) -> None:
    if count > MAX_TERMS:
        raise LimitError(
            f"The Hamiltonian has more terms than the limit of {MAX_TERMS:,}. "
            "Use a smaller system or an active space."
        )


def check_letters(count: int) -> None:
    """For the Pauli letters, over all terms, that a mapping or a product of sums makes."""
    if count > MAX_LETTERS:
        raise LimitError(
            f"The terms expand to more Pauli letters than the limit of {MAX_LETTERS:,}. "
            "Use a smaller system or, for fermions, the Bravyi-Kitaev mapping."
        )


def check_qubits(count: int) -> None:
    if count > MAX_QUBITS:
        raise LimitError(
            f"The Hamiltonian needs {count:,} qubits, and the limit is {MAX_QUBITS:,}. "
            "Number the qubits from 0 without gaps, or use a smaller system."
        )


def check_modes(count: int) -> None:
    if count > MAX_MODES:
        raise LimitError(
            f"The Hamiltonian has {count:,} fermion modes, and the limit is {MAX_MODES:,}. "
            "Number the modes from 0 without gaps, or use a smaller system."
        )


def check_orbitals(count: int) -> None:
    if count > MAX_ORBITALS:
        raise LimitError(
            f"The molecule has {count:,} orbitals (NORB), and the limit is {MAX_ORBITALS}. "
            "Have the chemistry code write an active space."
        )
