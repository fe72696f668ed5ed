"""√iSWAP, the usual gate of Weber and Rainbow."""

from functools import partial

import cirq

from dbtfd_compile.targets.gate_sets.gate_set import GateSet

GATE_SET = GateSet(
    name="sqrt_iswap",
    label="√iSWAP",
    gate=cirq.SQRT_ISWAP,
    duration_ns=32.0,
    synthesis=cirq.two_qubit_matrix_to_sqrt_iswap_operations,
    # At the edge of what two such gates can do, Cirq's own count can be one too few.
    fallback=partial(
        cirq.two_qubit_matrix_to_sqrt_iswap_operations,
        required_sqrt_iswap_count=3,
        atol=1e-12,
        check_preconditions=False,
    ),
    state_synthesis=partial(
        cirq.prepare_two_qubit_state_using_sqrt_iswap, use_sqrt_iswap_inv=False
    ),
)
