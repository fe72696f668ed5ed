import io

import h5py
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians import limits


def hdf5(datasets, change=lambda file: None):
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.update(datasets)
        change(file)
    return content.getvalue()


LIBRARY = {"qubit": "(0.5+0j) [X0 Z2]", "group/fermion:1": "2.0 [1^ 1]"}


def test_a_key_picks_a_dataset(read):
    assert read(hdf5(LIBRARY), key="qubit").terms == ((((0, "X"), (2, "Z")), 0.5),)
    assert read(hdf5(LIBRARY), key="/group/fermion:1").terms == ((((1, "Z"),), -1.0),)


@pytest.mark.parametrize("key", ["", "other"])
def test_a_missing_key_lists_the_keys(read, key):
    with pytest.raises(InputError, match="'group/fermion:1', 'qubit'"):
        read(hdf5(LIBRARY), key=key)


def test_one_dataset_needs_no_key_and_keeps_its_idle_qubits(read):
    content = hdf5({"h": "0.5 [X0]"}, lambda file: file["h"].attrs.update(nqubits=4))
    assert read(content).n_qubits == 4


def test_molecular_data_adds_the_nuclear_repulsion(read):
    fields = {"one_body_integrals": [[-2.0]], "two_body_integrals": [[[[4.0]]]]}
    h = read(hdf5({**fields, "nuclear_repulsion": 0.25}))
    assert (h.constant, dict(h.terms)) == (-0.75, {((0, "Z"), (1, "Z")): 1.0})
    with pytest.raises(InputError, match="nuclear repulsion"):
        read(hdf5({**fields, "nuclear_repulsion": False}))
    with pytest.raises(InputError, match="no integrals"):
        read(hdf5({**dict.fromkeys(fields, False), "nuclear_repulsion": 0.25}))


def test_damaged_and_foreign_files(read):
    with pytest.raises(InputError, match="damaged"):
        read(hdf5(LIBRARY)[:900], key="qubit")
    with pytest.raises(InputError, match="neither"):
        read(hdf5({"numbers": [1, 2]}))
    with pytest.raises(InputError, match="'h': line 2"):
        read(hdf5({"h": "0.5 [X0] +\n0.5 [Q1]"}))


def test_a_huge_dataset_is_refused_unread(read, monkeypatch):
    def declare(file):
        file.create_dataset("two_body_integrals", (2000,) * 4, float, chunks=(2,) * 4)

    with pytest.raises(LimitError):
        read(hdf5({"one_body_integrals": [[1.0]]}, declare))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 12)
    assert read(hdf5(LIBRARY), key="group/fermion:1").n_qubits == 2
    with pytest.raises(LimitError):
        read(hdf5(LIBRARY), key="qubit")
