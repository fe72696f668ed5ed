"""The time of 100 epochs on 4 qubits: `python -m benchmarks.qbm`. Writes docs/qbm.md's table."""

import sys
import time

from benchmarks.tables import markdown, write_section
from dbtfd_compile.qbm import train_qbm
from dbtfd_compile.qbm.data import TASKS

TARGET_SECONDS = {"exact": None, "poly": 10, "tuned": 60, "varqite": None}


def measure(task, method):
    began = time.process_time()
    queries = train_qbm(task, method=method).most_queries
    return time.process_time() - began, queries


def main():
    rows, missed = [], False
    for method, target in TARGET_SECONDS.items():
        seconds, queries = zip(*(measure(task, method) for task in TASKS), strict=True)
        longest = f"{max(queries):,}" if method in ("poly", "tuned") else ""
        rows.append([f"`{method}`", *(f"{each:.1f}" for each in seconds), longest])
        missed |= target is not None and max(seconds) > target
    table = markdown(["Method", *(f"`{task}`, CPU s" for task in TASKS), "Most queries"], rows)
    print(table)
    write_section("qbm.md", "speed", table)
    return "A method missed its target time." if missed else None


if __name__ == "__main__":
    sys.exit(main())
