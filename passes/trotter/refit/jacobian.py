"""The derivatives of a flat program's state by all of its times and angles."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.numerics.distances import nearest
from dbtfd_compile.passes.numerics.least_squares import Quadratic
from dbtfd_compile.passes.trotter.sectors import Sectors


class Variable(NamedTuple):
    """A layer of this group on one register, or with no group a reflection."""

    group: int | None
    on_copy: bool = False


def linearise(
    sectors: Sectors, variables: Sequence[Variable], values: NDArray[np.float64]
) -> Quadratic:
    """The squared distance from the target and its Gauss-Newton model, for a start of Bell pairs.

    The state is kept as N in M = L·N·K†, where L and K† are the products of all layers so far on
    the system and on the copy. Only reflections change N. So the derivative by a layer's time is
    found where the layer stands, and later steps add only multiples of their mirrors to it.
    """
    frames = [sectors.identity(), sectors.identity()]
    current: list[int | None] = [None, None]  # the group in whose eigenbasis each frame's rows are
    state = sectors.start
    columns = np.empty((len(variables), *state.shape), complex)
    mirrors: list[tuple[int, complex, Matrix]] = []

    def framed(matrix: Matrix) -> Matrix:
        matrix = np.asarray(adjoint(frames[0]) @ sectors.change_basis(matrix, None, current[0]))
        if current[1] is None:
            return matrix
        return matrix @ sectors.change_basis(frames[1], current[1], None)

    for index, ((group, side), value) in enumerate(zip(variables, values.tolist(), strict=True)):
        if group is None:
            mirror, phase = framed(sectors.start), cmath.exp(1j * value)
            part = np.vdot(mirror, state) * mirror
            columns[index], state = phase * part, state + (phase - 1) * part
            mirrors.append((index, phase - 1, mirror))
            continue
        spectrum = sectors.spectra[group][:, :, None]
        frame = sectors.change_basis(frames[side], current[side], group)
        generator = adjoint(frame) @ (spectrum * frame)
        columns[index] = state @ generator if side else generator @ state
        frames[side], current[side] = (
            np.exp((-1j if side else 1j) * value * spectrum) * frame,
            group,
        )

    # Each derivative is i times its column, so the residual takes the inverse factor.
    residual = -1j * (state - nearest(state, framed(sectors.target), sectors.goal))
    columns = _through_mirrors(columns.reshape(len(variables), -1), mirrors).reshape(columns.shape)
    visible, residual = (
        _visible(sectors, state, columns),
        _visible(sectors, state, residual[None])[0],
    )
    return Quadratic(float(residual @ residual), visible @ residual, visible @ visible.T)


def _through_mirrors(columns: Matrix, mirrors: list[tuple[int, complex, Matrix]]) -> Matrix:
    """Each column after all the reflections that come later than its variable."""
    if not mirrors:
        return columns
    stacked = np.array([mirror.ravel() for _, _, mirror in mirrors])
    overlaps, among = columns @ stacked.conj().T, stacked @ stacked.conj().T
    added = np.zeros_like(overlaps)
    for k, (index, factor, _) in enumerate(mirrors):
        added[:index, k] = factor * (overlaps[:index, k] + added[:index] @ among[:, k])
    columns += added @ stacked
    return columns


def _visible(sectors: Sectors, state: Matrix, columns: Matrix) -> NDArray[np.float64]:
    """Reals coordinates of the changes i·column, less the parts that the goal cannot see."""
    if sectors.goal == "tfd":
        real = columns.reshape(len(columns), -1).view(float)
        phase = state.ravel().view(float)
        real -= np.outer(real @ phase, phase)
        return real
    # In the state's singular bases, a unitary on the copy changes it by s·A, with A† = -A.
    left, singular, right = np.linalg.svd(state)
    scaled = adjoint(left) @ columns @ (adjoint(right) * singular[:, None, :])
    sizes = np.sqrt(2 * (singular[:, :, None] ** 2 + singular[:, None, :] ** 2)) + 1e-100
    change = (scaled - adjoint(scaled)) / sizes
    return np.asarray((change.real + change.imag).reshape(len(columns), -1))
