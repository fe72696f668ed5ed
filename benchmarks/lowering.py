"""The back end's speed: against Cirq's own passes, and up to a million gates.

python -m benchmarks.lowering
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import dbtfd_compile as db
from benchmarks.gates import task_of
from benchmarks.peers import two_qubit_gates, with_cirq
from benchmarks.tables import markdown, write_section
from dbtfd_compile.designs import Candidate, design_for
from dbtfd_compile.options import Options
from dbtfd_compile.passes.program import Call, Program
from dbtfd_compile.pipeline import problem_for
from dbtfd_compile.search import Search
from dbtfd_compile.targets.catalog import as_target

OPTIONS = Options(method="tuned", max_gates=10**7)
REPEATS = (3, 12, 120, 1200)


def planned(model: str, beta: float):
    problem = problem_for(db.as_hamiltonian(model), beta, OPTIONS)
    return problem, Search(problem, OPTIONS).best_for(as_target("willow")).candidate


def timed_back_end(problem, candidate):
    """Stages 7 to 9 in a process that has done none of them yet, so that no cache helps."""
    target = as_target("willow")
    before, start = _peak_megabytes(), time.process_time()
    design = design_for(candidate, target, OPTIONS)
    design.build(problem, OPTIONS)
    return design.native.two_qubit_gates, time.process_time() - start, _peak_megabytes() - before


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def afresh(problem, candidate):
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(timed_back_end, problem, candidate).result()


def against_cirq() -> str:
    problem, candidate = planned("tfim:n=8", 1)
    gates, ours, _ = afresh(problem, candidate)
    design = design_for(candidate, as_target("willow"), OPTIONS)
    task = task_of(design, design)
    start = time.process_time()
    routed, _ = with_cirq(task)
    theirs = time.process_time() - start
    return (
        f"For `tfim:n=8 --beta 1`, stages 7 to 9 make {gates:,} CZ in {ours:.2f} s. `RouteCQC` and "
        f"`optimize_for_target_gateset` make {two_qubit_gates(routed):,} in {theirs:.0f} s, "
        f"{theirs / ours:.0f} times as long."
    )


def growth() -> str:
    problem, candidate = planned("xxz:n=6", 0.5)
    rows = []
    for repeats in REPEATS:
        program = Program((Call(candidate.layered.program),) * repeats)
        gates, seconds, megabytes = afresh(
            problem, Candidate(replace(candidate.layered, program=program))
        )
        rows.append([f"{gates:,}", f"{seconds:.2f}", f"{megabytes:.0f}"])
    return markdown(["Two-qubit gates", "Seconds", "Added MB"], rows)


if __name__ == "__main__":
    text = f"{against_cirq()}\n\n{growth()}"
    print(text)
    write_section("benchmarks.md", "lowering", text)
