from itertools import product

import numpy as np
import openfermion as of
import pytest

from dbtfd_compile.errors import InputError
from tests.hamiltonians.readers.forms import full_matrix

N = 2


def integrals(seed, *, complex_orbitals=False, unrestricted=False):
    """h[spin] and (pq|rs)[spin, spin], from one interaction in rotated orbitals."""
    rng = np.random.default_rng(seed)
    h, factors = rng.normal(size=(N, N)), rng.normal(size=(3, N, N))
    h, factors = h + h.T, factors + factors.transpose(0, 2, 1)
    turns = rng.normal(size=(2, N, N))
    if complex_orbitals:
        turns = turns + 1j * rng.normal(size=(2, N, N))
    turns = np.linalg.qr(turns).Q[[0, int(unrestricted)]]
    turned = [u.conj().T @ factors @ u for u in turns]
    two = np.array([[np.einsum("kpq,krs->pqrs", a, b) for b in turned] for a in turned])
    return np.array([u.conj().T @ h @ u for u in turns]), two


def reference(one, two, constant=0.7):
    operator = of.FermionOperator((), constant)
    for s, p, q in np.ndindex(one.shape):
        operator += of.FermionOperator(f"{2 * p + s}^ {2 * q + s}", one[s, p, q].item())
    for s, t, p, q, r, u in np.ndindex(two.shape):
        term = f"{2 * p + s}^ {2 * r + t}^ {2 * u + t} {2 * q + s}"
        operator += of.FermionOperator(term, two[s, t, p, q, r, u].item() / 2)
    return of.get_sparse_operator(operator, 2 * N).toarray()


def rows(tensor, keep=lambda *_: True, number=lambda p, electron: p + 1, show=repr):
    lines = []
    for index in filter(lambda index: keep(*index), np.ndindex(tensor.shape)):
        places = [number(p, place // 2) for place, p in enumerate(index)] + [0, 0]
        lines.append(f"{show(tensor[index].item())} {' '.join(map(str, places[:4]))}\n")
    return "".join(lines)


def lower(p, q, r=0, s=0):
    return p >= q and r >= s


def eightfold(p, q, r=0, s=0):
    return lower(p, q, r, s) and (p, q) >= (r, s)


HEADER = " &FCI NORB=2,NELEC=2,MS2=0,\n ORBSYM=1,1,\n ISYM=1,\n &END\n"
CORE = "0.7 0 0 0 0\n"
ZEROS = "0.0 0 0 0 0\n"


@pytest.mark.parametrize(
    "header",
    [HEADER, "$fci\nnorb = 2,\nnelec=2,\nUHF=.FALSE.,\nORBSYM=2*1\n/\n\n", "H2\n" + HEADER],
)
@pytest.mark.parametrize("keep", [eightfold, lower, lambda *_: True])
def test_restricted_integrals_however_many_are_listed(read, header, keep):
    one, two = integrals(0)
    text = header + rows(two[0, 0], keep) + "\n" + rows(one[0], keep) + "-9.0 1 0 0 0\n" + CORE
    np.testing.assert_allclose(full_matrix(read(text)), reference(one, two), atol=1e-12)


@pytest.mark.parametrize(
    "show",
    [
        lambda v: f"{v:.15E}".replace("E", "D"),
        lambda v: f"{v:.15E}".replace("E+", "E+0").replace("E-", "E-0"),
        lambda v: f"{v:.15E}".replace("E+", "+0").replace("E-", "-0"),
        lambda v: f"{v!r} 0.000E+00",
        lambda v: f"({v!r},0.0)",
    ],
)
def test_fortran_numbers(read, show):
    one, two = integrals(1)
    text = HEADER + rows(two[0, 0], eightfold, show=show) + rows(one[0], lower, show=show) + CORE
    np.testing.assert_allclose(full_matrix(read(text)), reference(one, two), atol=1e-12)


def test_complex_orbitals_have_only_fourfold_symmetry(read):
    one, two = integrals(2, complex_orbitals=True)

    def show(value):
        return f"{value.real!r} {value.imag!r}"

    def fourfold(p, q, r, s):
        return (p, q, r, s) >= max((r, s, p, q), (q, p, s, r), (s, r, q, p))

    h = read(HEADER + rows(two[0, 0], fourfold, show=show) + rows(one[0], lower, show=show) + CORE)
    np.testing.assert_allclose(full_matrix(h), reference(one, two), atol=1e-12)
    assert "4-fold" in h.origin["integrals"]


@pytest.mark.parametrize(
    ("header", "separator", "number"),
    [
        ("NORB=2,IUHF=1", ZEROS, lambda p, spin: p + 1),
        ("NORB=2", "", lambda p, spin: p + 1 + N * spin),
        ("NORB=4,UHF=.TRUE.", "", lambda p, spin: 2 * p + 1 + spin),
    ],
)
def test_unrestricted_layouts(read, header, separator, number):
    one, two = integrals(3, unrestricted=True)
    text = f"&FCI {header},NELEC=2 /\n"
    for spins in [(0, 0), (1, 1), (0, 1), (0,), (1,)]:
        tensor = two[spins] if len(spins) == 2 else one[spins]
        keep = lower if spins == (0, 1) else eightfold
        text += rows(tensor, keep, lambda p, e, spins=spins: number(p, spins[e])) + separator
    np.testing.assert_allclose(full_matrix(read(text + CORE)), reference(one, two), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "0.3 2 1 2 1\n0.1 1 2 1 2\n" + CORE, r"line 5.*not Hermitian.*\(2 1\|2 1\)"),
        (HEADER + "0.3 2 1 0 0\n0.1 1 2 0 0\n" + CORE, "not Hermitian"),
        (HEADER.replace("ISYM", "ST") + "0.3 2 1 2 1\n" + CORE, "not Hermitian"),
        (HEADER + "0.3 0.2 1 1 0 0\n" + CORE, "not Hermitian"),
        (HEADER + "0.3 1 1 1 1\n0.4 1 1 1 1\n" + CORE, "line 6.*line 5"),
        (HEADER + CORE + "0.1 0 0 0 0\n", "line 6.*line 5"),
        (HEADER + "0.3 1 1 1\n" + CORE, "line 5"),
        (HEADER + "0.3 1 1 1 1 1\n" + CORE, "line 5"),
        (HEADER + "0.3 1 0 1 1\n" + CORE, "line 5"),
        (HEADER + "***** 1 1 1 1\n" + CORE, "line 5"),
        (HEADER + "0.3 3 3 1 1\n-1 1 1 0 0\n" + CORE, "line 5.*NORB"),
        (HEADER + "0.3 1 1 1 1\n", "cut short"),
        (HEADER.replace("ISYM", "IUHF") + "0.3 1 1 1 1\n" + CORE, "blocks"),
        (HEADER.replace("ISYM", "UHF") + "0.3 2 1 1 1\n" + CORE, "UHF"),
        (HEADER.replace("ISYM", "TREL") + CORE, "relativistic"),
        (HEADER + "0,5E-01 2 1 0 0\n" + CORE, "line 5.*decimal comma"),
        (HEADER.replace("ISYM=1", "ECORE=0.7") + "0.3 1 1 0 0\n", "ECORE"),
        (HEADER.replace("ISYM=1", "NORB=3") + CORE, "two values"),
        (HEADER.replace("&END", "0.3 1 1 1 1 &END") + CORE, "above the integrals"),
        ("&FCI NELEC=2 /\n" + CORE, "NORB"),
        ("&FCI NORB=2\n" + CORE, "no end"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_active_space_follows_the_orbital_energies_and_not_the_file(read):
    header = "&FCI NORB=3,NELEC=4,ORBSYM=1,1,2 /\n"
    body = "".join(f"{-p - q}.0 {p} {q} 0 0\n" for p, q in product((1, 2), repeat=2)) + CORE
    energies = "-2.0 1 0 0 0\n1.0 2 0 0 0\n-1.0 3 0 0 0\n"
    h = read(header + energies + body, active_space="2,1")
    assert h == read(header + body, active_space="frozen=0,active=2")
    with pytest.raises(InputError, match="grouped by symmetry"):
        read(header + body, active_space="2,1")


def test_commas_and_plus_signs_are_fortran(read):
    one, two = integrals(4)
    body = rows(two[0, 0], eightfold) + rows(one[0], lower) + CORE
    for joint in (",", ", ", " , +"):
        h = read(HEADER.replace("=2", "=+2") + body.replace(" ", joint))
        np.testing.assert_allclose(full_matrix(h), reference(one, two), atol=1e-12)


def test_a_file_cut_at_any_line_is_refused_or_said_to_lack_its_end(read):
    one, two = integrals(5)
    lines = (rows(two[0, 0], eightfold) + rows(one[0], lower)).splitlines(keepends=True)
    for count in range(len(lines)):
        with pytest.raises(InputError, match="cut short"):
            read(HEADER + "".join(lines[:count]))
    assert "cut short" in read(HEADER + "".join(lines)).origin["assumed"]
    assert "assumed" not in read(HEADER + "".join(lines) + CORE).origin


def test_an_unknown_key_of_the_header_is_reported(read):
    assert "UHG" in read(HEADER.replace("ISYM", "UHG") + CORE).origin["not_applied"]
