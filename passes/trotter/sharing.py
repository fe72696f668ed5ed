"""Evolutions split between the system and the copy, for half the depth at no more gates.

On f(H)|Φ⟩, H ⊗ 1 acts as 1 ⊗ Hᵀ. On |Φ⟩ itself that holds for every operator, so the first
evolution can be cut anywhere with no effect on the state. Later ones need a refit.
"""

from dataclasses import replace

from dbtfd_compile.passes.program import Reflect
from dbtfd_compile.passes.trotter.cost import gates_of_groups
from dbtfd_compile.passes.trotter.fitting import Fit, Fitter, Steps
from dbtfd_compile.passes.trotter.formulas import Layer, Product, Run
from dbtfd_compile.passes.trotter.ordering import Splitting

_ITERATIONS = 12
_MOST_LAYERS = 500
_REACH = 3  # how far from the middle a cut is looked for, in layers


def with_first_shared(steps: Steps, splitting: Splitting) -> Steps:
    """The steps with the first one cut in two, if it is an evolution. The state is the same."""
    return (halved(steps[0], splitting), *steps[1:]) if steps else steps


def shared(fit: Fit, fitter: Fitter, splitting: Splitting) -> Fit:
    """The fit with as many evolutions cut in two as a refit can make up for, longest first."""
    cuts = {at: halved(step, splitting) for at, step in enumerate(fit.steps) if at}
    lengths = {
        at: len(cut.copy.layers)
        for at, cut in cuts.items()
        if isinstance(cut, Product) and cut.copy.layers
    }
    for at in sorted(lengths, key=lambda at: -lengths[at]):
        if fitter.work_left < 3 * fitter.work_of(fit.steps):
            break
        steps = (*fit.steps[:at], halved(fit.steps[at], splitting), *fit.steps[at + 1 :])
        fit = fitter.fit(steps, iterations=_ITERATIONS, weight=fit.weight) or fit
    return fit


def halved(step: Product | Reflect, splitting: Splitting) -> Product | Reflect:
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
    return replace(step, system=Run(late), copy=Run(early[::-1]))
