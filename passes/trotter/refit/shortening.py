"""Layers taken out of a fitted program, or moved to the copy, for as long as a refit meets ε."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from dbtfd_compile.passes.numerics.pruning import Cut, cheapest_cuts, prune
from dbtfd_compile.passes.trotter.ordering import Splitting
from dbtfd_compile.passes.trotter.prices import gates_of_groups
from dbtfd_compile.passes.trotter.products import Product, RepeatedLayers, Steps, merged
from dbtfd_compile.passes.trotter.refit.fitter import Refit, Refitter, variables_of, with_values
from dbtfd_compile.passes.trotter.sharing import split_in_two

# A refit starts near a minimum, so one that takes more iterations than these seldom succeeds.
_ITERATIONS_AFTER_CUT = 20
_ITERATIONS_AFTER_SHARING = 12
_FEWEST_ITERATIONS = 3  # With less work left than this, no refit is begun.
_MOST_FAILURES = 5  # Cuts come cheapest first, so after so many failures the rest fail too.
_NEARBY = 3  # The layers on each side that may fuse once one is gone.


def drop_layers(fit: Refit, fitter: Refitter, splitting: Splitting) -> Refit:
    """Drop one layer after another, until several drops cannot be made good."""
    gates = cache(partial(gates_of_groups, splitting))
    failed: set[int] = set()  # The evolutions that could not spare a layer.

    def attempts(fit: Refit) -> Iterator[Refit | None]:
        for position, steps in _less_one_layer(fit, gates):
            if len(failed) == _MOST_FAILURES or not _can_afford(fitter, fit):
                return
            if position not in failed:
                yield fitter.fit(steps, iterations=_ITERATIONS_AFTER_CUT, weight=fit.weight)
                failed.add(position)  # After a success this line is never reached.

    return prune(fit, attempts)


def share_with_copy(fit: Refit, fitter: Refitter, splitting: Splitting) -> Refit:
    """Cut as many evolutions in two as a refit can make up for, longest first."""
    cuts = {at: split_in_two(step, splitting) for at, step in enumerate(fit.steps) if at}
    lengths = {
        at: len(cut.copy.layers)
        for at, cut in cuts.items()
        if isinstance(cut, Product) and cut.copy.layers
    }
    for at in sorted(lengths, key=lambda at: -lengths[at]):
        if not _can_afford(fitter, fit):
            break
        steps = (*fit.steps[:at], split_in_two(fit.steps[at], splitting), *fit.steps[at + 1 :])
        fit = fitter.fit(steps, iterations=_ITERATIONS_AFTER_SHARING, weight=fit.weight) or fit
    return fit


def _can_afford(fitter: Refitter, fit: Refit) -> bool:
    return fitter.work_left > _FEWEST_ITERATIONS * fitter.work_of(fit.steps)


def _less_one_layer(
    fit: Refit, gates: Callable[[tuple[int, ...]], int]
) -> Iterator[tuple[int, Steps]]:
    """The step that lost a layer, and all the steps after that: least harm for a gate first."""
    values = np.array([value for step in fit.steps for _, value in variables_of(step)])
    cuts, places, offset = [], {}, 0
    for position, step in enumerate(fit.steps):
        if isinstance(step, Product):
            groups = tuple(layer.group for layer in step.system.layers)
            for place, group in enumerate(groups):
                before = groups[max(0, place - _NEARBY) : place]
                after = groups[place + 1 : place + 1 + _NEARBY]
                saved = gates((*before, group, *after)) - gates(before + after)
                if saved > 0 and groups.count(group) > 1:
                    index = offset + len(step.once) + place
                    cuts.append(Cut([index], [0.0], saved))
                    places[index] = position, place
        offset += len(variables_of(step))
    for outcome in cheapest_cuts(values, fit.inverse_curvature, cuts):
        position, place = places[outcome.cut.indices[0]]
        steps = list(with_values(fit.steps, outcome.values))
        product = steps[position]
        assert isinstance(product, Product)
        layers = product.system.layers
        system = RepeatedLayers(merged(layers[:place] + layers[place + 1 :]))
        steps[position] = replace(product, system=system)
        yield position, tuple(steps)
