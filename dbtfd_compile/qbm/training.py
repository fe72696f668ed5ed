"""Gradient descent on the relative entropy."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from dbtfd_compile.errors import NotMetError
from dbtfd_compile.hamiltonians.caveats import caveats
from dbtfd_compile.passes.ir.problem import Progress, silent
from dbtfd_compile.passes.methods.paper.shot_models import sampled_expectations
from dbtfd_compile.qbm.data import as_target_state
from dbtfd_compile.qbm.model import Machine
from dbtfd_compile.qbm.preparers import Preparer
from dbtfd_compile.qbm.results import Training
from dbtfd_compile.qbm.settings import POLY_ORDER, POLY_STEPS, Settings

_FIRST_WEIGHTS = 0.01
"""Their standard deviation."""
_RUNAWAY_WEIGHT = 1e6
_RUNAWAY_LOSS = 10.0
_NOISE_IN_LOSS = 0.01


class DivergedError(NotMetError):
    """The loss rose instead of settling. `losses` has its values up to that point."""

    def __init__(self, losses: Sequence[float]) -> None:
        best = int(np.argmin(losses))
        super().__init__(
            f"Training diverged: the loss was {losses[best]:.3g} after {best} epochs, and "
            f"{losses[-1]:.3g} after {len(losses) - 1}. Lower the rate or the epochs, or prepare "
            "the state better, with more steps, more shots or less noise.",
            losses[best],
        )
        self.losses = tuple(losses)

    def __reduce__(self) -> tuple[type, tuple[object]]:
        return type(self), (self.losses,)


def train_qbm(
    data: object,
    *,
    method: str = "exact",
    steps: int | None = None,
    order: int | None = None,
    epochs: int = 100,
    rate: float = 0.1,
    shots: float | None = None,
    depolarizing: float | None = None,
    seed: int = 0,
    n_qubits: int | None = None,
    label_order: str | None = None,
    progress: Progress = silent,
) -> Training:
    """Learn an H whose Gibbs state e^(-H)/Z is close to the data.

    Args:
        data: A task (`xxz`, `bernoulli` or `bars-and-stripes`), samples of bits or spins, a
            histogram, a density matrix, or the path of a file that holds one of those.
        method: What prepares the state for each gradient: `exact`, `poly`, `tuned` or `varqite`.
        steps: The degree k of `poly` (5 by default), or the Euler steps of `varqite`.
        order: The order m of `poly`'s product formula (5 by default).
        epochs: The number of gradient steps.
        rate: The learning rate.
        shots: For each ⟨Gᵢ⟩ of a gradient, and for each step of `poly` or `varqite`.
        depolarizing: The error rate of each query, or of each layer of `varqite`.
        seed: For the first weights and all noise.
        n_qubits: The number of bits, for a histogram whose outcomes are whole numbers.
        label_order: The end of a sample that holds qubit 0: `left`, or `right`, which is the
            default only for data that is known to come from Qiskit.
        progress: Told of each epoch.

    Raises:
        DivergedError: If the loss runs away, or ends having given back over half of its gain.
    """
    if method == "poly":
        steps = POLY_STEPS if steps is None else steps
        order = POLY_ORDER if order is None else order
    settings = Settings(method, steps, order, epochs, rate, shots, depolarizing, seed)
    notes: dict[str, str] = {}
    name, target = as_target_state(data, n_qubits=n_qubits, label_order=label_order, notes=notes)
    with threadpool_limits(1):  # The matrices are too small to gain from threads.
        training = _descend(name, Machine(target), settings, progress)
    return replace(training, caveats=tuple(caveats(notes)))


def _descend(name: str, machine: Machine, settings: Settings, progress: Progress) -> Training:
    rng = np.random.default_rng(settings.seed)
    weights = rng.normal(scale=_FIRST_WEIGHTS, size=len(machine.strings))
    preparer, losses = Preparer(settings, rng), [machine.loss(weights)]
    for epoch in range(settings.epochs):
        progress("Training", epoch / settings.epochs)
        try:
            measured = machine.expectations(preparer.state(machine.hamiltonian(weights)))
        except NotMetError as error:
            raise NotMetError(
                f"After {epoch} epochs, at a loss of {losses[-1]:.3g}, the state is too cold for "
                f"the method {settings.method}. Lower the epochs or the rate, or use exact."
            ) from error
        if settings.shots is not None:
            measured = sampled_expectations(measured, shots=settings.shots * len(weights), rng=rng)
        with np.errstate(over="ignore"):
            weights = weights - settings.rate * machine.gradient(measured)
        is_tame = np.all(np.abs(weights) < _RUNAWAY_WEIGHT)
        losses.append(machine.loss(weights) if is_tame else math.inf)
        if losses[-1] > losses[0] + _RUNAWAY_LOSS:
            raise DivergedError(losses)
    if losses[-1] > (losses[0] + min(losses)) / 2 + _NOISE_IN_LOSS:
        raise DivergedError(losses)
    hamiltonian = machine.hamiltonian(weights)
    return Training(name, settings, hamiltonian, tuple(losses), preparer.most_queries)
