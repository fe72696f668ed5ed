"""Every line, cell and key is used, is a comment or is reported, and no term is set aside."""

import json
import marshal
import random
import re

import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.hamiltonians.operators import Molecule
from dbtfd_compile.hamiltonians.readers.text_formats import read_text
from dbtfd_compile.hamiltonians.readers.tokens import Scanner
from tests.hamiltonians.readers.forms import EXPECTED, FORMS

MORE_FORMS = {
    "wrapped": "1.0 Z0 Z1 + 0.5 X0 + 0.5 X1",
    "two digits": "Z0 Z1 + X0 X12 - 2 Y10 Z3 + 3",
    "bare dense": "ZZ + 0.5 IX - XI",
    "brackets": "0.5*(X0 X1 + Y0 Y1) - Z0 -0.25 Z1",
    "constant within": "Z0 -0.5 + X1",
    "numbers after": "Z0*0.25 + X1*0.5 + Y0/12 + 1.25",
    "no constant": "0.25 Z0 X1\n0.75 X0\n-0.5 Y1",
    "table, no constant": "0.25,Z0 X1\n0.75,X0",
    "fermions": "1.5 [0^ 1] +\n1.5 [1^ 0]",
    "edges": "0 1 0.5\n1 12 -0.25\n2 2 1",
    "edges, header": "i,j,J\n0,1,0.5\n1,2,-1",
    "edges, sizes": "3 2\n1 2 1\n2 3 -1",
    "matrix": "%%MatrixMarket matrix coordinate real symmetric\n4 4 2\n1 1 0.5\n4 2 -0.25\n",
    "fcidump": "&FCI NORB=1,NELEC=2,\n&END\n0.65 1 1 1 1\n-1.25 1 1 0 0\n0.75 0 0 0 0",
}
ALL_FORMS = FORMS | MORE_FORMS


def content(text):
    """The terms and size that a text reads as, or None if it is refused."""
    try:
        operator = read_text(text.encode(), None, "right")
    except InputError:
        return None
    if isinstance(operator, Molecule):
        return operator.integrals
    sums = {}
    for string, value in operator.terms:
        sums[string] = sums.get(string, 0) + value
    return sums


def assert_same_or_refused(original, changed):
    expected = content(original)
    assert expected
    refused = 0
    for text in changed:
        found = content(text)
        assert found in (None, expected), text
        refused += found is None
    return refused


def assert_wraps_are_noticed(text):
    """A break between two digits can leave a valid file, which is then read with a warning."""
    expected, refused = content(text), 0
    assert expected
    for at in range(1, len(text)):
        wrapped = text[:at] + "\n" + text[at:].removeprefix(" ")
        if (found := content(wrapped)) not in (None, expected):
            assert text[at - 1 : at + 1].isdigit(), wrapped
            assert "on line" in read_text(wrapped.encode(), None, "right").origin["assumed"]
        refused += found is None
    return refused


@pytest.mark.parametrize("form", ALL_FORMS)
def test_a_line_wrapped_anywhere_never_gives_another_operator_unnoticed(form):
    assert assert_wraps_are_noticed(ALL_FORMS[form]) > 0


@pytest.mark.parametrize("form", ALL_FORMS)
def test_a_damaged_character_never_gives_another_operator(form):
    text, rng = ALL_FORMS[form], random.Random(form)
    places = [at for at, character in enumerate(text) if character != "\n"]
    chosen = rng.sample(places, min(len(places), 60))
    assert assert_same_or_refused(
        text, (text[:a] + rng.choice("Q?") + text[a + 1 :] for a in chosen)
    )


@pytest.mark.parametrize("form", ALL_FORMS)
def test_a_symbol_for_a_number_never_gives_another_operator(form):
    text = ALL_FORMS[form]
    changed = [
        text[: number.start()] + symbol + text[number.end() :]
        for number in re.finditer(r"-?\d*[.,/]?\d+", text)
        for symbol in ("theta", "cos(theta)", "n/a")
    ]
    assert assert_same_or_refused(text, changed) > 0


def random_sum(rng):
    """One sum in a random mixture of the spellings that may share a file."""
    terms = []
    for _ in range(rng.randint(2, 5)):
        qubits = rng.sample(range(14), rng.randint(0, 3))
        label = rng.choice([" ", "*", " @ "]).join(f"{rng.choice('XYZ')}{q}" for q in qubits)
        number = rng.choice(
            [f"{rng.uniform(0.1, 9):.2f}", str(rng.randint(2, 30)), "1/4", "1.5e-3"]
        )
        spellings = [f"{number} {label}", f"{number}*({label})", label, f"{label}*{number}"]
        terms.append(rng.choice(spellings) if label else number)
    return "0.5 Z0" + "".join(rng.choice([" + ", " - ", "+", "-"]) + term for term in terms)


def test_random_sums_wrapped_anywhere_never_give_another_operator_unnoticed():
    rng = random.Random(0)
    for text in (random_sum(rng) for _ in range(80)):
        assert assert_wraps_are_noticed(text) < len(text) - 1


def test_the_shortcut_for_usual_terms_agrees_with_the_grammar(monkeypatch):
    rng = random.Random(2)
    terms = [
        "0.5 Z0 X1",
        "-1.25 [Y2]",
        "(0.5+0j) * (X(0) @ Z(12))",
        "2 Z1",
        "X3",
        "0.75",
        "Z0 -1.5",
        "Y1 2.5",
    ]
    joints = ["\n", "\n", " \n", " +\n", "\n- ", " - ", "\n+ ", " "]
    texts = [
        "0.25 Y0" + "".join(map(str.__add__, rng.choices(joints, k=4), rng.choices(terms, k=4)))
        for _ in range(600)
    ]
    quick = list(map(content, texts))
    monkeypatch.setattr(Scanner, "usual_terms", lambda self, number_last: [])
    assert quick == list(map(content, texts))
    assert 0 < quick.count(None) < 550


TITLED = ["number first", "indexed", "csv", "csv, no header", "json map"]


@pytest.mark.parametrize(
    "title",
    [
        "H2 molecule at bond length 0.74 A",
        "LiH - 1.6, STO-3G",
        "Bond length,0.74",
        "Exported 2024-01-05 10:15",
        "2024-01-05",
        "Spin-1/2 XXZ chain, 3 sites",
        "Ising model with ZZ couplings",
        "Transverse-field Ising chain, H = -J sum ZZ - h sum X",
        "J = 1.0, h = 0.5",
        "*** H3+ in 6-31G* ***",
        "2 x 3 lattice",
        "Generated by OpenFermion 1.6.1",
        "Frozen core, 1.6 Angstrom",
        "Ground state energy -1.137",
        "H2, FCI energy: -1.137 Ha",
        "Schwinger model, m = 0.5, g = 1",
    ],
)
def test_prose_is_a_title_and_is_reported(read, title):
    for form in TITLED:
        h = read(f"{title}\n{FORMS[form]}")
        assert h == EXPECTED
        assert title in " ".join(caveats(h.origin))


@pytest.mark.parametrize(
    "line",
    [
        "cos(theta) * ZZZ",
        "-J ZZZ",
        "ZZZ theta",
        "minus one ZZZ * g",
        "alpha beta Z0 Z1",
        "J * Sz1 * Sz2",
        "t [1^ 0] +",
        "Mixer = XXX +",
        "Nuclear repulsion,0.75",
        "σz0 σz1",
        "S^z_0 S^z_1",
        "σx⊗σx",
        "c†0 c1",
        "Constant term = 0.75",
        "Constant term: 2",
        "Energy shift 2000",
        "Frozen core HF energy -7.8",
        "sigmaz0 sigmaz1",
        "n0 n1",
        "Objective function = ZZZ + XXX",
        "Core energy is -7.8 Ha",
        "Nuclear repulsion at R=0.74: 0.71",
        "Spin Operator",
    ],
)
def test_what_could_be_a_term_is_no_title(read, line):
    for form in TITLED:
        with pytest.raises(InputError, match="line 1"):
            read(f"{line}\n{FORMS[form]}")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("coupling strength ZZ\n0.5 IX", "line 1"),
        ("Kernabstossung;0,75\nZZ;0,5", "line 1"),
        ("hopping 0.75\nZZ 0.5", "line 1"),
        ("h = 0.5\n1.0 Z0 Z1", "line 1"),
        ("2.0 X0 Z1 + 0.25\nZ0 + 0.5 X1", "line 2.*continue the line above"),
        ("0.5 ZZ\n-----\n0.5 XX", "line 2"),
        ("0.5 [X0] +\n0.25", "line 2.*no label"),
        (
            "Spin Operator\nspin=1/2, number spins=2, number terms=2\n"
            "  2.0 * ( X_0 Z_1 )\n+ 0.25 * ( Z_0 )",
            "line 1.*spin matrices",
        ),
        ("<SparseObservable with 2 terms on 1 qubit: (1+0j)(Z_0)>", "1 of its 2 terms"),
        ('label,coeff,note\nZZ,1,"open\nXX,2,fine\nYY,3,six"', "line 2.*looks like a row"),
        ("label,coeff,factor\nZZ,1,cos(theta)", "factor.*ambiguous"),
        ("label,coeff,sign\nZZ,1,minus", "sign.*ambiguous"),
        ("label,coeff,sign\nZZ,1,negative", "sign.*ambiguous"),
        ("label,coeff,unit\nZZ,0.5,GHz\nIX,300,MHz", "'GHz', 'MHz'"),
        ('[{"op": "Z", "c": 1, "unit": "eV"}, {"op": "X", "c": 1, "unit": "K"}]', "'eV', 'K'"),
        ('{"labels": ["Z", "X"], "coeffs": [1, 2], "units": ["eV", "K"]}', "'eV', 'K'"),
        ('{"terms": {"ZZ": 1}, "fields": {"IX": "h"}}', "'fields'"),
        ('{"terms": {"ZZ": 1}, "fields": [["IX", "h"]]}', "'fields'"),
        ('{"terms": {"ZZ": 1}, "extra": "theta * XX"}', "'extra'"),
        ('{"terms": {"ZZ": 1}, "extra": ["0.5 XX"]}', "'extra'"),
        ('{"h": {"Z0": 0.25}, "J": {"X0 Z1": 2}}', "'h', 'J'"),
        ('{"h": {"Z0": 0.25}, "J": [[0, 1, 2.0]]}', "'J'"),
        ('{"h": {"Z0": 0.25}, "zz": {"Z0 Z1": 2}}', "'zz'"),
        ('{"H": {"Z0": 1}, "V": {"X0 Z1": 2}}', "'V'"),
        ('{"h": {"Z0": 1}, "spin_couplings": {"X0 Z1": 2}}', "'spin_couplings'"),
        ('{"terms": {"Z0": 1}, "terms": {"X0": 2}}', "several"),
        ('{"labels": ["ZZ"], "coeffs": [1], "places": [[1, 2]]}', "'places'"),
        ('{"terms": {"Z0": 1}, "also": "0.5 X0"}', "'also'"),
        ('{"terms": {"Z0": 1}, "I": 0.5}', "'I'"),
        ('{"terms": {"Z0": 1}, "ofset": 0.5}', "'ofset'"),
        ('{"labels": ["Z", "X"], "coeffs": [1, 2], "signs": [1, -1]}', "'signs'"),
        ('{"labels": ["Z"], "coeffs": [1], "coeffs": [2]}', "twice"),
        (marshal.dumps(("QubitOperator", {((0, "X"),): 1j})), "plain_text=True"),
        (marshal.dumps(("FermionOperator", {((0, 1), (0, 0)): 1j}), 2), "plain_text=True"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_a_possible_term_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "mentioned"),
    [
        ('{"hamiltonian": {"Z0": 1}, "number_op": {"Z1": 1}}', "number_op"),
        ('{"terms": {"Z0": 1}, "basis": "sto-3g", "geometry": [["H", [0, 0, 0]]]}', "geometry"),
        ('{"terms": {"Z0": 1}, "formula": "1.0 Z0"}', "formula"),
        ('{"terms": {"Z0": 1}, "field": {"axis": "Z"}, "edges": [[0, 1]]}', "edges"),
        ('{"terms": {"Z0": 1}, "interaction": "XX + YY"}', "interaction"),
        ('[{"label": "Z", "coeff": 1, "unit": "eV"}]', "unit"),
        ("Wort;Faktor\nZZ;0,5", "Faktor"),
        ("label;coeff\nZZ;1.250\nXX;2", "1.250"),
        ("-1.5\n0.5 Z0", "line 1"),
        ("H =\n-1.5\n0.5 Z0", "line 2"),
        ("0.5 Z0 Z1\n2 X0\n- 0.5 X1", "line 2"),
        ("0.5 X0\nZ0 -0.5", "line 2"),
        ("0 0.5 ZZ\n1 0.25 XX", "row number"),
        ("Kernabstossung;0,75\nlabel;coeff\nZZ;0,5", "Kernabstossung"),
        ('{"hamiltonian": {"Z0": 1}, "interaction": {"X0 Z1": 2}}', "interaction"),
        (",-1.5\nZ0,0.5", "first row"),
        ("0.500*Z(q(4, 1))*X(q(3, 2))", "q(3, 2), q(4, 1)"),
    ],
)
def test_what_is_set_aside_or_assumed_is_mentioned(read, text, mentioned):
    assert mentioned in " ".join(caveats(read(text).origin))


@pytest.mark.parametrize("form", ["openfermion", "number first", "json map", "csv", "pennylane"])
def test_a_plain_file_has_no_caveat(read, form):
    assert caveats(read(FORMS[form]).origin) == []


def test_a_key_settles_which_terms_are_meant():
    operator = read_text(b'{"terms": {"Z0": 1}, "also": "0.5 X0"}', "terms", "right")
    assert list(operator.terms) == [(((0, "Z"),), 1)]
    assert "also" in " ".join(caveats(operator.origin))


def test_a_renamed_key_is_refused_or_mentioned(read):
    data = {"n_qubits": 4, "shift": 0.5, "hamiltonian": {"terms": {"Z0": 1}, "constant": 2}}
    text = json.dumps(data)
    original = read(text)
    for key in re.findall(r'"(\w+)":', text):
        try:
            h = read(text.replace(key, "renamed"))
        except InputError as error:
            assert "renamed" in str(error) or "no Pauli terms" in str(error)  # noqa: PT017
        else:
            assert h == original or "renamed" in " ".join(caveats(h.origin))
