"""What a device's qubits and couplers cost a fitted circuit, before its gates are known."""

from statistics import fmean

from dbtfd_compile.passes.placement.embedding import error_per_gate, readout_cost
from dbtfd_compile.targets.fidelity import idle_cost
from dbtfd_compile.targets.target import Target

LINK_GATES, RUNG_GATES, _DEPTH = 5, 3, 16
"""What a typical fitted circuit has on a link, on a rung, and in depth."""
_CHOICES = 4  # Of a qubit's free neighbours, so many are tried.


class SitePrices:
    """Costs in gates of mean error, by index into the target's qubits.

    Attributes:
        idle: Of a qubit's decay during the circuit.
        readout: Of reading it.
        couplers: Its neighbours, each with the cost of one gate, cheapest first.
        masks: Its neighbours, as bits.
    """

    def __init__(self, target: Target) -> None:
        size, calibration = len(target.qubits), target.calibration
        errors = {pair: error_per_gate(target, pair) for pair in target.couplers}
        self.idle, self.readout = [0.0] * size, [0.0] * size
        if calibration is not None:
            mean = fmean(errors.values()) or 1.0
            errors = {pair: error / mean for pair, error in errors.items()}
            duration = _DEPTH * (target.one_qubit_ns + target.two_qubit_ns)
            self.idle = [duration * idle_cost(target, qubit) / mean for qubit in range(size)]
            self.readout = [readout_cost(target, qubit) / mean for qubit in range(size)]
        self.couplers: list[list[tuple[int, float]]] = [[] for _ in range(size)]
        for (a, b), error in sorted(errors.items(), key=lambda item: item[1]):
            self.couplers[a].append((b, error))
            self.couplers[b].append((a, error))
        self.masks = [sum(1 << other for other, _ in each) for each in self.couplers]

    def free_near(self, qubit: int, used: int) -> list[int]:
        """The nearest free qubits. `used` has a bit for each that is not."""
        seen, shell = {qubit}, [other for other, _ in self.couplers[qubit]]
        while shell and all(used >> other & 1 for other in shell):
            seen.update(shell)
            shell = sorted({other for each in shell for other, _ in self.couplers[each]} - seen)
        return [other for other in shell if not used >> other & 1][:_CHOICES]
