"""Write the samples of today's formats: `python -m tests.samples.regenerate`.

Only a version that has no sample yet gets one. The others stay as they were released, so that the
tests show that they still open.
"""

from pathlib import Path

from dbtfd_compile.cli import run
from dbtfd_compile.reporting.report import REPORT_VERSION
from dbtfd_compile.storage.member_files import MEMBERS_VERSION
from dbtfd_compile.sweeps.running import SWEEP_VERSION

if __name__ == "__main__":
    circuit = Path(__file__).parent / f"circuit-v{REPORT_VERSION}"
    sweep = Path(__file__).parent / f"sweep-v{SWEEP_VERSION}"
    ensemble = Path(__file__).parent / f"ensemble-v{MEMBERS_VERSION}"
    options, statuses = ["--beta", "0.5", "--epsilon", "0.1", "--target", "line:5"], [0]
    if not circuit.exists():
        statuses.append(run(["compile", "tfim:n=2", *options, "--out", str(circuit)]))
        statuses.append(run(["verify", str(circuit)]))
    if not ensemble.exists():
        small = ["--method", "ensemble", "--members", "4", "--out", str(ensemble)]
        statuses.append(run(["compile", "tfim:n=3,hz=0.5", *options, *small]))
    if not sweep.exists():
        statuses.append(run(["sweep", "tfim", "--size", "2,3", *options, "--out", str(sweep)]))
        for picture in sweep.glob("*.png"):  # No program reads these back.
            picture.unlink()
    raise SystemExit(max(statuses))
