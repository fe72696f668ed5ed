"""The nine stages, from a Hamiltonian and a temperature to a native circuit."""

from __future__ import annotations

from typing import Any

from threadpoolctl import threadpool_limits

from dbtfd_compile.designs import require_room
from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.hamiltonians.hamiltonian import Hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.preparation import check_beta, prepare_problem
from dbtfd_compile.passes.problem import Problem
from dbtfd_compile.report import build_report, target_rows
from dbtfd_compile.result import Result
from dbtfd_compile.search import Search
from dbtfd_compile.targets.catalog import TargetSource, as_target
from dbtfd_compile.targets.target import Target


def compile_tfd(
    hamiltonian: object, *, beta: float, target: TargetSource = "willow", **options: Any
) -> Result:
    """Compile a circuit that prepares the thermofield double (e^(-βH/2) ⊗ 1)|Φ⟩ on a device.

    Args:
        hamiltonian: An OpenFermion operator, a `cirq.PauliSum`, a path, a model string such as
            `"tfim:n=4"`, or what `as_hamiltonian` returns.
        beta: The inverse temperature, in the inverse of H's units.
        target: A name such as `"willow"`, a `cirq.Device`, a networkx graph, or a device file.
        **options: `epsilon`, `goal`, `method`, `max_qubits`, `seed` and the rest: see docs/api.md.

    Raises:
        InputError: If the request is wrong, or past a limit of size.
        NotMetError: If no program within reach meets ε.
    """
    chosen = Options.from_keywords(options)
    check_beta(beta)
    operator = as_hamiltonian(hamiltonian)
    device = as_target(target, exclude=chosen.exclude)
    require_room(2 * operator.n_qubits, device, chosen)
    return compile_problem(problem_for(operator, beta, chosen), chosen, device)


def problem_for(hamiltonian: Hamiltonian, beta: float, options: Options) -> Problem:
    """Stage 1."""
    return prepare_problem(
        hamiltonian,
        beta=beta,
        epsilon=options.tolerance,
        goal=options.goal,
        seed=options.seed,
        progress=options.progress,
    )


def compile_problem(problem: Problem, options: Options, target: Target) -> Result:
    """Stages 2 to 9."""
    require_room(problem.start.width, target, options)
    # Threads slow the many small products of a fit, and change their rounding from run to run.
    with threadpool_limits(limits=1, user_api="blas"):
        search = Search(problem, options)
        design = search.best_for(target)
        result = design.build(problem, options)
        result.report.update(build_report(search, design), targets=target_rows(design, options))
    return result
