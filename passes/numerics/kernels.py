"""The two compiled loops. They are kept tiny, since a first run pays for compiling them.

Gate g turns each plane (a, b) of `planes[bounds[g, 0]:bounds[g, 1]]` by one angle.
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
