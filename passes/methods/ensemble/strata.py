"""Keeping a few of many draws, so that they cover the range of energy and of order evenly.

The draws are laid out in a table, with rows by rising energy and each row by rising order. Rows and
columns are each cut into equal parts, the strata, and one draw is taken from every part of either.
Each draw has the same chance, so no mean is biased, however poor the guess at its energy.
"""

from collections import defaultdict

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array

_COLUMNS = 32  # Enough to tell the order, while the energy hardly changes along a row.


def features(hamiltonian: Hamiltonian, beta: float, draws: Array) -> Array:
    """A guess at the energy that each draw cools to, and its order, along a new first axis.

    Each set of spins that terms flip together is cooled as if it were alone. The order is the
    size of the pattern along which the draws vary most, such as the magnetisation.
    """
    spins = np.moveaxis(1 - 2 * draws.astype(np.float32), -1, 0).reshape(draws.shape[-1], -1)
    entries = defaultdict[tuple[int, ...], Array](lambda: np.zeros(spins.shape[1], np.complex64))
    for string, coefficient in hamiltonian.terms:
        phase = 1j ** sum(letter == "Y" for _, letter in string)
        signs = spins[[site for site, letter in string if letter != "X"]].prod(axis=0)
        entries[tuple(site for site, letter in string if letter != "Z")] += (
            coefficient * phase * signs
        )
    energies = entries[()].real.astype(float)
    for size in (np.abs(each) for flipped, each in entries.items() if flipped):
        energies -= size * np.tanh(beta * size)
    spins -= spins.mean(axis=1, keepdims=True)
    pattern = np.linalg.eigh(spins @ spins.T)[1][:, -1]
    return np.stack([energies, np.abs(pattern @ spins)]).reshape(2, *draws.shape[:-1])


def stratified(keys: Array, count: int, rng: np.random.Generator) -> Array:
    """The positions of `count` draws, given their `features`."""
    columns = min(_COLUMNS, keys.shape[1] // count)
    draws = rng.permutation(keys.shape[1])[keys.shape[1] % columns :]
    table = draws[np.argsort(keys[0, draws], kind="stable")].reshape(-1, columns)
    table = np.take_along_axis(table, np.argsort(keys[1, table], kind="stable"), axis=1)
    places = rng.random((2, count))
    # Mirrored places in the hot and the cold strata cancel most of what scatter is left.
    places[0, count - count // 2 :] = 1 - places[0, : count // 2][::-1]
    shares = (places + np.stack([np.arange(count), rng.permutation(count)])) / count
    rows, at = (shares.T * table.shape).astype(int).T
    return np.asarray(table[rows.clip(max=len(table) - 1), at])


def autocorrelation_time(series: Array) -> float:
    """How many successive draws are worth one independent one, given a row for each chain.

    Deviations are from the mean of all chains, so one that is stuck shows too.
    """
    deviations = series - series.mean()
    if (variance := np.mean(deviations**2)) <= 1e-10 * np.mean(series**2):
        return 1.0
    length = series.shape[1]
    spectra = np.abs(np.fft.rfft(deviations, 2 * length)) ** 2
    correlations = np.fft.irfft(spectra.mean(axis=0))[:length] / (length * variance)
    times = 2 * np.cumsum(correlations) - 1
    # Sokal's window: past three such times, more lags add only noise.
    return max(float(times[np.argmax([*(np.arange(length - 1) >= 3 * times[:-1]), True])]), 1.0)
