"""The grammar of sums, against matrices multiplied out by NumPy."""

import random
from functools import reduce

import numpy as np
import pytest

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from tests.hamiltonians.readers.forms import EXPECTED, FORMS, full_matrix

PAULIS = {"X": [[0, 1], [1, 0]], "Y": [[0, -1j], [1j, 0]], "Z": [[1, 0], [0, -1]]}


def on_qubit(letter, qubit):
    return reduce(np.kron, [PAULIS[letter] if q == qubit else np.eye(2) for q in range(3)])


X0, X1, Y0, Y1, Z0, Z1 = (on_qubit(letter, qubit) for letter in "XYZ" for qubit in (0, 1))


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        ("0.5*(X0 X1 + Y0 Y1)", 0.5 * (X0 @ X1 + Y0 @ Y1)),
        ("1E-3 X0 + Z1", 1e-3 * X0 + Z1),
        ("0.5*IZZ + 0.3*IIX", 0.5 * Z0 @ Z1 + 0.3 * X0),
        ("0.5 [X0 Z1] + 1 [Z0]", 0.5 * X0 @ Z1 + Z0),
        ("1/2 Z_{0} X_{1} - 3/4*Y₁", Z0 @ X1 / 2 - 0.75 * Y1),
        ("(Z0 + 2 X1)/4", (Z0 + 2 * X1) / 4),
        ("(1 - Z0)*(1 - Z1)/4", (np.eye(8) - Z0) @ (np.eye(8) - Z1) / 4),
        ("H = X(0) @ Z(1)", X0 @ Z1),
        ("X0-2*Z1", X0 - 2 * Z1),
        ("Z0 + 2.X1", Z0 + 2 * X1),
        ("0.5 x0 + 2 z1", 0.5 * X0 + 2 * Z1),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_argument_reads_as_a_file_does(read, text, matrix):
    h = as_hamiltonian(text, n_qubits=3)
    np.testing.assert_allclose(full_matrix(h), matrix, atol=1e-15)
    assert read(text, n_qubits=3) == h


@pytest.mark.parametrize("form", ["openfermion, one line", "pennylane", "cirq", "json map"])
def test_a_printout_may_be_the_argument(form):
    assert as_hamiltonian(FORMS[form]) == EXPECTED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cos(t) * Z0 + X1", "number for each symbol"),
        ("0.5 Z0 +", "ends in a sign"),
        ("0.5*(Z0 + X1", "not closed"),
        ("X0 + Z0/0", "not zero"),
        ("X0 + Z0/2/3", "one number"),
        ("1/0 Z0", "finite"),
        ("X0/2 + 1j*X0*Y0", "brackets around"),
        ("1 / Z0", "Divide"),
    ],
)
def test_a_faulty_argument_is_explained_as_a_sum(text, message):
    with pytest.raises(InputError, match=message):
        as_hamiltonian(text)


def random_expression(rng, depth):
    """A text and its matrix."""
    if depth == 0:
        letter, qubit = rng.choice("XYZ"), rng.randrange(3)
        spelling = rng.choice(["{}{}", "{}_{}", "{}_{{{}}}", "{}({})"])
        return spelling.format(letter, qubit), on_qubit(letter, qubit)
    (a, first), (b, second) = (random_expression(rng, depth - 1) for _ in range(2))
    k = rng.randint(2, 9)
    return rng.choice(
        [
            (f"{a} + {b}", first + second),
            (f"{a} - ({b})/{k}", first - second / k),
            (f"1/{k} ({a}) + -{k}.5*({b})", first / k - (k + 0.5) * second),
            (f"({a})*({b}) + ({b}) @ ({a})", first @ second + second @ first),
            (f"(1j)*(({a})*({b}) - ({b})*({a}))", 1j * (first @ second - second @ first)),
        ]
    )


def test_random_expressions():
    rng = random.Random(1)
    for _ in range(100):
        text, matrix = random_expression(rng, rng.randint(1, 3))
        h = as_hamiltonian(f"{text} + 1 Z0", n_qubits=3)
        np.testing.assert_allclose(full_matrix(h), matrix + Z0, atol=1e-9, err_msg=text)
