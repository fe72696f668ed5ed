import numpy as np
import pytest

from dbtfd_compile.errors import InputError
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
        ("0110\n110\n", "line 2.*leading zeros"),
        ("0110\n01x0\n", "line 2.*not a bit string"),
        ("O110\n0110\n", "line 1.*not a bit string"),
        ("01,3\n10\n", "line 2 has 1 values"),
        ("01,3\n10,-1\n", "line 2.*0 or more"),
        ("01,3\n10,nan\n", "line 2.*not a finite number"),
        ("01,3\n1,4\n11,2\n", "line 2.*leading zeros"),
        ("bits,count\n01,\n10,\n", "counts is empty"),
        ("bits,count\nn/a,3\n10,2\n", "line 2.*not a number or a bit string"),
        ("01,10\n10,11\n", "Either column"),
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
        ({5: 1}, "not a bit string"),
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
