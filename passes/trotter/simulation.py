"""The state that a Trotterized program really makes."""

from typing import TypeAlias

import numpy as np

from dbtfd_compile.passes.ir.gates import Matrix, adjoint
from dbtfd_compile.passes.ir.program import Evolve, Program, QueryProgram, Reflect
from dbtfd_compile.passes.numerics.spectral import final_state
from dbtfd_compile.passes.trotter.products import Layer, Product, RepeatedLayers
from dbtfd_compile.passes.trotter.sectors import Sectors

_SQUARING_PAYS = 3
"""From this many repeats on, it is quicker to raise one step's matrix to a power."""

ProductProgram: TypeAlias = Program[Product | Reflect]


class ProductSimulator:
    """Runs programs of products on `sectors`, and counts the work that this takes."""

    def __init__(self, sectors: Sectors) -> None:
        self.sectors = sectors
        self.work = 0.0

    def state(self, program: ProductProgram) -> Matrix:
        return final_state(program, self.sectors.start, self._evolve)

    def exact_state(self, program: QueryProgram) -> Matrix:
        """The state that the same program makes with no Trotter error."""

        def evolve(leaf: Evolve, state: Matrix, inverse: bool) -> Matrix:
            time = -leaf.time if inverse else leaf.time
            return np.asarray(np.exp(1j * time * self.sectors.energies)[..., None] * state)

        return final_state(program, self.sectors.start, evolve)

    def _evolve(self, product: Product, state: Matrix, inverse: bool) -> Matrix:
        self.work += layers_simulated(product) * self.sectors.layer_work
        sign = -1 if inverse else 1
        state = self._apply(RepeatedLayers(product.once), state, sign, sign)
        state = self._apply(product.system, state, sign, sign)
        if product.copy.layers:
            # e^(iτGᵀ) on the copy takes the state M to M·e^(iτG) = (e^(-iτG)·M†)†.
            state = adjoint(self._apply(product.copy, adjoint(state), sign, -sign))
        return state

    def _apply(self, run: RepeatedLayers, state: Matrix, direction: int, sign: int) -> Matrix:
        def signed(layers: tuple[Layer, ...]) -> list[Layer]:
            return [Layer(group, sign * time) for group, time in layers[::direction]]

        if run.repeats < _SQUARING_PAYS:
            return self.sectors.evolve(state, signed(run.expanded()))
        step = self.sectors.evolve(self.sectors.identity(), signed(run.layers))
        return np.asarray(np.linalg.matrix_power(step, run.repeats) @ state)


def layers_simulated(product: Product) -> int:
    """About how many products of matrices it takes to apply `product`."""
    return len(product.once) + sum(
        len(run.layers) * run.repeats
        if run.repeats < _SQUARING_PAYS
        else len(run.layers) + 2 * run.repeats.bit_length()
        for run in (product.system, product.copy)
    )
