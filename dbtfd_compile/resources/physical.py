"""Physical qubits and run time under a surface code, from Microsoft's `qdk` estimator."""

import os
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from msgspec.structs import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.report import FaultTolerantCost, PhysicalCost, PhysicalMachine
from dbtfd_compile.resources.fault_tolerant import T_PER_TOFFOLI

MACHINE = PhysicalCost(
    basis="estimate",
    physical_qubits=None,
    runtime_ns=None,
    error_rate=1e-3,
    gate_ns=50,
    measurement_ns=100,
    failure_probability=0.01,
)

MAX_T_GATES = 10**14
"""qdk counts nanoseconds in 64 bits, and not far above this they wrap around without warning."""

_CODE_DISTANCES = list(range(3, 52, 2))
_SLOWDOWNS = [2 ** (step / 4) for step in range(41)]
"""A slower program needs fewer T factories. Well before 1,024 times slower, one is enough."""

_AMPLE_T_PER_ROTATION = 20  # With so many, qdk's own model finds next to no synthesis error.


def require_qdk() -> None:
    if find_spec("qdk") is None:
        raise InputError("Physical estimates need Microsoft's estimator: pip install qdk.")


def physical_cost(report: Mapping[str, Any]) -> dict[str, Any]:
    """The smallest machine that runs a report's program, and the larger ones that are faster.

    Args:
        report: From `estimate` or `compile_tfd`.

    Returns:
        The report's key `physical`. Where there is no such machine, `physical_qubits` and
        `runtime_ns` are null and `message` says why.
    """
    cost = FaultTolerantCost.from_json(report["fault_tolerant"])
    logical = report.get("resources", {}).get("logical", {})
    return machine_for(cost, logical.get("rotation_depth", cost.rotations)).to_json()


def machine_for(cost: FaultTolerantCost, rotation_depth: int) -> PhysicalCost:
    """`physical_cost` on typed values."""
    require_qdk()
    if cost.t_gates > MAX_T_GATES:
        return replace(MACHINE, message=f"qdk cannot count more than {MAX_T_GATES:.0e} T gates.")
    machines = _frontier(cost, rotation_depth)
    if not machines:
        return replace(MACHINE, message="qdk knows no code and T factory that are reliable enough.")
    qubits, runtime = machines[0]
    trade_off = tuple(PhysicalMachine(*machine) for machine in machines)
    return replace(MACHINE, physical_qubits=qubits, runtime_ns=runtime, trade_off=trade_off)


def _frontier(cost: FaultTolerantCost, rotation_depth: int) -> list[tuple[int, int]]:
    """The best trades of physical qubits against nanoseconds, fewest qubits first."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"  # qdk reads this once, when it is imported.
    from qdk import qre, telemetry
    from qdk.estimator import LogicalCounts
    from qdk.qre.application import QSharpApplication
    from qdk.qre.models import GateBased, Litinski19Factory, SurfaceCode

    if telemetry.TELEMETRY_ENABLED:
        raise InputError(
            "qdk was already imported with telemetry on, and dbtfd sends none. "
            "Set QDK_PYTHON_TELEMETRY=none before you import it."
        )
    in_rotations = cost.rotations * cost.t_per_rotation
    counts = LogicalCounts(
        {
            "numQubits": cost.logical_qubits,
            "tCount": cost.t_gates - in_rotations - T_PER_TOFFOLI * cost.toffolis,
            "cczCount": cost.toffolis,
            "rotationCount": cost.rotations,
            "rotationDepth": rotation_depth,
            "measurementCount": cost.logical_qubits,
        }
    )
    # qdk counts the error of coarse rotations as failure, and may then need more T gates for each.
    least = cost.t_per_rotation if cost.rotations else _AMPLE_T_PER_ROTATION
    t_per_rotation = list(range(least, max(least, _AMPLE_T_PER_ROTATION) + 1))
    slowdowns = [factor for factor in _SLOWDOWNS if factor * cost.t_gates <= MAX_T_GATES]
    hardware = GateBased(
        error_rate=MACHINE.error_rate,
        gate_time=MACHINE.gate_ns,
        measurement_time=MACHINE.measurement_ns,
    )
    with warnings.catch_warnings(action="ignore"):  # An empty frontier is reported by the caller.
        table = qre.estimate(
            QSharpApplication(counts),
            hardware,
            SurfaceCode.q(distance=_CODE_DISTANCES) * Litinski19Factory.q(),
            qre.PSSPC.q(num_ts_per_rotation=t_per_rotation)
            * qre.LatticeSurgery.q(slow_down_factor=slowdowns),
            max_error=MACHINE.failure_probability,
        )
    return sorted((entry.qubits, entry.runtime) for entry in table)
