"""Running a command in a new process, to measure all that a user would wait for."""

import json
import os
import subprocess
import sys
import tempfile
import time
from typing import Any, NamedTuple


class Run(NamedTuple):
    """`answer` is the JSON that was printed, and `megabytes` the peak resident size."""

    status: int
    answer: Any
    seconds: float
    cpu_seconds: float
    megabytes: int


def python(*arguments: str, **environment: str) -> Run:
    with tempfile.TemporaryFile() as output:
        began = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *arguments],
            env=os.environ | environment,
            stdout=output,
            stderr=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        printed = output.read()
    answer = json.loads(printed) if printed.startswith((b"{", b"[")) else None
    cpu_seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss // 1024
    return Run(os.waitstatus_to_exitcode(status), answer, seconds, cpu_seconds, megabytes)


def dbtfd(command: str, **environment: str) -> Run:
    return python("-m", "dbtfd_compile", *command.split(), "--json", **environment)
