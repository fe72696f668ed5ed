from functools import reduce

import numpy as np
import pytest
from scipy.linalg import expm

from dbtfd_compile.errors import InputError
from dbtfd_compile.passes.expansion.commutator_formulas import (
    FAMILIES,
    ORDERS,
    ORIENTATIONS,
    product_formula,
)


def formula_error(formula, t, sign=1):
    rng = np.random.default_rng(0)
    raw = rng.normal(size=(2, 3, 3)) + 1j * rng.normal(size=(2, 3, 3))
    a, b = (x / np.linalg.norm(x, 2) for x in raw - raw.conj().mT)
    factors = [expm(c * t * {"A": a, "B": b}[name]) for name, c in formula.factors]
    return np.linalg.norm(reduce(np.matmul, factors) - expm(sign * t * t * (a @ b - b @ a)), 2)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("family", FAMILIES)
def test_the_error_falls_with_the_stated_order(family, order, orientation):
    formula = product_formula(order, family=family, orientation=orientation)
    for sign, signed in ((1, formula), (-1, formula.inverse())):
        slope = np.log2(formula_error(signed, 0.1, sign) / formula_error(signed, 0.05, sign))
        assert slope == pytest.approx(order + 1, abs=0.15)


def test_the_number_of_factors():
    lengths = {
        family: [len(product_formula(order, family=family).factors) for order in ORDERS]
        for family in FAMILIES
    }
    assert lengths == {"short": [4, 6, 10, 16, 26], "recursive": [4, 6, 28, 56, 278]}


def test_the_orientations_differ():
    assert len({product_formula(3, orientation=turn) for turn in ORIENTATIONS}) == 4


@pytest.mark.parametrize(
    "choice", [{"order": 7}, {"order": 2, "orientation": 4}, {"order": 2, "family": "long"}]
)
def test_unknown_formulas_are_refused(choice):
    with pytest.raises(InputError, match="Choose from"):
        product_formula(**choice)
