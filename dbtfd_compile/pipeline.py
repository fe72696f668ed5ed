"""From a Hamiltonian and a temperature, through the stages, to a native circuit."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, Never

import cirq
from threadpoolctl import threadpool_limits

from dbtfd_compile.experiments.measurement import measure
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.zero_temperature import finite_beta
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.budget import SearchBudget
from dbtfd_compile.passes.ir.problem import Goal, Problem, Progress
from dbtfd_compile.passes.stages import Pipeline
from dbtfd_compile.resources.accounting import build_report
from dbtfd_compile.resources.ensemble_report import ensemble_report
from dbtfd_compile.resources.model_limits import model_refusal
from dbtfd_compile.result import Result
from dbtfd_compile.selection.designs import Design, require_room, require_room_for, too_many_gates
from dbtfd_compile.selection.ensemble_design import ensemble_on, plan_ensemble
from dbtfd_compile.selection.findings import gather_findings
from dbtfd_compile.selection.search import Search, problem_for
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target


def compile_tfd(
    hamiltonian: object,
    *,
    beta: float,
    epsilon: float | Literal["auto"] | None = 0.01,
    target: TargetSource = "willow",
    goal: Goal | None = None,
    method: str | None = "auto",
    reflection: Literal["auto", "global", "pairs"] | None = "auto",
    steps: int | None = None,
    order: int | None = None,
    orientation: int | None = None,
    polynomial: Literal["chebyshev", "least-squares"] | None = "chebyshev",
    formulas: Literal["short", "recursive"] | None = "short",
    trotter_order: Literal[1, 2, 4] | None = None,
    shots: float | None = None,
    shot_model: Literal["sampler", "gaussian"] | None = "sampler",
    sampler: cirq.Sampler | None = None,
    members: int | None = None,
    particles: int | None = None,
    max_qubits: int | None = None,
    max_gates: int | None = 1_000_000,
    exclude: Sequence[object] | None = (),
    seed: int | None = 0,
    pipeline: Pipeline | None = None,
    progress: Progress | None = None,
    budget: SearchBudget | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    **unknown: Never,
) -> Result:
    """Compile a circuit that prepares a thermofield double on a device.

        |TFD⟩ ∝ (e^(-βH/2) ⊗ 1) Σᵢ |i⟩|i⟩

    For any option, None stands for its default.

    Args:
        hamiltonian: An OpenFermion operator, a `cirq.PauliSum`, a path, a model string such as
            `"tfim:n=4"`, or what `as_hamiltonian` returns.
        beta: The inverse temperature β, in the inverse of H's units. It may be `math.inf`.
        epsilon: The distance from that state which is allowed, or `"auto"` for the best
            predicted fidelity under the target's noise.
        target: A name such as `"willow"`, a `cirq.Device`, a networkx graph, or a device file.
        goal: `"tfd"`, or `"gibbs"` if only the system's state matters, and not the copy's. That is
            the default for an ensemble alone.
        method: `"pairs"`, `"tuned"`, the paper's `"poly"` or `"vanilla"`, the rivals `"varqite"`
            or `"exact"`, or one that you registered. `"auto"` takes the cheaper of the first two.
            `"ensemble"` gives a sample of the Gibbs state, on half the qubits.
        reflection: `"pairs"` is another way to ask for that method, and `"global"` rules it out.
        steps: The paper's k. If it is given, ε is reported and not enforced.
        order: The paper's m, from 2 to 6. Likewise.
        orientation: Which of a product formula's four forms, from 0 to 3.
        polynomial: The kind of polynomial for `poly`.
        formulas: `"recursive"` for the paper's own product formulas.
        trotter_order: The order of all Trotter steps. By default it is chosen for each evolution.
        shots: For `poly` and `varqite`, the measurements that set each step.
        shot_model: `"gaussian"` puts the paper's model in place of those measurements.
        sampler: Takes those measurements. By default qsim does, without noise.
        members: The size of an ensemble. By default 256.
        particles: For an ensemble, a fixed number of qubits in |1⟩.
        max_qubits: The circuit's width, ancillas included. By default 24 if the problem fits in
            that, and otherwise the whole device.
        max_gates: The most two-qubit gates to build.
        exclude: Qubits to leave alone, as Cirq qubits or coordinates.
        seed: Fixes every random choice.
        pipeline: The stages to run, if you replace any.
        progress: Called with a task's name and the share of it that is done.
        budget: How hard the fit and the router try.
        workers: The processes that fit an ensemble. By default every core, if that takes long.
        cluster: The address of a Dask scheduler to fit it on.
        **unknown: Any other keyword is an error, which suggests the nearest one.

    Returns:
        The circuit, its report, and what each stage made.

    Raises:
        InputError: If the request is wrong, or past a limit of size.
        NotMetError: If no program within reach meets ε.
    """
    if refusal := model_refusal(hamiltonian):
        raise refusal
    given = {
        name: value for name, value in locals().items() if name in Options.__dataclass_fields__
    }
    options = Options.from_keywords(given | unknown)
    operator, beta = finite_beta(as_hamiltonian(hamiltonian), beta, options.tolerance)
    device = as_target(target, exclude=options.exclude)
    require_room_for(operator.n_qubits, device, options)
    finish = _compile_ensemble if options.is_ensemble else compile_problem
    return finish(problem_for(operator, beta, options), options, device)


def compile_problem(problem: Problem, options: Options, target: Target) -> Result:
    """Stages 2 to 9, and the report."""
    require_room(problem.start.width, target, options)
    on_circuits = partial(_measure_moments, options) if options.shot_model == "sampler" else None
    # Threads slow the many small products of a fit, and change their rounding from run to run.
    with threadpool_limits(limits=1, user_api="blas"):
        search = Search(problem, options, on_circuits, builds=True)
        design = search.best_for(target).build(options)
        report = build_report(gather_findings(search, design, other_devices=True))
    return _result(design, report.to_json())


def _compile_ensemble(problem: Problem, options: Options, target: Target) -> Result:
    with threadpool_limits(limits=1, user_api="blas"):
        design = ensemble_on(problem, plan_ensemble(problem, options), target, options)
    if design.cost.two_qubit_gates > options.max_gates:
        raise too_many_gates(f"{design.cost.two_qubit_gates:,}", options)
    report = ensemble_report(design, options).to_json()
    parts = design.circuit, report, problem.hamiltonian, target, design.system, (), ()
    return Result(*parts, stages=design.stages, members=design.members)


def _result(design: Design, report: dict[str, Any]) -> Result:
    assert design.circuit is not None
    hamiltonian, stages = design.candidate.problem.hamiltonian, design.stages
    system, copy, ancilla = design.registers.values()
    return Result(design.circuit, report, hamiltonian, design.target, system, copy, ancilla, stages)


def _measure_moments(options: Options, design: Design, seed: int) -> tuple[float, float]:
    """E and V from shots on part of a recursion, for H less its constant."""
    assert options.shots is not None
    part = _result(design, {})
    found = measure(part, shots=options.shots, sampler=options.sampler, seed=seed)
    return found.energy - part.hamiltonian.constant, found.variance
