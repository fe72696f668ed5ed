"""What to suggest when the ε that was asked for is out of reach."""

import math
import shlex

from dbtfd_compile.hamiltonians.convert import as_hamiltonian
from dbtfd_compile.options import Options
from dbtfd_compile.passes.ir.printing import counted
from dbtfd_compile.passes.ir.problem import Problem
from dbtfd_compile.passes.methods.ensemble import is_in_reach
from dbtfd_compile.passes.stages import Pipeline
from dbtfd_compile.selection.designs import Design

_ROOM = 1.05  # A search for a larger ε takes another path, and needs a little room to get as far.


def ensemble_offer(problem: Problem, options: Options) -> str:
    """A sentence on the method `ensemble`, or nothing if that could not take the problem."""
    if options.pipeline != Pipeline() or not is_in_reach(problem):
        return ""
    condition = "If only the system matters, try" if problem.goal == "tfd" else "Try"
    return (
        f"{condition} --method ensemble: it samples the Gibbs state on half the qubits, and "
        "usually with far fewer gates."
    )


def shallow_offer(design: Design, options: Options) -> str:
    """What a fit that missed ε reached, and how to ask for such a circuit."""
    problem, error = design.candidate.problem, design.candidate.layered.error
    digit = 10 ** math.floor(math.log10(error.value) - 1)
    epsilon = digit * math.ceil(_ROOM * error.value / digit)
    change = ["--epsilon", f"{epsilon:.2g}" if epsilon < 1 else "auto"]
    advice = f"run the same command with {shlex.join(change)}"
    # The path of a file is not kept, nor how a model was read, so only plain names are written out.
    is_model = problem.hamiltonian.origin.get("format") == "model"
    is_named = is_model and as_hamiltonian(problem.hamiltonian.name) == problem.hamiltonian
    if is_named and design.target.name == "willow" and not options.exclude:
        words = ["dbtfd", "compile", problem.hamiltonian.name, "--beta", f"{problem.beta:.15g}"]
        words += ["--goal", problem.goal] * (problem.goal != "tfd")
        advice = f"run: {shlex.join(words + change)}"
    fidelity = design.predicted_fidelity
    noisy = "" if fidelity is None else f", and a predicted fidelity of {fidelity:.2g}"
    return (
        f"A shallow circuit of {counted(design.native.two_qubit_gates, 'two-qubit gate')} reached "
        f"an {error}{noisy}. For one like it, but pruned, {advice}"
    )
