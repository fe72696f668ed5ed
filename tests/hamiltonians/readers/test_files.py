"""The text forms, however they were saved, and the faults that they can have."""

import gzip
import io
import json
import pickle
import random
import re

import pytest

from dbtfd_compile.errors import InputError, LimitError
from dbtfd_compile.hamiltonians import limits
from dbtfd_compile.hamiltonians.convert import as_hamiltonian, to_text
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.paulis import label
from tests.hamiltonians.readers.forms import EXPECTED, FORMS

SAVED_AS = {
    "clean": str.encode,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16, no mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "western code page": lambda text: ("# Ångström\n" + text.replace("-1.5", "–1.5")).encode(
        "cp1252"
    ),
    "cyrillic code page": lambda text: ("# Гамильтониан\n" + text).encode("cp1251"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "blank lines": lambda text: "\n \n" + text.replace("\n", "\n\n") + "\n\n",
    "comments": lambda text: "// note\n" + text.replace("\n", " # 1.0 XXX\n% note\n"),
    "unicode minus": lambda text: text.replace("-", "−").replace(" ", "\u00a0"),
    "title": lambda text: "My exported Hamiltonian\n" + text,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_hamiltonian_however_it_was_saved(read, form):
    for name, save in SAVED_AS.items():
        assert read(save(FORMS[form])) == EXPECTED, name


def test_the_label_order_reverses_dense_labels_only(read):
    assert read("0.5 IXZ", label_order="left").terms == ((((1, "X"), (2, "Z")), 0.5),)
    assert read(FORMS["indexed"], label_order="left") == EXPECTED
    assert "right" in read("0.5 IXZ").origin["label_order"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 ZZ\n\n0.5 ZQ\n", "line 3"),
        ("0.5 ZQ\n0.5 ZZ\n", "line 1"),
        ("pauli coeff\nfoo bar\nZZ 0.5", "line 2"),
        ("0.5ZQ\n0.5 ZZ\n", "line 1"),
        ("abc ZZ\n0.5 ZZ\n", "line 1"),
        ("0.5 ZZ\nsome words here\n0.5 XX", "line 2"),
        ("0.5 ZZ\nXX\n0.5 YY", "line 2.*no coefficient"),
        ("0.5 ZZ\n0.3\n0.5 YY", "line 2.*no label"),
        ("2\n0.5 Z0\n0.5 X1", "line 1.*no label"),
        ("Nuclear repulsion: 0.71\n0.5 ZZ", "line 1"),
        ("0.5 ZZ\n0.5 XXX", "line 2.*length"),
        ("0.5 ZZ\n0.5 X0", "line 2.*one kind"),
        ("0.5 [X0] +\n0.5 [0^ 0]", "line 2.*one kind"),
        ("0.5 ZZ XX", "line 1"),
        ("0.5 ZZ * XX", "line 1"),
        ("0.5 ZZ\n0.1 0.2 XX", "line 2"),
        ("0.5 ZZ\nXX 0.1 -0.2", "line 2"),
        ("Z0 Z1 - 0.5", "coefficient or a constant"),
        ("0.5 ZZ\nnan XX", "line 2"),
        ("0.5 ZZ\n1e999 XX", "line 2.*finite"),
        ("0.5 ZZ\n1×10⁻³ XX", "line 2"),
        ("1e308 Z0\n1e308 Z0", "finite"),
        ("0.5 [X0] +\n0.5 [Z1] +\n", "line 2.*cut short"),
        ("(\n 0.5 * X(0)\n + 0.5 * Z(1)", "not closed"),
        ("0.5 * X('a')", "line 1"),
        ("0.5 [X-1]", "line 1"),
        ("BosonOperator:\n1.0 [0^ 0]", "Boson"),
        ("ZZ\n0.5\nXX\n", "line 3.*partner"),
        ("ZZ\n0.5\nXX\nYY\n0.1", "line 4"),
        ("ZZ,0,5\nXX,1,25", "ambiguous"),
        ("0,5,ZZ\n1,25,XX", "ambiguous"),
        ("pauli,coeff\nZZ,0,5", "line 2.*more cells"),
        ("pauli;coeff\nZZ;0,5\nXX;1.234", "line 3.*ambiguous"),
        ('pauli,coeff\nZZ,"1,234"', "line 2.*ambiguous"),
        ("pauli,coeff\nZZ,(0.5)", "ambiguous"),
        ("pauli,coeff,sign\nZZ,0.5,-1", "ambiguous"),
        ("pauli,index,coeff\nZ,0,0.5\nZ,1,0.5", "ambiguous"),
        ("pauli,coeff\nfoo,bar\nZZ,0.5", "line 2"),
        ("coeff,pauli\n0.5,XX\n#REF!,ZZ", "line 3"),
        ("pauli,coeff\nZ0,0.5\nX0,0.5\n,1.0", "line 4.*no label"),
        ("ZZ,0.5\npauli,coeff\nXX,0.5", "line 2"),
        ("ZQ,0.5\nXX,0.5", "line 1"),
        ('{"ZZ": 0.5,\n"ZQ": 0.5}', "line 2.*ZQ"),
        ('{"ZZ": 0.5, "XX": true}', "term 2"),
        ('{"ZZ": 0.5, "XX": NaN}', "finite"),
        ('{"ZZ": 0.5, "": 1}', "empty label"),
        ('{"ZZ": 0.5,\n"XX": ', "line 2"),
        ('[{"pauli": "Z", "index": 3, "coeff": 1}]', "term 1"),
        ('{"paulis": ["ZZ", "XX"], "coeffs": [1]}', "do not match"),
        ('{"first": {"ZZ": 1}, "second": {"XX": 1}}', "several.*first.*second"),
        ('{"n_qubits": 3, "terms": {"ZZ": 1}}', "declares 3"),
        ("SparsePauliOp(['ZZ', ..., 'XX'], coeffs=[1, ..., 2])", "leaves terms out"),
        ("[('ZZ', __import__('os').getpid())]", "line 1"),
        ("[" * 100_000, "deep"),
        ("(" * 100_000, "deep"),
        ("", "no terms"),
        ("# nothing\n", "no terms"),
        (pickle.dumps({"ZZ": 1}), "pickle"),
        (gzip.compress(b"0.5 ZZ", mtime=0)[:-9], "compressed"),
        (b"PK\x03\x04....", "CSV"),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_what_cannot_be_read_is_refused_with_its_place(read, text, message):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "2"], [1.234, 2]),
        (["1.234", "2"], [1.234, 2]),
        (["1.234,5", "1,500"], [1234.5, 1.5]),
        (["1,234.5", "1.500"], [1234.5, 1.5]),
    ],
)
def test_the_column_decides_its_decimal_mark(read, cells, values):
    h = read(f"ZZ;{cells[0]}\nXX;{cells[1]}")
    assert [value for _, value in h.terms] == values


@pytest.mark.parametrize("row", ["{} 0 {}", "{};0;{}", "{},0,{}", "{} {} 0.0"])
def test_whole_coefficients_are_no_row_numbers(read, row):
    h = read("\n".join(row.format(*term) for term in [(1, "XZ"), (2, "YI")]))
    assert h.terms == ((((0, "Z"), (1, "X")), 1.0), (((1, "Y"),), 2.0))


def test_a_printed_sum_on_named_qubits_is_cirqs_object(read):
    import cirq

    a, b, c = map(cirq.NamedQubit, ["q10", "q2", "x1"])
    operator = 0.5 * cirq.X(a) * cirq.Z(b) - 1.25 * cirq.Y(c) + 2
    assert read(str(operator)) == as_hamiltonian(operator)
    assert read(str(operator)).origin["qubit_order"] == "q2, q10, x1"


def test_a_json_key_picks_one_of_several(read):
    assert read('{"a": {"Z0": 1}, "b": {"X0": 2}}', key="b").terms == ((((0, "X"),), 2.0),)


def test_what_is_passed_over_is_reported(read):
    assert "Tabelle 1" in read(FORMS["csv, semicolons"]).origin["title"]
    assert "kind" in read(FORMS["csv, more columns"]).origin["unused_columns"]
    h = read('{"nuclear_repulsion": 0.7, "terms": {"ZZ": 1}}')
    assert h.constant == 0
    assert "nuclear_repulsion" in h.origin["not_applied"]


def test_a_qubit_named_twice_is_a_product(read):
    assert read("1j [X0 Y0 Z1] +\n2 [Z1 Z1]") == Hamiltonian(2, ((((0, "Z"), (1, "Z")), -1.0),), 2)


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(FORMS["csv"].encode("utf-16"))))
    assert as_hamiltonian("-") == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        "1.0 [Z999999999]",
        "1.0 [999999999^ 0]",
        f"1.0 Z{'9' * 5000}",
        f"1.0 {'Z' * 10_001}",
        '[[{"999999999": "Z"}, 1.0]]',
        "# qubits: 999999999\n1.0 Z0",
        "&FCI NORB=100000,NELEC=2 &END\n0.0 0 0 0 0",
        "1.0 [" + " ".join(f"{mode}^" for mode in range(40)) + "]",
    ],
    ids=lambda text: text[:24],
)
def test_sizes_past_the_limits(read, text):
    with pytest.raises(LimitError, match="limit"):
        read(text)


def test_limits_on_bytes_and_terms(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TERMS", 2)
    with pytest.raises(LimitError, match="terms"):
        read(FORMS["csv"])
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10)
    with pytest.raises(LimitError, match="MiB"):
        read(FORMS["csv"])
    monkeypatch.setattr("sys.stdin", io.StringIO(FORMS["csv"]))
    with pytest.raises(LimitError, match="MiB"):
        as_hamiltonian("-")


def dense(string, n):
    return "".join(dict(string).get(qubit, "I") for qubit in reversed(range(n)))


def pennylane(string):
    return " @ ".join(f"{letter}({qubit})" for qubit, letter in string) or "I(0)"


WRITERS = {
    "openfermion": lambda terms, n: " +\n".join(
        f"{complex(c)} [{label(s) if s else ''}]" for s, c in terms
    ),
    "dense": lambda terms, n: "\n".join(f"{dense(s, n)} {c}" for s, c in terms),
    "indexed": lambda terms, n: "\n".join(f"{c} {label(s)}" for s, c in terms),
    "alternating": lambda terms, n: "\n".join(f"{dense(s, n)}\n{c}" for s, c in terms),
    "pennylane": lambda terms, n: " + ".join(f"{c} * ({pennylane(s)})" for s, c in terms),
    "qiskit list": lambda terms, n: repr([(dense(s, n), complex(c)) for s, c in terms]),
    "json": lambda terms, n: json.dumps({label(s): c for s, c in terms}),
    "csv": lambda terms, n: "\n".join(f"{c},{label(s)}" for s, c in terms),
    "semicolons": lambda terms, n: "\n".join(f"{dense(s, n)};{c}" for s, c in terms).replace(
        ".", ","
    ),
}


def random_hamiltonian(rng):
    n = rng.randint(1, 12)
    strings = [
        tuple((q, rng.choice("XYZ")) for q in sorted(rng.sample(range(n), rng.randint(1, n))))
        for _ in range(rng.randint(0, 8))
    ]
    terms = {string: rng.gauss(0, 1) * 10.0 ** rng.randint(-20, 20) for string in strings}
    return Hamiltonian(n, tuple(terms.items()), rng.gauss(0, 100))


@pytest.mark.parametrize("form", WRITERS)
def test_random_hamiltonians_read_back_exactly(read, form):
    rng = random.Random(form)
    for _ in range(40):
        h = random_hamiltonian(rng)
        terms = list(h.terms)
        terms.insert(rng.randint(0, len(terms)), ((), h.constant))
        assert read(WRITERS[form](terms, h.n_qubits), n_qubits=h.n_qubits) == h
        assert read(to_text(h)) == h


@pytest.mark.parametrize("form", FORMS)
def test_a_damaged_term_is_never_passed_over(read, form):
    text = FORMS[form]
    for number in re.finditer(r"(?<![\d.])\d*[.,]\d+(?!,)|[XYZ]{1}(?=[0-9(_IXZ])", text):
        if "XXZ chain" in text and number.start() < text.index("\n"):
            continue
        with pytest.raises(InputError):
            read(text[: number.start()] + "Q" + text[number.end() :])
