"""Regenerate docs/figures/ and the tables of docs/paper.md. Name parts to run only those."""

import argparse
import time
from importlib import import_module

from threadpoolctl import threadpool_limits

from benchmarks.tables import DOCS

PARTS = ("contraction", "shot_noise", "queries", "training")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from: {', '.join(PARTS)}")
    folder = DOCS / "figures"
    folder.mkdir(exist_ok=True)
    for part in parts:
        module, began = import_module(f"benchmarks.paper.{part}"), time.process_time()
        with threadpool_limits(limits=1):
            module.run(folder)
        print(f"{part}: {time.process_time() - began:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main()
