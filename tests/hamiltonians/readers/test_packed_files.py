"""Compressed files, zip archives and workbooks."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import h5py
import openpyxl
import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from tests.hamiltonians.readers.forms import EXPECTED, FORMS

ROWS = [["Pauli", "Coefficient"], ["III", -1.5], ["IXZ", 0.25], ["YII", -0.125]]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def library():
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.update({"one": FORMS["openfermion"], "two": "1.0 [Z0]"})
    return content.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"folder/h": data})]


@pytest.mark.parametrize("pack", PACKERS)
def test_any_format_may_be_packed(read, pack, monkeypatch):
    for content in (FORMS["csv"].encode("utf-16"), FORMS["json map"].encode(), workbook(H=ROWS)):
        assert read(pack(content)) == EXPECTED
    assert read(pack(library()), key="one") == EXPECTED
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(pack(FORMS["csv"].encode()))))
    assert as_hamiltonian("-") == EXPECTED


def test_a_file_of_an_archive_is_chosen_by_name(read):
    content = zipped({"a.hdf5": library(), "b.txt": FORMS["indexed"], "__MACOSX/._b.txt": "x"})
    assert read(content, key="b.txt") == read(content, key="a.hdf5:one") == EXPECTED
    with pytest.raises(InputError, match=r"several files.*'a.hdf5', 'b.txt'\."):
        read(content)
    assert "README" in read(zipped({"README": "x", "h": "1 Z0"})).origin["not_applied"]
    with pytest.raises(InputError, match="'h': line 2"):
        read(zipped({"h": "1 Z0\n1 Q0"}))


@pytest.mark.parametrize("pack", PACKERS)
def test_the_unpacked_size_is_limited(read, pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2000)
    with pytest.raises(LimitError, match="unpacks"):
        read(pack(b"1 Z0\n" * 1000))
    assert read(pack(library()), key="one") == EXPECTED
    monkeypatch.setattr(limits, "MAX_UNPACKED_HDF5_BYTES", 2000)
    with pytest.raises(LimitError, match="unpacks"):
        read(pack(library()), key="one")


def test_archives_within_archives_end(read):
    content = b"1 Z0"
    for _ in range(5):
        content = gzip.compress(content)
    with pytest.raises(InputError, match="nested"):
        read(content)


@pytest.mark.parametrize("pack", [*PACKERS, lambda _: workbook(H=ROWS)])
def test_a_damaged_byte_never_gives_another_operator(read, pack):
    content, rng, found = pack(FORMS["csv"].encode()), random.Random(0), []
    for at in rng.sample(range(len(content)), 30):
        for damaged in (content[:at], content[:at] + b"\xff" + content[at + 1 :]):
            try:
                found.append(read(damaged))
            except InputError:
                found.append(None)
    assert None in found
    assert all(h in (None, EXPECTED) for h in found)


@pytest.mark.parametrize(
    "rows",
    [
        ROWS,
        [["H2, bond length 0.74"], [], *([None, *row] for row in ROWS)],
        [["label", "coeff", "note"], *([*row, "a, b\nand c"] for row in ROWS[1:])],
        [["-1.5 I"], ["0.25 Z0 X1"], ["-0.125 Y2"]],
        [["III", "-1,5"], ["IXZ", "0,25"], ["YII", "-0,125"]],
    ],
)
def test_a_sheet_reads_as_its_table(read, rows):
    assert read(workbook(Terms=rows)) == EXPECTED


def test_other_sheets_are_prose_or_must_be_chosen_from(read):
    h = read(workbook(Notes=[["Made in May"], ["Bond length", 0.74]], Terms=ROWS))
    assert h == EXPECTED
    assert "Notes" in h.origin["not_applied"]
    both = workbook(Fields=[["Z0", 1]], Terms=ROWS)
    assert read(both, key="terms") == EXPECTED
    with pytest.raises(InputError, match="'Fields', 'Terms'"):
        read(both)


@pytest.mark.parametrize("row", [["ZZZ", "=B2*2"], ["=A2", "=B2"], ["ZZZ", "#REF!"], ["ZZZ", True]])
def test_a_cell_without_a_number_names_its_row(read, row):
    with pytest.raises(InputError, match="sheet 'Terms': line 5"):
        read(workbook(Terms=[*ROWS, row]))
