"""The paper's analysis as functions. docs/analysis.md gives each formula and its standing."""

from dbtfd_compile.analysis.bounds import (
    formula_constant,
    log10_query_bound,
    polynomial_degree,
    practical_formula_bound,
    product_formula_bound,
    scaled_beta,
    shot_noise_bound,
    sufficient_order,
    vanilla_error_bound,
    vanilla_steps,
)
from dbtfd_compile.analysis.measured import (
    Accumulation,
    ShotNoise,
    accumulation,
    fewest_exact_steps,
    free_energy_gap,
    relative_entropy,
    shot_noise,
)
from dbtfd_compile.analysis.rows import bounds_for_report

__all__ = [
    "Accumulation",
    "ShotNoise",
    "accumulation",
    "bounds_for_report",
    "fewest_exact_steps",
    "formula_constant",
    "free_energy_gap",
    "log10_query_bound",
    "polynomial_degree",
    "practical_formula_bound",
    "product_formula_bound",
    "relative_entropy",
    "scaled_beta",
    "shot_noise",
    "shot_noise_bound",
    "sufficient_order",
    "vanilla_error_bound",
    "vanilla_steps",
]
