"""The compiled loops of the method `ensemble`."""

import numpy as np
from numpy.typing import NDArray

from dbtfd_compile.passes.machine_code import compiled

AT_ONCE = 32
"""Members that are fitted side by side. With fewer, the loops are not vectorised."""

FREEZE, CROSS, ACROSS, CUT = range(4)
"""How an operator joins its legs: all four, each to the other site's next, each to the other site's
at the same time, or not at all."""


@compiled(fastmath=True)
def undo(state: NDArray[np.float32], masks: NDArray[np.int64], turns: NDArray[np.float32]) -> None:
    """Apply the inverses of the rotations e^(angle·XˣZᶻ), the last one first, to each column.

    A row of `masks` has x, z and the rotation's place in `turns`, its cosines and sines by column.
    """
    for gate in range(masks.shape[0] - 1, -1, -1):
        x, z = masks[gate, 0], masks[gate, 1]
        cos, sin = turns[masks[gate, 2], 0].copy(), turns[masks[gate, 2], 1].copy()
        below = (x & -x) - 1
        for index in range(state.shape[0] // 2):
            a = (index & below) | (index & ~below) << 1
            odd = a & z
            for shift in (16, 8, 4, 2, 1):
                odd ^= odd >> shift
            a = np.uint64(a ^ x * (odd & 1))  # Now XˣZᶻ takes a to +b.
            b = a ^ np.uint64(x)
            for lane in range(AT_ONCE):
                u, v = state[a, lane], state[b, lane]
                state[a, lane] = cos[lane] * u + sin[lane] * v
                state[b, lane] = cos[lane] * v - sin[lane] * u


@compiled(fastmath=True)
def add_slopes(
    state: NDArray[np.float32],
    pull: NDArray[np.float32],
    masks: NDArray[np.int64],
    turns: NDArray[np.float32],
    slopes: NDArray[np.float64],
) -> None:
    """After `undo`, add the derivatives of pull·state by each angle. Both are overwritten."""
    for gate in range(masks.shape[0]):
        x, z = masks[gate, 0], masks[gate, 1]
        cos, sin = turns[masks[gate, 2], 0].copy(), turns[masks[gate, 2], 1].copy()
        below, total = (x & -x) - 1, np.zeros(AT_ONCE, np.float32)
        for index in range(state.shape[0] // 2):
            a = (index & below) | (index & ~below) << 1
            odd = a & z
            for shift in (16, 8, 4, 2, 1):
                odd ^= odd >> shift
            a = np.uint64(a ^ x * (odd & 1))
            b = a ^ np.uint64(x)
            for lane in range(AT_ONCE):
                u, v, p, q = state[a, lane], state[b, lane], pull[a, lane], pull[b, lane]
                total[lane] += p * v - q * u
                state[a, lane] = cos[lane] * u - sin[lane] * v
                state[b, lane] = cos[lane] * v + sin[lane] * u
                pull[a, lane] = cos[lane] * p - sin[lane] * q
                pull[b, lane] = cos[lane] * q + sin[lane] * p
        for lane in range(AT_ONCE):
            slopes[masks[gate, 2], lane] += total[lane]


@compiled()
def run_loops(
    operators: NDArray[np.int64],
    totals: NDArray[np.float64],
    length: int,
    sweeps: int,
    seed: int,
    draws: NDArray[np.uint8],
) -> None:
    """Fill each row of `draws` with the spins after so many more sweeps of the series expansion.

    Args:
        operators: Each one's two sites, its kind, and the XOR of the spins on which it is diagonal.
        totals: The running sum of β times their weights.
        length: The most operators in a term of the series.
        sweeps: Those between two rows.
        seed: Fixes the chain.
        draws: Has a column for each site.
    """
    np.random.seed(seed)
    sites = draws.shape[1]
    spins, latest = np.zeros(sites, np.uint8), np.zeros(sites, np.int64)
    string, flips, count = np.full(length, -1), np.zeros(length, np.uint8), 0
    parent, entry = np.zeros(sites + 2 * length, np.int64), np.zeros(length, np.int64)
    coins = np.zeros(len(parent), np.uint8)

    def chance() -> float:
        return np.random.random()

    def root(leg: int) -> int:
        while parent[leg] != leg:
            parent[leg] = parent[parent[leg]]
            leg = parent[leg]
        return leg

    def join(first: int, second: int) -> None:
        parent[root(first)] = root(second)

    for sweep in range(len(draws) * sweeps):
        for leg in range(len(parent)):
            parent[leg], coins[leg] = leg, chance() < 0.5
        for site in range(sites):
            latest[site] = site
        for at in range(length):
            if string[at] < 0:
                if chance() * (length - count) < totals[-1]:
                    new = np.searchsorted(totals, chance() * totals[-1])
                    if spins[operators[new, 0]] ^ spins[operators[new, 1]] == operators[new, 3]:
                        string[at], count = new, count + 1
            elif not flips[at] and chance() * totals[-1] < length - count + 1:
                string[at], count = -1, count - 1
            if string[at] < 0:
                continue
            a, b, kind = (
                operators[string[at], 0],
                operators[string[at], 1],
                operators[string[at], 2],
            )
            after, entry[at] = sites + 2 * at, latest[a]
            if kind == CROSS:
                join(latest[a], after + 1)
                join(latest[b], after)
            elif kind != CUT:
                join(latest[a], latest[b])
                join(after, after + 1)
            if kind == FREEZE:
                join(latest[a], after)
            latest[b] = after + 1
            latest[a] = after
            spins[a] ^= flips[at]
            spins[b] ^= flips[at] and kind != CUT
        for site in range(sites):
            join(site, latest[site])
        for at in range(length):
            if string[at] >= 0:
                flips[at] ^= coins[root(entry[at])] ^ coins[root(sites + 2 * at)]
        for site in range(sites):
            spins[site] ^= coins[root(site)]
            draws[sweep // sweeps, site] = spins[site]
