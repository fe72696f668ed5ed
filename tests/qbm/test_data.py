import json

import cirq
import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.qbm.data import as_target_state

# 001 three times and 011 once: neither reads the same from the right.
AMPLITUDES = np.sqrt([0, 0.75, 0, 0.25, 0, 0, 0, 0])
SAMPLED = np.outer(AMPLITUDES, AMPLITUDES)
MIXED = np.array([[0.75, 0.25j], [-0.25j, 0.25]])


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return as_target_state(path)[1]

    return read


@pytest.mark.parametrize(
    "data",
    [
        ["001", "011", "001", "001"],
        np.array(["001", "011", "001", "001"]),
        {"001": 3, "011": 1, "111": 0},
        {"001": 0.75, "011": 0.25},
        [[0, 0, 1], [0, 1, 1], [0, 0, 1], [0, 0, 1]],
        np.array([[0, 0, 1], [0, 1, 1], [0, 0, 1], [0, 0, 1]], bool),
    ],
)
def test_samples_from_python(data):
    assert np.allclose(as_target_state(data)[1], SAMPLED)


@pytest.mark.parametrize(
    "content",
    [
        "001\n011\n\n001 # again\n001",
        "Run 7, 2026\r\nbits\r\n001\r\n011\r\n001\r\n001\r\n".encode("utf-16"),
        "q0,q1,q2\n0,0,1\n0,1,1\n0,0,1\n0,0,1\n,,\n",
        "0 0 1\n0 1 1\n0 0 1\n0 0 1\n",
        "\ufeffbits,count\n001,2\n011,1\n001,1\n",
        "q0,q1,q2,Count\n0,0,1,3\n0,1,1,1\n",
        'Häufigkeit;Bits\n0,75;"001"\n0,25;"011"\n'.encode("cp1252"),
        "001\t1\n001\t1\n001\t1\n011\t1\n",
        '="001",3\n="011",1\n',
        "bits,count,note\n001,3,checked\n011,1,new\n",
        "001: 3\n011: 1\n",
        "{'001': 3, '011': 1}",
        '["001", "011", "001", "001"]',
    ],
)
def test_samples_from_files(read, content):
    assert np.allclose(read(content), SAMPLED)


@pytest.mark.parametrize(
    "content",
    [
        "0.75,0.25j\n-0.25j,0.25\n",
        " (7.5e-01+0j)  (0+2.5e-01j)\n (0-2.5e-01j)  (2.5e-01+0j)\n",
        "0,75;0,25i\n\u22120,25i;0,25\n",
    ],
)
def test_density_matrices_from_text(read, content):
    assert np.allclose(read(content), MIXED)


def test_density_matrices_from_numpy(tmp_path):
    np.save(tmp_path / "state.npy", MIXED)
    assert np.allclose(as_target_state(str(tmp_path / "state.npy"))[1], MIXED)
    assert np.allclose(as_target_state(np.diag([0.0, 1.0]))[1], np.diag([0, 1]))
    assert as_target_state(np.diag([0.333, 0.333, 0.333, 0]))[1].trace() == pytest.approx(1)

    np.save(tmp_path / "objects.npy", np.array([{}]), allow_pickle=True)
    with pytest.raises(InputError, match="holds objects"):
        as_target_state(tmp_path / "objects.npy")


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("", "no data"),
        ("bits\n|", "no data"),
        ("0110\n110\n", "line 2.*leading zeros"),
        ("0110\n01x0\n", "line 2.*not a bit string"),
        ("O110\n0110\n", "line 1.*not a bit string"),
        ("01,3\n10\n", "line 2 has 1 values"),
        ("01,3\n10,-1\n", "line 2.*0 or more"),
        ("01,3\n10,nan\n", "line 2.*not a finite number"),
        ("01,3\n1,4\n11,2\n", "line 2.*leading zeros"),
        ("bits,count\n01,\n10,\n", "counts is empty"),
        ("bits,count\nn/a,3\n10,2\n", "line 2.*not a number or a bit string"),
        ("bits,count\n10,\n11,4\n", "line 2"),
        ("10,\n11,4\n01,2\n", "line 1"),
        ("bits;count\n01;75\n10;2.350\n", "line 3.*thousands"),
        ('bits,count\n01,"2,350"\n10,75\n', "line 2.*thousands"),
        ('{"10": 1, "12": 2}', "not a bit string"),
        ("01,10\n10,11\n", "Either column"),
        ("bits,count,prob\n01,3,0.3\n10,7,0.7\n", "line 1.*'count' and 'prob'"),
        ("1 0\n0 0\n", "samples or a density matrix"),
        ('{"01": 1, "01": 2}', "listed twice"),
        ('["01", ', "not valid JSON"),
        ("0" * 40, "40 qubits"),
    ],
)
def test_faults_in_files_are_named(read, content, fault):
    with pytest.raises(InputError, match=f"data: .*{fault}"):
        read(content)


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        ("bernouli", "Did you mean 'bernoulli'"),
        ("missing.csv", "Cannot read"),
        (7, "type int"),
        ([], "no samples"),
        ([1, 2], "not a table"),
        ([[0, 1], [1]], "differ in length"),
        ({-5: 1}, "not a bit string"),
        ({"01": float("nan")}, "count"),
        (np.eye(3) / 3, "3 by 3"),
        (np.eye(2) * 0.7, "trace 1.4"),
        (np.diag([1.5, -0.5]), "eigenvalue -0.5"),
        (np.diag([np.nan, 0.5]), "not finite"),
        ([[0.5, 0.2], [0, 0.5]], "not Hermitian at row 1, column 2"),
        (np.eye(512) / 512, "9 qubits"),
    ],
)
def test_faults_in_values_are_named(data, fault):
    with pytest.raises(InputError, match=fault):
        as_target_state(data)


def with_notes(source, **options):
    notes = {}
    return as_target_state(source, notes=notes, **options)[1], " ".join(caveats(notes))


SPINS = [[1, 1, -1], [1, -1, -1], [1, 1, -1], [1, 1, -1]]


@pytest.mark.parametrize(
    "data",
    [
        SPINS,
        np.array(SPINS, float),
        {(1, 1, -1): 3, (1, -1, -1): 1},
        b"1 1 -1\n+1 -1 -1\n1 1 -1\n1 1 -1\n",
        b"s0,s1,s2,count\n1,1,-1,3\n1,-1,-1,1\n",
    ],
)
def test_spins_are_eigenvalues_of_z(tmp_path, data):
    if isinstance(data, bytes):
        (tmp_path / "spins").write_bytes(data)
        data = tmp_path / "spins"
    state, said = with_notes(data)
    assert np.allclose(state, SAMPLED)
    assert "+1 is the bit 0" in said


def test_cirq_results_and_histograms(read):
    samples = np.array([[0, 0, 1], [0, 1, 1], [0, 0, 1], [0, 0, 1]])
    result = cirq.ResultDict(measurements={"m": samples})
    for data in (result, result.histogram(key="m", fold_func=tuple)):
        assert np.allclose(as_target_state(data)[1], SAMPLED)
    histogram = result.histogram(key="m")
    assert np.allclose(as_target_state(histogram, n_qubits=3)[1], SAMPLED)
    # Whole numbers do not show that qubit 0 was always 0.
    state, said = with_notes(histogram)
    assert np.allclose(state, SAMPLED[:4, :4])
    assert "2 bits" in said
    for text in (str(histogram), json.dumps(histogram)):
        assert np.allclose(read(text), state)
    with pytest.raises(InputError, match="2 qubits, and not the 1 stated"):
        as_target_state(histogram, n_qubits=1)


def test_qiskit_counts_keep_their_qubits():
    qiskit = pytest.importorskip("qiskit")
    from qiskit.primitives import StatevectorSampler
    from qiskit.result import Counts, QuasiDistribution

    circuit = qiskit.QuantumCircuit(3)
    circuit.x(0)
    circuit.measure_all()
    bits = StatevectorSampler().run([circuit], shots=4).result()[0].data.meas
    assert as_target_state(bits)[1][0b100, 0b100] == 1
    raw = {"0x4": 3, "0x6": 1}
    registers = Counts(raw, creg_sizes=[["a", 1], ["b", 2]], memory_slots=3)
    for data in (raw, registers, QuasiDistribution({"100": 0.75, "110": 0.25})):
        state, said = with_notes(data)
        assert np.allclose(state, SAMPLED)
        assert "rightmost" in said
    assert np.allclose(as_target_state(dict(registers), label_order="right")[1], SAMPLED)


@pytest.mark.parametrize(
    ("content", "mentioned"),
    [
        (",bits,count\n0,001,75\n1,011,25\n", "row numbers"),
        (",0,1,2\n0,0,0,1\n1,0,1,1\n2,0,0,1\n3,0,0,1\n", "row numbers"),
        ("run,bits,count\n1,001,3\n1,011,1\n", "'run'"),
        ('bits,count,note\n001,3,"two\nlines"\n011,1,new\n', "'note'"),
        ("Taken on Monday\nbits,count\n001,3\n011,1\n", "Monday"),
        ("bits,count\n0 01,3\n0 11,1\n", "registers"),
    ],
)
def test_what_is_set_aside_is_mentioned(tmp_path, content, mentioned):
    (tmp_path / "data").write_text(content)
    state, said = with_notes(tmp_path / "data")
    assert np.allclose(state, SAMPLED)
    assert mentioned in said


@pytest.mark.parametrize(
    "text",
    [
        "01\n11\n01\n",
        "001,30\n011,10\n",
        "bits;count\n001;30\n011;10\n",
        ",bits,count\n0,001,30\n1,011,10\n",
        "0 0 1\n0 1 1\n1 1 1\n",
        "1,-1\n-1,-1\n1,-1\n",
        '{"001": 30, "011": 10}',
    ],
)
def test_damage_or_a_wrapped_line_never_gives_other_data(read, text):
    expected, refused = read(text), 0
    for at in range(len(text)):
        for changed in (text[:at] + "\n" + text[at:], text[:at] + "Q" + text[at + 1 :]):
            try:
                assert np.array_equal(read(changed), expected), changed
            except InputError:
                refused += 1
    assert refused
