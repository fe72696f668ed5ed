"""The paper's lemmas, theorem and proposition. All take H as mapped to [-1, 1].

A bound that is too large for a float is `math.inf`.
"""

import math

import numpy as np

from dbtfd_compile.passes.expansion.commutator_formulas import CommutatorFormula
from dbtfd_compile.passes.ir.problem import Problem


def scaled_beta(problem: Problem) -> float:
    """βΔE/2, the inverse temperature once H is mapped to [-1, 1].

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
    """
    return problem.beta * (problem.density.e_max - problem.density.e_min) / 2


def vanilla_error_bound(beta: float, steps: int) -> float:
    """Lemma 1: k steps of `vanilla` with exact commutators are within 3βe^β / 2k.

    The lemma is printed with 2/3, but its proof gives 3/2.

    Args:
        beta: β for H mapped to [-1, 1], from `scaled_beta`.
        steps: k.
    """
    return 1.5 * beta * _exp(beta) / steps


def vanilla_steps(beta: float, epsilon: float) -> float:
    """Lemma 1: any k of at least 3βe^β / 2ε suffices.

    Args:
        beta: β for H mapped to [-1, 1], from `scaled_beta`.
        epsilon: The error allowed.
    """
    return vanilla_error_bound(beta, 1) / epsilon


def polynomial_degree(problem: Problem, *, as_printed: bool = False) -> float:
    """Lemma 2: any degree of at least √(2tL) suffices, with t = max(βe²/2, L - ln 2).

    L = ln(8√(D/Z)/ε), where Z is the partition function of H + 1. The printed e√(βL/2) takes
    t = βe²/4, which drops the proof's own condition on t and is too low at small β or ε.

    Args:
        problem: The output of stage 1, such as `result.stages["preparation"]`.
        as_printed: Give the printed value.
    """
    beta, fine = scaled_beta(problem), problem.density.fine
    exponents = np.log(fine.weights) - problem.beta * (fine.energies - problem.density.e_min)
    length = math.log(8 / problem.epsilon) - float(np.logaddexp.reduce(exponents)) / 2
    if as_printed:
        return math.e * math.sqrt(beta * length / 2)
    return math.sqrt(2 * length * max(beta * math.e**2 / 2, length - math.log(2)))


def formula_constant(formula: CommutatorFormula) -> float:
    """C = α·2^(m+1)/(m+1)!, with α read as the sum of the sizes of the formula's coefficients.

    Args:
        formula: The product formula, such as `recipe.formula`.
    """
    return _weight(formula) * 2.0 ** (formula.order + 1) / math.factorial(formula.order + 1)


def product_formula_bound(
    formula: CommutatorFormula, longest_step: float, contraction: float
) -> float:
    """Lemma 3: the formula moves the last state by at most C·s^((m+1)/2)·(1 + A(k)).

    The printed bound has A(k) alone. That leaves out the last step's error, and is 0 at k = 1.

    Args:
        formula: The product formula, such as `recipe.formula`.
        longest_step: s, from `accumulation`.
        contraction: A(k), from `accumulation`.
    """
    local = formula_constant(formula) * math.sqrt(longest_step) ** (formula.order + 1)
    return local * (1 + contraction)


def practical_formula_bound(
    formula: CommutatorFormula, longest_step: float, steps: int, *, exponent: float = 1.0
) -> float:
    """Lemma 4: C·s^((m+1)/2)·k^c, which holds as long as 1 + A(k) ≤ k^c.

    Args:
        formula: The product formula, such as `recipe.formula`.
        longest_step: s, from `accumulation`.
        steps: k.
        exponent: c.
    """
    return product_formula_bound(formula, longest_step, math.pow(steps, exponent) - 1)


def sufficient_order(
    formula: CommutatorFormula, longest_step: float, contraction: float, epsilon: float
) -> int:
    """The least m ≥ 2e√s + ln(α(1 + A(k))/ε) - 1, if α stays that of `formula`.

    Args:
        formula: The product formula, such as `recipe.formula`.
        longest_step: s, from `accumulation`.
        contraction: A(k), from `accumulation`.
        epsilon: The error allowed.
    """
    growth = math.log(_weight(formula) * (1 + contraction) / epsilon)
    return max(2, math.ceil(2 * math.e * math.sqrt(longest_step) + growth - 1))


def log10_query_bound(steps: float, order: int) -> float:
    """Theorem 1: k steps of order m take at most e^(km) queries. This is its decimal logarithm.

    Args:
        steps: k.
        order: m.
    """
    return steps * order / math.log(10)


def shot_noise_bound(
    formula: CommutatorFormula, steps: int, *, eta: float, deviation: float
) -> float:
    """Proposition 1: shots move the last state by at most (2γ/13)(14 + 2γη)^k δ.

    Here γ is the number of factors times the largest coefficient, and
    δ = max(2ηd, η√d(1 + √η)).

    Args:
        formula: The product formula, such as `recipe.formula`.
        steps: k.
        eta: η, the largest of 1/√V and 1/|E - z| over all steps, both exact and estimated.
        deviation: d, the largest error in an estimate of E or V.
    """
    if not deviation:
        return 0.0
    gamma = len(formula.factors) * max(abs(factor.coefficient) for factor in formula.factors)
    delta = max(2 * eta * deviation, eta * math.sqrt(deviation) * (1 + math.sqrt(eta)))
    return 2 * gamma / 13 * _exp(steps * math.log(14 + 2 * gamma * eta)) * delta


def _weight(formula: CommutatorFormula) -> float:
    return sum(abs(factor.coefficient) for factor in formula.factors)


def _exp(exponent: float) -> float:
    return math.exp(exponent) if exponent < 709 else math.inf
