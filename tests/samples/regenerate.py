"""Write the samples of today's formats: `python -m tests.samples.regenerate`.

Samples of earlier format versions stay, so that the tests show that they still open.
"""

import shutil
from pathlib import Path

from dbtfd_compile.cli import run
from dbtfd_compile.result import REPORT_VERSION
from dbtfd_compile.sweeps.running import SWEEP_VERSION

if __name__ == "__main__":
    circuit = Path(__file__).parent / f"circuit-v{REPORT_VERSION}"
    sweep = Path(__file__).parent / f"sweep-v{SWEEP_VERSION}"
    for folder in circuit, sweep:
        shutil.rmtree(folder, ignore_errors=True)
    options = ["--epsilon", "0.1", "--target", "line:5"]
    statuses = [
        run(["compile", "tfim:n=2", "--beta", "0.5", *options, "--out", str(circuit)]),
        run(["verify", str(circuit)]),
        run(["sweep", "tfim", "--size", "2,3", "--beta", "0.5", *options, "--out", str(sweep)]),
    ]
    for picture in sweep.glob("*.png"):  # No program reads these back.
        picture.unlink()
    raise SystemExit(max(statuses))
