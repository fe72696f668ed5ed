import csv
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm, logm

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.qbm import DivergedError, train_qbm
from dbtfd_compile.qbm.model import Machine, gibbs_state
from tests.passes.dense import dense_hamiltonian, hamiltonian_of

TEACHER = hamiltonian_of(2, {"Z0": 0.5, "Y1": -0.3, "X0 X1": 0.4})


def dense_gibbs(hamiltonian):
    state = expm(-dense_hamiltonian(hamiltonian))
    return state / state.trace()


@pytest.mark.parametrize("seed", range(3))
def test_loss_is_the_relative_entropy_and_the_gradient_matches_finite_differences(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(8, 8)) + 1j * rng.normal(size=(8, 8))
    target = root @ root.conj().T / np.linalg.norm(root) ** 2
    machine = Machine(target)
    weights = rng.normal(scale=0.4, size=18)
    model = dense_gibbs(machine.hamiltonian(weights))
    entropy = np.trace(target @ (logm(target) - logm(model))).real
    assert machine.loss(weights) == pytest.approx(entropy)

    slopes = [machine.loss(weights + d) - machine.loss(weights - d) for d in 1e-5 * np.eye(18)]
    measured = machine.expectations(gibbs_state(machine.hamiltonian(weights)))
    assert machine.gradient(measured) == pytest.approx(np.array(slopes) / 2e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("task", "loss"), [("xxz", 0.009), ("bernoulli", 0.014), ("bars-and-stripes", 0.097)]
)
def test_the_defaults_reach_the_papers_exact_losses(task, loss):
    assert train_qbm(task).final_loss == pytest.approx(loss, abs=0.01)


@pytest.mark.parametrize(
    ("method", "task", "loss"), [("poly", "bars-and-stripes", 0.101), ("tuned", "bernoulli", 0.021)]
)
def test_the_defaults_reach_the_papers_poly_losses(method, task, loss):
    assert train_qbm(task, method=method).final_loss <= loss + 0.01


def test_varqite_learns_fields_along_x_and_z():
    teacher = hamiltonian_of(2, {"Z0": 0.5, "X1": -0.3})
    training = train_qbm(dense_gibbs(teacher), method="varqite", epochs=15, rate=0.5)
    assert training.final_loss < training.losses[0] / 100


@pytest.mark.parametrize(("method", "slack"), [("exact", 1e-3), ("tuned", 0.02)])
def test_a_hamiltonian_is_recovered_from_its_gibbs_state(method, slack):
    training = train_qbm(dense_gibbs(TEACHER), method=method, epochs=25, rate=0.5)
    difference = dense_hamiltonian(training.hamiltonian) - dense_hamiltonian(TEACHER)
    assert np.abs(difference).max() < slack
    assert len(training.losses) == 26


def test_a_low_degree_prepares_a_worse_state():
    losses = [train_qbm("xxz", method="poly", steps=k, epochs=15).losses for k in (1, 5)]
    exact = np.array(train_qbm("xxz", epochs=15).losses)
    assert np.abs(losses[0] - exact).max() > 5 * np.abs(losses[1] - exact).max() > 0


@pytest.mark.parametrize("method", ["poly", "tuned"])
def test_noise_raises_the_loss_and_a_seed_repeats_it(method):
    def loss(**noise):
        return train_qbm(
            dense_gibbs(TEACHER), method=method, epochs=15, rate=0.5, **noise
        ).final_loss

    quiet = loss()
    assert loss(depolarizing=1e-7 if method == "poly" else 0.04) > 5 * quiet
    assert loss(shots=300, seed=1) == loss(shots=300, seed=1) > 5 * quiet


@pytest.mark.parametrize(
    "options", [{"rate": 5.0}, {"rate": 1e308}, {"method": "poly", "depolarizing": 0.5, "steps": 2}]
)
def test_divergence_is_an_error(options):
    with pytest.raises(DivergedError, match="diverged") as caught:
        train_qbm("xxz", **options)
    assert caught.value.losses[-1] > min(caught.value.losses)
    assert pickle.loads(pickle.dumps(caught.value)).losses == caught.value.losses


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"method": "pol"}, "Did you mean 'poly'"),
        ({"epochs": 0}, "epochs"),
        ({"epochs": 2.5}, "epochs"),
        ({"rate": float("nan")}, "rate"),
        ({"rate": float("inf")}, "rate"),
        ({"shots": 0}, "shots"),
        ({"seed": -1}, "seed"),
        ({"steps": 3}, "no use for steps"),
        ({"depolarizing": 0.1}, "no use for depolarizing"),
        ({"method": "poly", "order": 7}, "order"),
        ({"method": "poly", "steps": 0}, "steps"),
        ({"method": "tuned", "depolarizing": 2}, "depolarizing"),
    ],
)
def test_bad_settings_are_refused(options, fault):
    with pytest.raises(InputError, match=fault):
        train_qbm("xxz", **options)


def test_the_saved_folder_reads_back_and_keeps_its_format(tmp_path):
    training = train_qbm(["0", "1", "1"], epochs=2)
    folder = training.save(tmp_path / "model")
    assert as_hamiltonian(folder / "learned.txt") == training.hamiltonian
    assert (folder / "losses.png").read_bytes().startswith(b"\x89PNG")
    with (folder / "losses.csv").open(encoding="utf-8-sig") as file:
        assert tuple(float(row["loss"]) for row in csv.DictReader(file)) == training.losses

    saved = json.loads((folder / "training.json").read_text())
    sample = json.loads((Path(__file__).parent / "training_v1.json").read_text())
    assert saved == training.to_json()
    for key, value in sample.items():
        assert saved[key] == pytest.approx(value), key


def test_a_users_file_is_never_replaced(tmp_path):
    (tmp_path / "losses.csv").write_text("mine")
    with pytest.raises(InputError, match=r"losses\.csv"):
        train_qbm(["01"], epochs=1).save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.glob("[!.]*")] == [
        ("losses.csv", "mine")
    ]
