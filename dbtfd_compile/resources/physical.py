"""Physical qubits and run time under a surface code, from Microsoft's `qdk` estimator."""

import os
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from msgspec.structs import replace

from dbtfd_compile.errors import InputError
from dbtfd_compile.reporting.report import FaultTolerantCost, PhysicalCost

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


def require_qdk() -> None:
    if find_spec("qdk") is None:
        raise InputError("Physical estimates need Microsoft's estimator: pip install qdk.")


def physical_cost(report: Mapping[str, Any]) -> dict[str, Any]:
    """The smallest machine that runs a report's T gates, and how long it takes.

    Args:
        report: From `estimate` or `compile_tfd`.

    Returns:
        The report's key `physical`. Where there is no such machine, `physical_qubits` and
        `runtime_ns` are null and `message` says why.
    """
    return machine_for(FaultTolerantCost.from_json(report["fault_tolerant"])).to_json()


def machine_for(cost: FaultTolerantCost) -> PhysicalCost:
    """`physical_cost` on typed values."""
    require_qdk()
    if cost.t_gates > MAX_T_GATES:
        return replace(MACHINE, message=f"qdk cannot count more than {MAX_T_GATES:.0e} T gates.")
    machines = _frontier(cost.logical_qubits, cost.t_gates)
    if not machines:
        return replace(MACHINE, message="qdk knows no code and T factory that are reliable enough.")
    qubits, runtime = min(machines)
    return replace(MACHINE, physical_qubits=qubits, runtime_ns=runtime)


def _frontier(qubits: int, t_gates: int) -> list[tuple[int, int]]:
    """The best trades of physical qubits against nanoseconds."""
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
    counts = LogicalCounts({"numQubits": qubits, "tCount": t_gates, "measurementCount": qubits})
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
            max_error=MACHINE.failure_probability,
        )
    return [(entry.qubits, entry.runtime) for entry in table]
