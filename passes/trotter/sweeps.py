"""Products of layers, written as the sweeps of Pauli rotations that the back end takes."""

from collections.abc import Iterator
from functools import cache

from dbtfd_compile.hamiltonians.paulis import shifted, transpose_sign
from dbtfd_compile.passes.ir.plans import Layers, Sweep
from dbtfd_compile.passes.ir.program import Program, Reflect
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.products import Layer, Product
from dbtfd_compile.passes.trotter.simulation import ProductProgram


def as_sweeps(program: ProductProgram, splitting: Splitting) -> Program[Layers | Reflect]:
    """The same program, with one tuple of strings for all the sweeps of each register."""
    terms = [(index, *term) for index, group in enumerate(splitting.groups) for term in group]
    on_system = tuple(string for _, string, _ in terms)
    strings = (on_system, tuple(shifted(string, splitting.n_qubits) for string in on_system))
    signs = ([1] * len(terms), [transpose_sign(string) for string in on_system])

    @cache
    def sweep(layers: tuple[Layer, ...], backward: bool, register: int) -> Sweep:
        times = dict(layers)
        angles = (
            sign * coefficient * times.get(group, 0.0)
            for (group, _, coefficient), sign in zip(terms, signs[register], strict=True)
        )
        return Sweep(strings[register], tuple(angles), backward)

    def convert(leaf: Product | Reflect) -> Layers | Reflect:
        if isinstance(leaf, Reflect):
            return leaf
        registers = (leaf.once + leaf.system.expanded(), leaf.copy.expanded())
        return Layers(
            tuple(
                sweep(stretch, index % 2 == 1, register)
                for register, layers in enumerate(registers)
                for index, stretch in enumerate(_stretches(layers))
            )
        )

    return program.map(convert)


def _stretches(layers: tuple[Layer, ...]) -> Iterator[tuple[Layer, ...]]:
    """The layers cut wherever their groups turn from rising to falling, or back."""
    first, rising = 0, True
    for index in range(1, len(layers)):
        if (layers[index].group > layers[index - 1].group) != rising:
            yield layers[first:index]
            first, rising = index, not rising
    if layers:
        yield layers[first:]
