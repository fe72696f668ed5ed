"""CZ, the gate of Willow."""

from functools import partial

import cirq

from dbtfd_compile.targets.gate_sets.gate_set import GateSet

GATE_SET = GateSet(
    name="cz",
    label="CZ",
    gate=cirq.CZ,
    duration_ns=42.0,
    synthesis=partial(
        cirq.two_qubit_matrix_to_cz_operations, allow_partial_czs=False, clean_operations=False
    ),
)
