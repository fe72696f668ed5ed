"""Anything that stands for a Hamiltonian, as a `Hamiltonian`, and back to text."""

import gc
import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral, Real

from dbtfd_compile.errors import InputError, unknown_name
from dbtfd_compile.hamiltonians.active_space import ActiveSpace, restricted
from dbtfd_compile.hamiltonians.fermions import MAPPINGS, mapping_name, to_qubits
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.limits import check_qubits
from dbtfd_compile.hamiltonians.models import MODELS, is_model, read_model
from dbtfd_compile.hamiltonians.molecules import second_quantized
from dbtfd_compile.hamiltonians.operators import Molecule, Operator, Paulis, hermitian
from dbtfd_compile.hamiltonians.paulis import label
from dbtfd_compile.hamiltonians.readers.files import locate, read_file, read_stdin
from dbtfd_compile.hamiltonians.readers.objects import read_object
from dbtfd_compile.hamiltonians.readers.text_formats import read_text
from dbtfd_compile.hamiltonians.readers.tokens import is_written_out

LABEL_ORDERS = ("right", "left")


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
def as_hamiltonian(
    source: object,
    *,
    label_order: str = "right",
    n_qubits: int | None = None,
    mapping: str = "jordan-wigner",
    chemical_potential: float = 0.0,
    active_space: ActiveSpace | None = None,
) -> Hamiltonian:
    """Read a Hamiltonian. Its `origin` says how it was understood.

    Args:
        source: A `Hamiltonian`; an operator of OpenFermion, Cirq, Qiskit or PennyLane; a
            dictionary of labels or a list of pairs; a Hermitian matrix; `(operator, offset)`; a
            path (`file.hdf5:KEY` names a dataset); `-` for standard input; a model such as
            `tfim:n=4`; or a sum such as `Z0 Z1 + 0.5 X0`.
        label_order: The end of a dense label, such as `IIXZ`, that holds qubit 0.
        n_qubits: The size of the system, if it has idle qubits above those in the terms.
        mapping: For fermions: `jordan-wigner` or `bravyi-kitaev`.
        chemical_potential: For fermions: the μ of H - μN.
        active_space: For fermions: (electrons, orbitals), or lists of orbitals such as
            `{"frozen": [0], "active": [1, 2]}`.

    Raises:
        InputError: The source is unreadable, ambiguous, not Hermitian or past a limit.
    """
    _check_options(label_order, n_qubits, chemical_potential)
    mapping = mapping_name(mapping)
    fermionic = {
        "A fermion mapping": mapping != MAPPINGS[0],
        "A chemical potential": chemical_potential != 0,
        "An active space": active_space is not None,
    }
    if isinstance(source, Hamiltonian):
        _refuse_for_qubits(fermionic)
        width = _width(source.n_qubits, n_qubits)
        return source if width == source.n_qubits else replace(source, n_qubits=width)
    operator, name = _read(source, label_order)
    if isinstance(operator, Paulis):
        _refuse_for_qubits(fermionic)
        return hermitian(replace(operator, n_qubits=_width(operator.n_qubits, n_qubits)), name=name)
    if active_space is not None:
        operator = restricted(operator, active_space)
    elif isinstance(operator, Molecule):
        operator = second_quantized(operator)
    operator = replace(operator, n_modes=_width(operator.n_modes, n_qubits))
    paulis = to_qubits(operator, mapping=mapping, chemical_potential=float(chemical_potential))
    return hermitian(paulis, name=name)


def to_text(hamiltonian: Hamiltonian) -> str:
    """A text that reads back equal, to the last bit and with idle qubits."""
    lines = [f"# qubits: {hamiltonian.n_qubits}", f"{float(hamiltonian.constant)!r} I"]
    lines += [f"{float(value)!r} {label(string)}" for string, value in hamiltonian.terms]
    return "\n".join(lines) + "\n"


def _read(source: object, label_order: str) -> tuple[Operator, str]:
    """The operator and its name."""
    if not isinstance(source, str | os.PathLike):
        return read_object(source, label_order), type(source).__name__
    text = os.fsdecode(source)
    if text == "-":
        return read_stdin(label_order), "standard input"
    if is_model(text):
        return read_model(text), text
    if found := locate(text):
        path, key = found
        return read_file(path, key, label_order), path.name + (f":{key}" if key else "")
    if is_written_out(text):
        return read_text(os.fsencode(text), None, label_order), " ".join(text.split())
    head, colon, tail = text.partition(":")
    if colon and re.fullmatch(r"[\w -]{2,}", head) and not re.search(r"[/\\]", tail):
        raise unknown_name("model", head, MODELS)
    raise InputError(
        f"There is no such file or model as {text[:200]!r}. Give a path, a sum such as "
        f"'Z0 Z1 + 0.5 X0', or a model such as tfim:n=4. The models are {', '.join(MODELS)}."
    )


def _check_options(label_order: str, n_qubits: object, chemical_potential: object) -> None:
    if label_order not in LABEL_ORDERS:
        raise unknown_name("label order", label_order, LABEL_ORDERS)
    if n_qubits is not None:
        if not isinstance(n_qubits, Integral) or int(n_qubits) < 1:
            raise InputError(f"The number of qubits must be a whole number from 1, not {n_qubits}.")
        check_qubits(int(n_qubits))
    if not isinstance(chemical_potential, Real) or not math.isfinite(chemical_potential):
        raise InputError(f"The chemical potential must be finite, not {chemical_potential}.")


def _refuse_for_qubits(options: dict[str, bool]) -> None:
    for option, given in options.items():
        if given:
            raise InputError(
                f"{option} needs fermions, and this Hamiltonian is already on qubits. "
                "Leave the option out, or give the fermion operator or the integrals."
            )


def _width(needed: int, stated: int | None) -> int:
    if stated is not None and stated < needed:
        raise InputError(
            f"The Hamiltonian acts on {needed} qubits, more than the {stated} stated. "
            "Raise the number, or leave it out."
        )
    return needed if stated is None else int(stated)
