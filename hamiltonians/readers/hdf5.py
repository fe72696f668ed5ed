"""HDF5 files: OpenFermion's MolecularData, and HamLib's datasets of printed operators."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_bytes, check_orbitals, check_qubits, check_terms
from dbtfd_compile.hamiltonians.operators import Fermions, Molecule, Operator, Paulis, with_note
from dbtfd_compile.hamiltonians.readers.decoding import placed, quoted

SIGNATURE = b"\x89HDF\r\n\x1a\n"
MAX_KEYS_LISTED = 200
_MOLECULE = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals", "n_electrons")


def read_hdf5(
    stream: IO[bytes], key: str | None, read_text: Callable[[bytes], Operator]
) -> Operator:
    """The operator at `key`, which may be left out if the file has only one."""
    import h5py

    try:
        with h5py.File(stream, "r") as file:
            items: dict[str, Any] = {}
            file.visititems(items.__setitem__)  # This follows no link out of the file.
            datasets = {k: item for k, item in items.items() if isinstance(item, h5py.Dataset)}
            if datasets.keys() & {"one_body_integrals", "nuclear_repulsion"}:
                if key is not None:
                    raise InputError("MolecularData holds one Hamiltonian. Leave out the key.")
                return molecular_data(*(_load(datasets.get(name), stream) for name in _MOLECULE))
            texts = [name for name, item in datasets.items() if _is_text(item, h5py)]
            name = _choose(texts, key)
            content, width = _load(datasets[name], stream), datasets[name].attrs.get("nqubits")
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"The HDF5 file is damaged or cut short ({quoted(error)}). Fetch or save it again."
        ) from None
    try:
        operator = read_text(bytes(content if isinstance(content, bytes) else content.item()))
    except InputError as error:
        raise placed(f"dataset {quoted(name)}", error) from None
    origin = {**operator.origin, "format": f"HDF5, {operator.origin['format']}", "key": name}
    # A key picks one of a library's Hamiltonians. Without one, nothing else was expected here.
    others = [f"the dataset {quoted(other)}" for other in datasets if other != name and key is None]
    return with_note(replace(_widened(operator, width), origin=origin), "not_applied", *others)


def molecular_data(constant: Any, one_body: Any, two_body: Any, n_electrons: Any) -> Molecule:
    """The molecule in the fields of a MolecularData, where False or None marks a missing one."""
    import numpy as np

    one, two, repulsion = np.asarray(one_body), np.asarray(two_body), np.asarray(constant)
    if one.ndim == 0 or two.ndim == 0:
        raise InputError(
            "This MolecularData has no integrals stored, so it holds no Hamiltonian. "
            "Run the chemistry code on it (such as run_pyscf), then save it again."
        )
    n = len(one)
    check_orbitals(n)
    numeric = one.dtype.kind in "fci" and two.dtype.kind in "fci"
    if not numeric or one.shape != (n,) * 2 or two.shape != (n,) * 4:
        raise InputError(
            f"The integrals have the shapes {one.shape} and {two.shape}. "
            "MolecularData holds numbers in arrays of n² and n⁴."
        )
    if repulsion.ndim or repulsion.dtype.kind not in "fi":
        raise InputError("This MolecularData has no nuclear repulsion. Set it, even if to 0.")
    check_terms(int(np.count_nonzero(two)))
    integrals: dict[tuple[int, ...], complex] = {(): float(repulsion)}
    # OpenFermion keeps (pq|rs) at [p, r, s, q].
    for tensor in (one, two.transpose(0, 3, 1, 2)):
        indices = map(tuple, np.argwhere(tensor).tolist())
        integrals.update(zip(indices, tensor[tensor != 0].tolist(), strict=True))
    count = np.asarray(n_electrons)
    return Molecule(
        n,
        integrals,
        spatial=True,
        symmetry=1,
        n_electrons=int(count) if count.ndim == 0 and count.dtype.kind in "iuf" else None,
        by_energy=tuple(range(n)),
        origin={
            "format": "OpenFermion MolecularData",
            "constant": "includes the nuclear repulsion",
        },
    )


def _is_text(dataset: Any, h5py: Any) -> bool:
    return dataset.size == 1 and h5py.check_string_dtype(dataset.dtype) is not None


def _choose(keys: list[str], key: str | None) -> str:
    if not keys:
        raise InputError(
            "The HDF5 file holds neither MolecularData nor operators as text, as HamLib does. "
            "Save the Hamiltonian in one of those forms, or as FCIDUMP."
        )
    if key is None and len(keys) == 1:
        return keys[0]
    if key is not None and key.strip("/") in keys:
        return key.strip("/")
    shown = keys
    if key is not None and len(keys) > MAX_KEYS_LISTED:
        shown = difflib.get_close_matches(key, keys, n=20, cutoff=0)
    listing = ", ".join(
        name if name.isprintable() else repr(name) for name in shown[:MAX_KEYS_LISTED]
    )
    if hidden := len(keys) - len(shown[:MAX_KEYS_LISTED]):
        listing += f", and {hidden:,} more (part of a key lists the nearest)"
    cause = f"holds {len(keys):,} Hamiltonians" if key is None else f"has no key {quoted(key)}"
    raise InputError(f"The file {cause}. Add :KEY to the path, with one of these keys: {listing}.")


def _load(dataset: Any, stream: IO[bytes]) -> Any:
    if dataset is None or dataset.shape is None:
        return None
    if dataset.external or dataset.is_virtual:
        raise InputError(f"The dataset {quoted(dataset.name)} is kept in another file. Copy it in.")
    check_bytes(dataset.nbytes)
    if dataset.dtype.kind == "O" and (offset := dataset.id.get_offset()) is not None:
        # A string of variable length is stored as its length, then its address.
        stream.seek(offset)
        check_bytes(int.from_bytes(stream.read(4), "little"))
    return dataset[()]


def _widened(operator: Operator, width: Any) -> Operator:
    """HamLib states the number of qubits, which counts idle ones."""
    if not str(width).isdecimal():
        return operator
    check_qubits(int(width))
    if isinstance(operator, Paulis):
        return replace(operator, n_qubits=max(operator.n_qubits, int(width)))
    if isinstance(operator, Fermions):
        return replace(operator, n_modes=max(operator.n_modes, int(width)))
    return operator
