"""The report as typed values. Each field becomes the JSON key of its name: see docs/formats.md."""

from collections.abc import Mapping
from typing import Any, Literal, Self

import msgspec
from msgspec import UNSET, Struct, UnsetType

from dbtfd_compile.errors import InputError
from dbtfd_compile.hamiltonians.caveats import stands_for_infinity

REPORT_VERSION = 1


def _builtins(value: object) -> Any:
    """In Python's own types, and not NumPy's."""
    return msgspec.to_builtins(value, enc_hook=lambda number: number.tolist())


class Document(Struct, frozen=True, kw_only=True):
    """A value that is written as a JSON object, and read back with its types checked."""

    def to_json(self) -> dict[str, Any]:
        return dict(_builtins(self))

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Self:
        try:
            return msgspec.convert(_builtins(content), cls)
        except msgspec.ValidationError as error:
            raise InputError(f"The report is damaged: {error}. Compile again.") from None


class AskedState(Struct, frozen=True, kw_only=True):
    """Which state was asked for. `epsilon` is None where none was enforced."""

    name: str = "H"
    beta: float
    epsilon: float | None
    goal: Literal["tfd", "gibbs"]
    particles: int | None = None


class ProblemFacts(AskedState, frozen=True, kw_only=True):
    qubits: int
    terms: int
    seed: int
    density: str | None
    origin: dict[str, str] = {}


class TargetFacts(Struct, frozen=True):
    name: str
    qubits: int
    two_qubit_gate: str
    calibrated: bool


class Registers(Struct, frozen=True):
    """Each qubit's coordinates when the circuit ends."""

    system: list[list[int | str]]
    copy: list[list[int | str]]
    ancilla: list[list[int | str]]


class Queries(Struct, frozen=True):
    evolutions: int
    reflections: int


class LogicalCost(Struct, frozen=True):
    """The counts before routing. `t_gates` are those outside the Toffolis and rotations."""

    qubits: int
    toffolis: int
    rotations: int
    rotation_depth: int
    t_gates: int


class Resources(Struct, frozen=True):
    """If `basis` is `bound`, all but the qubits and two-qubit gates are upper bounds."""

    qubits: int
    two_qubit_gates: int
    one_qubit_gates: int
    depth: int
    two_qubit_depth: int
    duration_ns: float
    basis: Literal["exact", "bound"]
    by_stage: dict[str, int]
    logical: LogicalCost


class ErrorPart(Struct, frozen=True):
    value: float
    basis: str


class StatedError(Struct, frozen=True):
    total: float


class ErrorBudget(StatedError, frozen=True):
    basis: str
    parts: dict[str, ErrorPart]


class PaperCost(Struct, frozen=True):
    """The paper's cheapest `poly` for the same problem."""

    queries: int
    steps: int
    order: int
    error: float
    basis: str


class NoiseEstimate(Struct, frozen=True):
    predicted_fidelity: float | None
    bell_pair_fidelity: float | None
    useful_error_rate: float | None


class ShotCount(Struct, frozen=True):
    total: int
    basis: Literal["given", "estimate"]


class Weights(Struct, frozen=True):
    """The probability in each bin of energy."""

    energies: list[float]
    exact: list[float]
    prepared: list[float]
    basis: str


class BoundRow(Struct, frozen=True):
    """One of the paper's bounds, beside the value that it bounds."""

    name: str
    bound: int | float | None
    measured: int | float | None
    note: str


class FaultTolerantCost(Document, frozen=True):
    basis: str
    logical_qubits: int
    toffolis: int
    rotations: int
    synthesis_budget: float
    within_epsilon: bool
    synthesis_precision: float | None
    t_per_rotation: int
    t_gates: int


class PhysicalMachine(Struct, frozen=True):
    physical_qubits: int
    runtime_ns: int


class PhysicalCost(Document, frozen=True):
    """The hardware that was assumed, with the smallest machine or a `message` on why there is none.

    `trade_off` begins with that machine, and each after it is larger and faster.
    """

    basis: str
    physical_qubits: int | None
    runtime_ns: int | None
    error_rate: float
    gate_ns: int
    measurement_ns: int
    failure_probability: float
    message: str | UnsetType = UNSET
    trade_off: tuple[PhysicalMachine, ...] = ()


class SampleFacts(Struct, frozen=True, kw_only=True):
    """An ensemble's members. The energy is that of their cooled states, and not the circuit's."""

    members: int
    groups: int
    draws: int
    drawn_by: str
    autocorrelation: float
    error_stderr: float
    energy: float
    energy_stderr: float


class StageSummary(Struct, frozen=True):
    name: str
    summary: str


class TargetCost(Struct, frozen=True, tag_field="status", tag="ok"):
    name: str
    qubits: int
    two_qubit_gates: int
    depth: int
    duration_ns: float
    predicted_fidelity: float | None


class TargetTooSmall(Struct, frozen=True, tag_field="status", tag="too_small"):
    name: str
    message: str


class Claim(Document, frozen=True):
    """The part of a report that a verification tests."""

    problem: AskedState
    error: StatedError
    caveats: tuple[str, ...] = ()

    @property
    def at_zero_temperature(self) -> bool:
        """Whether β is the finite one that stands for ∞."""
        return stands_for_infinity(self.problem.beta, self.caveats)

    @property
    def meets_epsilon(self) -> bool | None:
        """None where no ε was enforced."""
        epsilon = self.problem.epsilon
        return None if epsilon is None else self.error.total <= epsilon


class Answer(Document, frozen=True, kw_only=True):
    """What was asked for. In JSON, the method `pairs` is `tuned` with pair reflections."""

    format_version: int = REPORT_VERSION
    status: str = "ok"
    problem: ProblemFacts
    target: TargetFacts
    method: str
    caveats: list[str] = []

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"method": stored_method(self.method)}


class Refusal(Answer, frozen=True, kw_only=True):
    """Why there is no circuit for this target."""

    message: str


class Report(Answer, frozen=True, kw_only=True):
    """All that is known of a circuit."""

    settings: dict[str, Any]
    qubits: Registers
    queries: Queries
    schedule: list[list[str | float]] | None
    resources: Resources
    error: ErrorBudget
    paper: PaperCost | None
    paper_sought: bool = True
    noise: NoiseEstimate
    shots: ShotCount | None
    weights: Weights | None
    analysis: list[BoundRow]
    fault_tolerant: FaultTolerantCost
    stages: list[StageSummary]
    warnings: list[str]
    targets: list[TargetCost | TargetTooSmall] | UnsetType = UNSET
    physical: PhysicalCost | UnsetType = UNSET
    ensemble: SampleFacts | UnsetType = UNSET
    edited: list[str] | UnsetType = UNSET

    @classmethod
    def from_json(cls, content: Mapping[str, Any]) -> Self:
        report = super().from_json(content)
        is_pairs = report.settings.get("reflection") == "pairs"
        return msgspec.structs.replace(report, method="pairs") if is_pairs else report

    @property
    def query_count(self) -> int | None:
        """None for a circuit that is not made of evolutions and global reflections."""
        if self.settings.get("reflection") != "global":
            return None
        return self.queries.evolutions + self.queries.reflections

    @property
    def meets_epsilon(self) -> bool | None:
        return Claim(problem=self.problem, error=self.error).meets_epsilon


def stored_method(name: str) -> str:
    """A method's name in JSON, where `pairs` counts as a kind of `tuned`."""
    return "tuned" if name == "pairs" else name
