"""Evolutions split between the system and the copy, for half the depth at no more gates.

On f(H)|Φ⟩, H ⊗ 1 acts as 1 ⊗ Hᵀ. On |Φ⟩ itself that holds for every operator, so the first
evolution can be cut anywhere with no effect on the state. Later ones need a refit.
"""

from dataclasses import replace

from dbtfd_compile.passes.ir.program import Reflect
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.prices import gates_of_groups
from dbtfd_compile.passes.trotter.products import Layer, Product, RepeatedLayers, Steps

_MOST_LAYERS = 500  # Longer evolutions are shared step by step, which needs no search.
_REACH = 3  # how far from the middle a cut is looked for, in layers


def with_first_shared(steps: Steps, splitting: Splitting) -> Steps:
    """The steps with the first one cut in two, if it is an evolution. The state is the same."""
    return (split_in_two(steps[0], splitting), *steps[1:]) if steps else steps


def split_in_two(step: Product | Reflect, splitting: Splitting) -> Product | Reflect:
    """The step with its earlier layers on the copy, if some cut adds no gates and saves depth."""
    # A cut through a parity network of long strings would pay for the network twice.
    long_strings = any(len(support) > 2 for group in splitting.bundles for support in group)
    if isinstance(step, Reflect) or step.copy.layers or long_strings:
        return step
    layers = step.system.expanded()
    if len(layers) > _MOST_LAYERS:
        return step

    def gates(part: tuple[Layer, ...]) -> int:
        return gates_of_groups(splitting, (layer.group for layer in part))

    cuts = []
    for at in range(max(1, len(layers) // 2 - _REACH), min(len(layers), len(layers) // 2 + _REACH)):
        half = Layer(layers[at].group, layers[at].time / 2)
        cuts += [((*layers[:at], half), (half, *layers[at + 1 :])), (layers[:at], layers[at:])]
    whole = gates(layers)
    free = [cut for cut in cuts if sum(map(gates, cut)) <= whole and all(map(gates, cut))]
    if not free:
        return step
    early, late = min(free, key=lambda cut: max(map(gates, cut)))
    return replace(step, system=RepeatedLayers(late), copy=RepeatedLayers(early[::-1]))
