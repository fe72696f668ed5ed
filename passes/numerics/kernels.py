"""The compiled loops. They are kept small, since a first run pays for compiling them.

Where there are `planes`, gate g turns each (a, b) of `planes[bounds[g, 0]:bounds[g, 1]]` alike.
"""

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.machine_code import compiled

LANES = 32
"""The vectors that `carry` moves at once: a row of them fills whole vector registers."""


@compiled()
def turn(
    state: NDArray[np.float64],
    planes: NDArray[np.uint32],
    bounds: NDArray[np.uint32],
    turns: NDArray[np.float64],
) -> None:
    """Apply the gates to `state` in place. `turns` has a row of cosine and sine for each."""
    for gate in range(bounds.shape[0]):
        cos, sin = turns[gate, 0], turns[gate, 1]
        for plane in range(bounds[gate, 0], bounds[gate, 1]):
            a, b = planes[plane, 0], planes[plane, 1]
            x, y = state[a], state[b]
            state[a] = cos * x - sin * y
            state[b] = sin * x + cos * y


@compiled(fastmath=True)
def carry(
    block: NDArray[np.floating],
    planes: NDArray[np.uint32],
    bounds: NDArray[np.uint32],
    turns: NDArray[np.floating],
    first_lane: int,
) -> None:
    """Apply the gates to each column of `block`, whose column 0 is the state.

    Gate g also writes the state's derivative by its angle into column `first_lane + g`, which
    must be zero, if the block has that column.
    """
    for gate in range(bounds.shape[0]):
        cos, sin = turns[gate, 0], turns[gate, 1]
        own = first_lane + gate
        for plane in range(bounds[gate, 0], bounds[gate, 1]):
            a, b = planes[plane, 0], planes[plane, 1]
            for lane in range(LANES):
                x, y = block[a, lane], block[b, lane]
                block[a, lane] = cos * x - sin * y
                block[b, lane] = sin * x + cos * y
            if own < LANES:
                block[a, own] = -block[b, 0]
                block[b, own] = block[a, 0]


@compiled(fastmath=True)
def turn_ratios(
    ratios: NDArray[np.inexact],
    slopes: NDArray[np.inexact],
    planes: NDArray[np.uint32],
    factors: NDArray[np.inexact],
    bounds: NDArray[np.uint32],
    turns: NDArray[np.float64],
    columns: NDArray[np.int64],
    norm: NDArray[np.float64],
) -> None:
    """Apply the gates to amplitudes that are divided by amplitude 0, and to their derivatives.

    Here i·G takes a to factor·b, and b to -factor*·a. If a gate changes amplitude 0, that is in
    its first plane. Gate g carries the first `columns[g]` columns of `slopes` along, and fills the
    next one with the derivatives by its own angle if `columns[g + 1]` is larger. The logarithm of
    amplitude 0's growth is added to `norm`.
    """
    drift, weights = np.zeros(slopes.shape[1] + 1, slopes.dtype), np.zeros(5, slopes.dtype)
    for gate in range(bounds.shape[0]):
        first, own = bounds[gate, 0], columns[gate]
        cos, sin = turns[gate, 0], turns[gate, 1]
        scale, drift[:] = 1 + 0 * ratios[0], 0
        if planes[first, 0] == 0:
            b, factor = planes[first, 1], factors[first]
            scale = 1 / (cos - sin * np.conj(factor) * ratios[b])
            norm[0] -= np.log(abs(scale))
            for column in range(own):
                drift[column] = -sin * np.conj(factor) * scale * slopes[b, column]
            drift[own] = -np.conj(factor) * (cos * ratios[b] + sin * factor) * scale
        for plane in range(first, bounds[gate, 1]):
            a, b, factor = planes[plane, 0], planes[plane, 1], factors[plane]
            stay, forth, back = cos * scale, sin * scale * factor, -sin * scale * np.conj(factor)
            x, y = stay * ratios[a] + back * ratios[b], stay * ratios[b] + forth * ratios[a]
            ratios[a], ratios[b] = x, y
            # Storing these rounds them to the precision of the slopes, which doubles the speed.
            weights[0], weights[1], weights[2], weights[3], weights[4] = stay, forth, back, x, y
            w0, w1, w2, w3, w4 = weights[0], weights[1], weights[2], weights[3], weights[4]
            row_a, row_b = slopes[a], slopes[b]
            if a == b:
                for column in range(own):
                    row_a[column] *= w0 + w1
            else:
                for column in range(own):
                    u, v = row_a[column], row_b[column]
                    row_a[column] = w0 * u + w2 * v - w3 * drift[column]
                    row_b[column] = w0 * v + w1 * u - w4 * drift[column]
            if columns[gate + 1] > own:
                row_a[own] = -np.conj(factor) * y - x * drift[own]
                row_b[own] = factor * x - y * drift[own]


@compiled()
def turn_amplitudes(
    state: NDArray[np.complex128], masks: NDArray[np.int64], factors: NDArray[np.complex128]
) -> None:
    """Multiply a state vector by a + b·XˣZᶻ, for each row (x, z) and (a, b) in turn."""
    for gate in range(masks.shape[0]):
        x, z, a, b = masks[gate, 0], masks[gate, 1], factors[gate, 0], factors[gate, 1]
        for low in range(state.shape[0]):
            high = low ^ x
            if low <= high:
                u, v = state[low], state[high]
                odd = (low & z) | (high & z) << 32
                for shift in (16, 8, 4, 2, 1):  # This leaves the two parities in bits 0 and 32.
                    odd ^= odd >> shift & 0x0000FFFF0000FFFF
                state[low] = a * u + (1 - 2 * (odd >> 32 & 1)) * b * v
                state[high] = a * v + (1 - 2 * (odd & 1)) * b * u


@compiled()
def multiply_out(
    blocks: NDArray[np.inexact],
    bounds: NDArray[np.int64],
    partners: NDArray[np.int64],
    factors: NDArray[np.inexact],
    turns: NDArray[np.float64],
    varied: NDArray[np.bool_],
) -> None:
    """Apply runs of rotations to small matrices, and write their derivatives in the next blocks.

    A row of `bounds` has a run's block, its first rotation and its end. A rotation's i·G takes row
    `partners[r]`, times `factors[r]`, to row r.
    """
    rows, columns = blocks.shape[1:]
    old = blocks[0].copy()
    for run in range(bounds.shape[0]):
        first, end = bounds[run, 0], bounds[run, 0] + 1
        for gate in range(bounds[run, 1], bounds[run, 2]):
            if turns[gate, 1] == 0 and not varied[gate]:
                continue
            for block in range(first, end + varied[gate]):
                is_new = block == end
                cos, sin = (0.0, 1.0) if is_new else (turns[gate, 0], turns[gate, 1])
                for row in range(rows):
                    for column in range(columns):
                        old[row, column] = blocks[first if is_new else block, row, column]
                for row in range(rows):
                    partner, factor = partners[gate, row], sin * factors[gate, row]
                    for column in range(columns):
                        blocks[block, row, column] = (
                            cos * old[row, column] + factor * old[partner, column]
                        )
            end += varied[gate]
