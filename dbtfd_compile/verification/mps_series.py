"""A step in imaginary time as a Taylor series, with the whole of H as a matrix product operator.

Its cost hardly depends on how many terms H has. The bonds of an operator times a state are too
large to form, so each is cut down to the range of a random sketch of all that lies to its left.
A few more rows of the sketch measure what that loses.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dbtfd_compile.errors import LimitError
from dbtfd_compile.verification import mps_state
from dbtfd_compile.verification.mps_state import Array, MatrixProductState
from dbtfd_compile.verification.probes import Probes

_TEST_ROWS = 8
_MOST_CUTOFF = 1e-3  # However small a term of the series is, it keeps its shape.
_CURVE_POINTS = 8
_MOST_CHANNELS = 300  # Past this, the operator alone takes 10 MB a site.
_SECONDS_PER_MULTIPLICATION = 1.5e-10


class _Product(NamedTuple):
    """size · operator · state. An operator is by left bond, site out, site in and right bond."""

    size: float
    operator: Sequence[Array]
    state: MatrixProductState


def as_operator(probes: Probes) -> list[Array]:
    """H less its constant, with every term.

    A bond's index says what is still to come: 0 a whole term, 1 nothing, and each other the rest of
    some strings that have begun. The first tensor has only row 0, and the last only column 1.
    """
    n = probes.hamiltonian.n_qubits
    rests: list[dict[object, int]] = [{"all": 0, (): 1} for _ in range(n + 1)]
    entries: list[dict[object, tuple[int, int, Array]]] = [{} for _ in range(n)]
    for string, coefficient in probes.hamiltonian.terms:
        factors, row = probes.by_site(string, [4] * n), 0
        # Each Y gives its i to the coefficient, so that a real H stays real.
        size = np.real_if_close(1j ** sum(letter == "Y" for _, letter in string)) * coefficient
        for site in range(min(factors), max(factors) + 1):
            rest = tuple(factor for factor in string if probes.site_of[factor[0]] > site)
            column = rests[site + 1].setdefault(rest, len(rests[site + 1]))
            matrix = factors.get(site, np.eye(4))
            matrix = (matrix.real + matrix.imag) * (1 if row else size)
            entries[site][row or string] = row, column, matrix
            row = column
    if (channels := max(map(len, rests))) > _MOST_CHANNELS:
        raise LimitError(
            f"{channels:,} different Pauli strings of H cross one cut, and a matrix product state "
            f"takes {_MOST_CHANNELS}. Verify a smaller system on qsim."
        )
    tensors = []
    for site, own in enumerate(entries):
        tensor = np.zeros((len(rests[site]), 4, 4, len(rests[site + 1])), complex)
        for row, column, matrix in [(0, 0, np.eye(4)), (1, 1, np.eye(4)), *own.values()]:
            tensor[row, :, :, column] += matrix
        tensors.append(tensor if tensor.imag.any() else tensor.real.copy())
    tensors[0] = tensors[0][:1]
    tensors[-1] = tensors[-1][..., 1:2]
    return tensors


def series_step(
    state: MatrixProductState, operator: Sequence[Array], energy: float, time: float, least: float
) -> tuple[MatrixProductState, float, Array]:
    """Σₖ (-time)ᵏ (H - energy)ᵏ / k! on the state, down to terms whose norm is `least`.

    Returns:
        The new state, the size of the last term, and the energies on the way.
    """
    identity = [np.eye(4).reshape(1, 4, 4, 1)] * len(operator)
    operator = [*operator[:-1], operator[-1].copy()]
    operator[-1][0] -= energy * identity[0][0]
    terms = [_Product(1.0, identity, state)]
    while abs((last := terms[-1]).size) > least:
        # Small terms need less care, and so have small bonds.
        cutoff = min(state.cutoff / last.size**2, _MOST_CUTOFF)
        term, norm = _summed([_Product(1.0, operator, last.state)], cutoff)
        terms.append(_Product(-time / len(terms) * norm * last.size, identity, term))
    total, norm = _summed(terms, state.cutoff)
    total.seconds += sum(each.state.seconds for each in terms[1:])
    cut = math.hypot(*(each.size * each.state.truncation_error for each in terms[1:]))
    # These cuts fall on much the same directions, so their errors add up in full.
    total.discarded = (state.truncation_error + total.truncation_error + cut / norm) ** 2

    # After a share x of the time the squared norm is a polynomial p, and H is -(ln p)' / 2·time.
    powers = np.zeros(2 * len(terms))
    for j, a in enumerate(terms):
        for k, b in enumerate(terms[: j + 1]):
            overlap = 2 * a.state.overlaps(b.state)[0].real if k < j else 1.0
            powers[j + k] += a.size * b.size * overlap
    p, x = np.polynomial.Polynomial(powers), np.linspace(0, 1, _CURVE_POINTS + 1)[1:]
    return total, abs(last.size) / norm, energy - p.deriv()(x) / p(x) / (2 * time)


def _summed(products: Sequence[_Product], cutoff: float) -> tuple[MatrixProductState, float]:
    """The sum as a normalised state, which counts only what was discarded here, and its norm."""
    n, most, seconds = len(products[0].operator), 2 * mps_state.MAX_BOND, 0.0
    rows = min(2 * max(len(t) for each in products for t in each.state.tensors) + 16, most)
    while True:
        state = _sketched(products, rows, cutoff)
        seconds += state.seconds
        if state.discarded <= n * cutoff or rows == most:
            break
        rows = min(2 * rows, most)
    norm, state.seconds = float(np.linalg.norm(state.tensors[0])), seconds
    state.compress()
    return state, norm


def _sketched(products: Sequence[_Product], rows: int, cutoff: float) -> MatrixProductState:
    n, random, work = len(products[0].operator), np.random.default_rng(0), 0
    # For each site and product: by the sketch's row, the operator's bond and the state's.
    lefts = [[np.full((1, 1, 1), each.size) for each in products]]
    for site in range(n - 1):
        count = min(rows, 4 ** (site + 1)) + _TEST_ROWS
        mixing = random.normal(size=(count, 4 * len(lefts[-1][0]))) / math.sqrt(count)
        lefts.append([])
        for left, (_, operator, state) in zip(lefts[-2], products, strict=True):
            moved = np.tensordot(left, state.tensors[site], 1)
            moved = operator[site].transpose(1, 3, 0, 2).reshape(-1, 4 * left.shape[1]) @ (
                moved.reshape(len(left), -1, moved.shape[3])
            )
            mixed = mixing @ moved.reshape(mixing.shape[1], -1)
            lefts[-1].append(mixed.reshape(count, -1, moved.shape[2]))
            work += 3 * moved.size * (count + left.shape[2] + 4 * left.shape[1])

    tensors, lost = list[Array](), 0.0
    rights = [np.ones((1, 1, 1))] * len(products)  # By those two bonds and the result's.
    for site in reversed(range(n)):
        opened = []
        for right, (_, operator, state) in zip(rights, products, strict=True):
            moved = np.tensordot(state.tensors[site], right, (2, 1))
            opened.append(
                np.tensordot(operator[site], moved, ((2, 3), (1, 2))).swapaxes(1, 2).copy()
            )
        sketch = np.sum(
            [np.tensordot(left, each, 2) for left, each in zip(lefts.pop(), opened, strict=True)], 0
        )
        if site:
            kept = len(sketch) - _TEST_ROWS
            q, r = np.linalg.qr(sketch.reshape(len(sketch), -1).T)
            share = np.linalg.norm(r[kept:]) / (np.linalg.norm(r) or 1.0)
            lost += float(share**2) * len(sketch) / _TEST_ROWS
            sketch = q[:, :kept].T.reshape(-1, *sketch.shape[1:])
            rights = [np.tensordot(each, sketch.conj(), ((2, 3), (1, 2))) for each in opened]
        tensors.append(sketch)
    seconds = work * _SECONDS_PER_MULTIPLICATION
    return MatrixProductState(tensors[::-1], cutoff, discarded=lost, seconds=seconds)
