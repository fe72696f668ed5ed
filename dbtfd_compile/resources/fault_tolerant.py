"""What a program would cost on an error-corrected machine. Every figure here is an estimate."""

import math

from dbtfd_compile.reporting.report import FaultTolerantCost, LogicalCost

T_PER_TOFFOLI = 4
"""The reflections compute and uncompute their Toffolis, so relative phases cancel."""

T_PER_BIT = 3
"""A rotation within δ takes about 3 log₂(1/δ) T gates (Ross and Selinger, arXiv:1403.2975)."""

_SHARE_WHEN_SPENT = 0.1  # Small enough that the stated error still describes the state.
_LEAST_BUDGET = 1e-9  # For an exact circuit, whose rotations still need some precision.


def fault_tolerant_cost(
    logical: LogicalCost, *, error: float, epsilon: float | None
) -> FaultTolerantCost:
    """Clifford+T counts, with the rotations synthesised.

        T = T₀ + 4·Toffolis + R·⌈3 log₂(R / budget)⌉

    The budget is the part of ε that the other errors leave. Distances add at worst, so each of
    the R rotations gets an equal share of it. Where no ε was enforced, or none is left, synthesis
    adds a tenth to the error reached instead.

    Args:
        logical: The counts before routing.
        error: The error that the circuit has already.
        epsilon: The error allowed, if one was enforced.
    """
    left = 0.0 if epsilon is None else epsilon - error
    budget = left if left > 0 else max(_SHARE_WHEN_SPENT * error, _LEAST_BUDGET)
    rotations = logical.rotations
    # Logarithms, because the count of a nested program can be too large for a float.
    bits = math.log2(rotations) - math.log2(budget) if rotations else 0.0
    t_per_rotation = math.ceil(T_PER_BIT * bits)
    return FaultTolerantCost(
        basis="estimate",
        logical_qubits=logical.qubits,
        toffolis=logical.toffolis,
        rotations=rotations,
        synthesis_budget=budget,
        within_epsilon=left > 0,
        synthesis_precision=2.0**-bits if rotations else None,
        t_per_rotation=t_per_rotation,
        t_gates=logical.t_gates + T_PER_TOFFOLI * logical.toffolis + t_per_rotation * rotations,
    )
