"""The state that a Trotterized program really makes, and its distance from the target."""

import math
from typing import TypeAlias

import numpy as np

from dbtfd_compile.passes.gates import Matrix
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.passes.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.spectral import final_state, normalised
from dbtfd_compile.passes.trotter.blocks import Blocks, adjoint, cached_eigensystem
from dbtfd_compile.passes.trotter.formulas import Layer, Product, Run

ProductProgram: TypeAlias = Program[Product | Reflect]


def target_state(problem: Problem) -> Matrix:
    """f(H)|start⟩, normalised, in the form of `Problem.start_state`."""
    energies, vectors = cached_eigensystem(problem.hamiltonian)
    start = adjoint(vectors) @ problem.start_state()
    return normalised((vectors * problem.filter(energies)) @ start)


def state_distance(problem: Problem, state: Matrix) -> float:
    """The distance of `state` from the target, in the sense of the goal."""
    target = target_state(problem)
    if problem.goal == "gibbs":
        overlap = np.linalg.norm(adjoint(target) @ state, "nuc")
    else:
        overlap = abs(np.vdot(target, state))
    return math.sqrt(max(0.0, 2 - 2 * float(overlap)))


class Simulator:
    """Runs programs of products on `blocks`, and counts the work that this takes."""

    def __init__(self, blocks: Blocks) -> None:
        self.blocks = blocks
        self.work = 0.0

    def state(self, program: ProductProgram) -> Matrix:
        return final_state(program, self.blocks.start, self._evolve)

    def exact_state(self, program: QueryProgram) -> Matrix:
        """The state that the same program makes with no Trotter error."""

        def evolve(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
            time = -leaf.time if inverse else leaf.time
            return np.asarray(np.exp(1j * time * self.blocks.energies)[..., None] * state)

        return final_state(program, self.blocks.start, evolve)

    def _evolve(self, product: Product, state: Matrix, inverse: bool) -> Matrix:
        self.work += layers_simulated(product) * self.blocks.layer_work
        sign = -1 if inverse else 1
        state = self._apply(Run(product.once), state, sign, sign)
        state = self._apply(product.system, state, sign, sign)
        if product.copy.layers:
            # e^(iτGᵀ) on the copy takes the state M to M·e^(iτG) = (e^(-iτG)·M†)†.
            state = adjoint(self._apply(product.copy, adjoint(state), sign, -sign))
        return state

    def _apply(self, run: Run, state: Matrix, direction: int, sign: int) -> Matrix:
        def signed(layers: tuple[Layer, ...]) -> list[Layer]:
            return [Layer(group, sign * time) for group, time in layers[::direction]]

        if run.repeats < 3:
            return self.blocks.evolved(state, signed(run.expanded()))
        step = self.blocks.evolved(self.blocks.identity(), signed(run.layers))
        return np.asarray(np.linalg.matrix_power(step, run.repeats) @ state)


def layers_simulated(product: Product) -> int:
    """About how many products of matrices it takes to apply `product`."""
    return len(product.once) + sum(
        len(run.layers) * run.repeats
        if run.repeats < 3
        else len(run.layers) + 2 * run.repeats.bit_length()
        for run in (product.system, product.copy)
    )
