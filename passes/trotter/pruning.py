"""Layers taken out of a fitted program, for as long as a refit still meets ε."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from dbtfd_compile.passes.trotter.cost import gates_of_groups
from dbtfd_compile.passes.trotter.fitting import Fit, Fitter, Steps, slots_of, with_values
from dbtfd_compile.passes.trotter.formulas import Product, Run, merged
from dbtfd_compile.passes.trotter.ordering import Splitting

_ITERATIONS = 20
_FAILURES = 5
_NEARBY = 3  # the layers on each side that may fuse once one is gone


def pruned(fit: Fit, fitter: Fitter, splitting: Splitting) -> Fit:
    """Drop one layer after another, until several drops in a row cannot be made good."""
    gates = cache(partial(gates_of_groups, splitting))
    failed: list[int] = []
    while len(failed) < _FAILURES and fitter.work_left > 3 * fitter.work_of(fit.steps):
        options = (option for option in _shorter(fit, gates) if option[0] not in failed)
        position, steps = next(options, (0, ()))
        if not steps:
            break
        shorter = fitter.fit(steps, iterations=_ITERATIONS, weight=fit.weight)
        if shorter is None:
            failed.append(position)
        fit = shorter or fit
    return fit


def _shorter(fit: Fit, gates: Callable[[tuple[int, ...]], int]) -> Iterator[tuple[int, Steps]]:
    """The steps less one layer, and the step that lost it, least harm for a gate saved first.

    To second order, forcing a time x to zero while the others make up for it adds x²/F to the
    squared error, where F is that time's diagonal entry of the flexibility.
    """
    values = np.array([value for step in fit.steps for _, value in slots_of(step)])
    ranked, offset = [], 0
    for position, step in enumerate(fit.steps):
        if isinstance(step, Product):
            groups = tuple(layer.group for layer in step.system.layers)
            for place, group in enumerate(groups):
                before = groups[max(0, place - _NEARBY) : place]
                after = groups[place + 1 : place + 1 + _NEARBY]
                saved = gates((*before, group, *after)) - gates(before + after)
                if saved > 0 and groups.count(group) > 1:
                    index = offset + len(step.once) + place
                    harm = values[index] ** 2 / fit.flexibility[index, index]
                    ranked.append((harm / saved, position, place, index))
        offset += len(slots_of(step))
    for _, position, place, index in sorted(ranked):
        response = fit.flexibility[index] / fit.flexibility[index, index]
        steps = list(with_values(fit.steps, values - values[index] * response))
        product = steps[position]
        assert isinstance(product, Product)
        steps[position] = _without(product, place)
        yield position, tuple(steps)


def _without(product: Product, place: int) -> Product:
    layers = product.system.layers
    return replace(product, system=Run(merged(layers[:place] + layers[place + 1 :])))
