"""HDF5 files: OpenFermion's MolecularData, and HamLib's datasets of printed operators."""

import difflib
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.limits import check_bytes, check_orbitals, check_terms
from dbtfd_compile.hamiltonians.operators import Molecule, Operator, with_note
from dbtfd_compile.hamiltonians.readers.decoding import MAX_LISTED, at, only_one, quoted

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_MOLECULE = ("nuclear_repulsion", "one_body_integrals", "two_body_integrals", "n_electrons")


def read_hdf5(stream: IO[bytes], key: str | None, read_text: Callable[..., Operator]) -> Operator:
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
            texts = [name for name, item in datasets.items() if h5py.check_string_dtype(item.dtype)]
            name = _choose([name for name in texts if datasets[name].size == 1], key)
            content, width = _load(datasets[name], stream), datasets[name].attrs.get("nqubits")
    except (OSError, KeyError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"The HDF5 file is damaged or cut short ({quoted(error)}). Fetch or save it again."
        ) from None
    with at(f"dataset {quoted(name)}"):
        text = bytes(content if isinstance(content, bytes) else content.item())
        # HamLib states the number of qubits, which counts idle ones.
        operator = read_text(text, None, width=int(width) if str(width).isdecimal() else 0)
    origin = {**operator.origin, "format": f"HDF5, {operator.origin['format']}", "key": name}
    # A key picks one of a library's Hamiltonians. Without one, nothing else was expected here.
    others = [f"the dataset {quoted(other)}" for other in datasets if other != name and key is None]
    return with_note(replace(operator, origin=origin), "not_applied", *others)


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


def _choose(keys: list[str], key: str | None) -> str:
    if not keys:
        raise InputError(
            "The HDF5 file holds neither MolecularData nor operators as text, as HamLib does. "
            "Save the Hamiltonian in one of those forms, or as FCIDUMP."
        )
    chosen = keys if key is None else [name for name in keys if name == key.strip("/")]
    if key and not chosen:  # A library has thousands, so part of a key lists the nearest.
        keys = difflib.get_close_matches(key, keys, n=MAX_LISTED, cutoff=0)
    return only_one(chosen, "Hamiltonian", key, keys)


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
