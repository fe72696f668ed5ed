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
from dbtfd_compile.passes.ir.program import Call, Program
from dbtfd_compile.targets.catalog import as_target

REPEATS = (3, 12, 120, 1200)


def stages_of(model: str, beta: float):
    return db.compile_tfd(model, beta=beta, method="tuned").stages


def timed_back_end(plan):
    """Stages 7 to 9 in a process that has done none of them yet, so that no cache helps."""
    target, pipeline = as_target("willow"), db.Pipeline()
    before, start = _peak_megabytes(), time.process_time()
    _, placed = pipeline.routing(pipeline.decomposition(plan, max_qubits=24), target)
    pipeline.lowering(placed.to_cirq(), target=target)
    return placed.cz_gates, time.process_time() - start, _peak_megabytes() - before


def _peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def afresh(plan):
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as pool:
        return pool.submit(timed_back_end, plan).result()


def against_cirq() -> str:
    stages = stages_of("tfim:n=8", 1)
    gates, ours, _ = afresh(stages["trotter"])
    task = task_of(stages["decomposition"], as_target("willow"))
    start = time.process_time()
    routed, _ = with_cirq(task)
    theirs = time.process_time() - start
    return (
        f"For `tfim:n=8 --beta 1`, stages 7 to 9 make {gates:,} CZ in {ours:.2f} s. `RouteCQC` and "
        f"`optimize_for_target_gateset` make {two_qubit_gates(routed):,} in {theirs:.0f} s, "
        f"{theirs / ours:.0f} times as long."
    )


def growth() -> str:
    plan = stages_of("xxz:n=6", 0.5)["trotter"]
    rows = []
    for repeats in REPEATS:
        program = Program((Call(plan.program),) * repeats)
        gates, seconds, megabytes = afresh(replace(plan, program=program))
        rows.append([f"{gates:,}", f"{seconds:.2f}", f"{megabytes:.0f}"])
    return markdown(["Two-qubit gates", "Seconds", "Added MB"], rows)


if __name__ == "__main__":
    text = f"{against_cirq()}\n\n{growth()}"
    print(text)
    write_section("benchmarks.md", "lowering", text)
