"""Keeping a few of many draws, so that they cover the range of energy and of order evenly.

The draws are put in a row and cut into equal parts, the strata, and one is taken at random from
each. Whatever the order of that row, every draw has the same chance, so no mean is biased.
"""

from collections import defaultdict

import numpy as np

from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import Array

_FEWEST_FOR_ORDER = 16  # With fewer strata, the energy needs them all.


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
    size = keys.shape[1]
    row = np.lexsort((rng.random(size), keys[1], keys[0]))
    if count >= _FEWEST_FOR_ORDER:  # Each band of energy has two strata.
        row = row[np.lexsort((keys[1, row], np.arange(size) * count // (2 * size)))]
    return np.asarray(row[((np.arange(count) + rng.random(count)) * size / count).astype(int)])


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
