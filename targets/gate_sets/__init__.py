"""The two-qubit gates that a device may have. Each is a module with a `GATE_SET`."""

from __future__ import annotations

from typing import TYPE_CHECKING

from dbtfd_compile.errors import InputError
from dbtfd_compile.registry import Registry

if TYPE_CHECKING:
    from dbtfd_compile.targets.gate_sets.gate_set import GateSet

GATE_SETS: Registry[GateSet] = Registry("gate", __name__, "GATE_SET", ("cz", "sqrt_iswap", "syc"))


def register_gate_set(gate_set: GateSet) -> None:
    """Make a gate set known by its name, to targets such as `grid:4x4:NAME` and to device files.

    Args:
        gate_set: The gate, with how to write any two-qubit unitary in it.
    """
    from dbtfd_compile.targets.gate_sets.gate_set import GateSet  # Late, since it needs Cirq.

    if not isinstance(gate_set, GateSet):
        raise InputError(
            f"{gate_set!r} is not a gate set. Give GateSet(name, gate, synthesis, duration_ns)."
        )
    GATE_SETS.add(gate_set.name, gate_set)


def gate_label(name: str) -> str:
    """How people write the gate, such as √iSWAP. A saved result may name one that is not known."""
    return GATE_SETS[name].label or name if name in GATE_SETS.names else name
