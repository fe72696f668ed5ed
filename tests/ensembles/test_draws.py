from dataclasses import replace

import numpy as np
import pytest

import dbtfd_compile as db
from dbtfd_compile.passes.methods.ensemble.loop_algorithm import LoopChains
from dbtfd_compile.passes.methods.ensemble.product_draws import draw_products
from dbtfd_compile.passes.methods.ensemble.strata import autocorrelation_time, features, stratified
from tests.ensembles.gibbs import LOPSIDED, gibbs_state
from tests.passes.dense import problem_of


def assert_drawn_with(bits, chances):
    """No state's share may be five standard errors off, by the scatter among the groups."""
    states = bits @ 2 ** np.arange(bits.shape[-1])[::-1]
    shares = (
        np.array([np.bincount(row, minlength=len(chances)) for row in states]) / states.shape[1]
    )
    stderrs = shares.std(axis=0, ddof=1) / np.sqrt(len(shares))
    assert np.all(np.abs(shares.mean(axis=0) - chances) <= 5 * stderrs + 2e-4)
    assert (
        np.abs(shares.mean(axis=0) - chances).sum()
        < 0.04
        < np.abs(chances - 1 / len(chances)).sum()
    )


@pytest.mark.parametrize(
    "source",
    [
        "-Z0 Z1 + 0.7 Z1 Z2 - 0.5 Z0 Z2 + X0 - 0.6 X1 + 0.8 X2 + 0.4 Z1 - 0.3 Z2",
        "heisenberg:n=4,lattice=ring,J=0.5",
        "X0 X1 + 0.4 Y0 Y1 - 0.3 Z0 Z1 - X1 X2 + 0.7 Y1 Y2 + 1.5 Z1 Z2 + 0.5 X0 - 0.3 X1 + 0.4 Z0",
    ],
)
def test_monte_carlo_draws_the_diagonal_of_the_gibbs_state(source):
    chains, rng = LoopChains(db.as_hamiltonian(source), 0.8), np.random.default_rng(0)
    bits = np.array([chains.draw(3000, 2, rng) for _ in range(16)])
    assert_drawn_with(bits, gibbs_state(source, 0.8).diagonal().real)


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        ("heisenberg:n=3,lattice=ring", "frustrated"),
        ("X0 X1 + X0 + X1", "frustrated"),
        ("0.5 X0 X1 + Y0 Y1", "YY outweighs XX"),
        ("X0 Z1", "H has X0 Z1"),
    ],
)
def test_monte_carlo_refuses_a_sign_problem(source, reason):
    with pytest.raises(db.LimitError, match=reason):
        LoopChains(db.as_hamiltonian(source), 1.0)


@pytest.mark.parametrize("idle", [0, 10, 18], ids=["all vectors", "random vectors", "chain"])
def test_the_other_sources_draw_it_too(idle):
    source = f"{LOPSIDED} + 0.6 X0 Y2"
    hamiltonian = replace(db.as_hamiltonian(source), n_qubits=3 + idle)
    draws = draw_products(
        problem_of(hamiltonian, 0.8, 0.01), (16, 2000), None, np.random.default_rng(0)
    )
    assert ("matrix product" in draws.source) == (idle == 18)
    assert_drawn_with(draws.bits[..., :3], gibbs_state(source, 0.8).diagonal().real)


def test_strata_lower_the_scatter_of_the_energy_and_bias_nothing():
    rng, hamiltonian = np.random.default_rng(0), db.as_hamiltonian("tfim:n=8")
    bits = rng.integers(2, size=(2000, 8), dtype=np.uint8)
    keys = features(hamiltonian, 0.5, bits)
    quantities = np.vstack([keys, bits[:, 0] * bits[:, 3]])
    means = np.array([quantities[:, stratified(keys, 16, rng)].mean(axis=1) for _ in range(1000)])
    assert np.all(np.abs(means.mean(0) - quantities.mean(1)) < 4 * means.std(0) / np.sqrt(1000))
    assert np.all(means.std(0)[:2] < [0.2, 0.6] * quantities.std(1)[:2] / 4)


def test_autocorrelation_is_that_of_a_known_process_and_shows_a_stuck_chain():
    from scipy.signal import lfilter

    noise = np.random.default_rng(0).normal(size=(16, 4000))
    assert autocorrelation_time(lfilter([1], [1, -0.8], noise)) == pytest.approx(9, rel=0.15)
    assert autocorrelation_time(noise) < 1.1
    assert autocorrelation_time(noise + np.arange(16)[:, None] % 2) > 100
