from itertools import combinations

import numpy as np
import pytest

from dbtfd_compile.errors import LimitError
from dbtfd_compile.hamiltonians.density import density_from_spectrum, density_of_states, lanczos
from dbtfd_compile.hamiltonians.density.choice import cluster_density
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.hamiltonians.matrices import eigenvalues


def spins(n, bonds, couplings, fields):
    terms = [(((i, p), (j, q)), c) for i, j in bonds for (p, q), c in couplings.items()]
    terms += [(((i, p),), c) for i in range(n) for p, c in fields.items()]
    return Hamiltonian(n, tuple(terms))


def ising_chain(n, field=1.0):
    return spins(n, [(i, i + 1) for i in range(n - 1)], {"ZZ": 1.0}, {"X": field})


def free_fermions(n, field=1.0):
    modes = np.linalg.svd(field * np.eye(n) + np.eye(n, k=1), compute_uv=False)
    return lambda z: np.prod(np.cosh(np.outer(z, modes)), axis=1)


def characteristic(quadrature):
    return lambda z: np.exp(np.outer(z, quadrature.energies)) @ quadrature.weights


def mismatch(quadrature, exact, *, beta, sigma):
    """The largest relative error of χ(-b + it), over the times and tilts that a schedule sees."""
    times = 1j * np.linspace(0, 8 / sigma, 60)
    return max(
        np.abs(characteristic(quadrature)(times - b) - exact(times - b)).max() / exact([-b])[0]
        for b in (0, beta / 2, beta)
    )


def uncertainty(density, **where):
    fine = characteristic(density.fine)
    return max(mismatch(other, fine, **where) for other in density.alternatives)


def ignore(share):
    pass


@pytest.mark.parametrize("scale", [1.0, 1e-4])
def test_coarse_nodes_stand_for_the_whole_spectrum(scale):
    density = density_from_spectrum(scale * eigenvalues(ising_chain(9)))
    exact = free_fermions(9)
    assert density.exact
    assert len(density.coarse.energies) == 64 < len(density.fine.energies)
    error = mismatch(
        density.coarse, lambda z: exact(scale * np.asarray(z)), beta=1 / scale, sigma=4 * scale
    )
    assert error < 1e-10


def test_degenerate_levels_merge_and_empty_ones_go():
    density = density_from_spectrum([1, -1, 1 + 1e-15, 5], [1, 2, 1, 0])
    assert density.fine.energies.tolist() == [-1, 1]
    assert density.fine.weights.tolist() == [0.5, 0.5]
    assert (density.e_min, density.e_max) == (-1, 5)


def test_idle_qubits_cost_nothing():
    assert density_of_states(Hamiltonian(60, ()), beta=1).coarse.weights.tolist() == [1]
    density = density_of_states(Hamiltonian(60, ((((7, "X"), (59, "Y")), 2.0),)), beta=1)
    assert density.exact
    np.testing.assert_allclose(density.fine.energies, [-2, 2])


@pytest.fixture
def little_work(monkeypatch):
    monkeypatch.setattr(lanczos, "_WORK", 3e8)


@pytest.mark.usefixtures("little_work")
def test_lanczos_is_within_its_uncertainty_of_free_fermions_and_follows_the_seed():
    hamiltonian, where = ising_chain(13), {"beta": 0.3, "sigma": 5.0}
    density, again, other = (density_of_states(hamiltonian, beta=0.3, seed=s) for s in (0, 0, 1))
    assert "Lanczos" in density.method
    assert (
        mismatch(density.coarse, free_fermions(13), **where) < uncertainty(density, **where) < 0.03
    )
    assert np.array_equal(density.fine.weights, again.fine.weights)
    assert not np.array_equal(density.fine.weights, other.fine.weights)


@pytest.mark.usefixtures("little_work")
@pytest.mark.parametrize("couplings", [{"XY": 1.0, "ZZ": 0.4}, {"XX": 1.0}])
def test_lanczos_on_complex_matrices_and_on_few_levels(couplings):
    hamiltonian = spins(9, [(i, i + 1) for i in range(8)], couplings, {"X": 0.5})
    density = lanczos.lanczos_density(hamiltonian, beta=0.2, seed=0, progress=ignore)
    exact = characteristic(density_from_spectrum(eigenvalues(hamiltonian)).fine)
    assert mismatch(density.fine, exact, beta=0.2, sigma=hamiltonian.spread) < 0.01


@pytest.mark.parametrize(("n", "field", "tolerance"), [(50, 1.0, 1e-8), (24, 0.3, 2e-3)])
def test_clusters_match_free_fermions(n, field, tolerance):
    hamiltonian = ising_chain(n, field)
    density = density_of_states(hamiltonian, beta=0.15)
    exact = free_fermions(n, field)
    assert "clusters" in density.method
    assert mismatch(density.coarse, exact, beta=0.15, sigma=hamiltonian.spread) < tolerance
    modes = np.linalg.svd(field * np.eye(n) + np.eye(n, k=1), compute_uv=False)
    assert density.e_min == pytest.approx(-modes.sum(), rel=0.01)


def test_clusters_on_a_shuffled_lattice_are_within_their_uncertainty():
    site = np.random.default_rng(0).permutation(12).reshape(3, 4)
    bonds = [*zip(site[:-1].flat, site[1:].flat, strict=True)]
    bonds += zip(site[:, :-1].flat, site[:, 1:].flat, strict=True)
    bonds = [sorted(map(int, bond)) for bond in bonds]
    hamiltonian = spins(12, bonds, {"XX": 1.0, "YY": 1.0, "ZZ": 0.6}, {"Z": 0.7})
    density = cluster_density(hamiltonian, beta=0.15, progress=ignore)
    exact = characteristic(density_from_spectrum(eigenvalues(hamiltonian)).fine)
    where = {"beta": 0.15, "sigma": hamiltonian.spread}
    assert mismatch(density.fine, exact, **where) < uncertainty(density, **where) < 0.03


@pytest.mark.parametrize(
    ("hamiltonian", "beta", "cause"),
    [
        (spins(30, list(combinations(range(30), 2)), {"ZZ": 1.0}, {"X": 1.0}), 0.01, "not local"),
        (ising_chain(50), 5.0, "too cold"),
        (ising_chain(14), 5.0, "too few states"),
    ],
)
@pytest.mark.usefixtures("little_work")
def test_requests_past_every_method_are_refused(hamiltonian, beta, cause):
    with pytest.raises(LimitError, match=cause):
        density_of_states(hamiltonian, beta=beta)
