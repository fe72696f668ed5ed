"""Run the code blocks of the README and the docs, each page in an empty folder of its own.

python -m benchmarks.docs                       # exits 1 if a block fails
python -m benchmarks.docs --write tutorial.md   # and rewrites the outputs that pages show

A `python` block shares its names with the blocks before it. Of an `sh` block, the `dbtfd` commands
run. A `text` block straight after either is its output.
"""

import argparse
import contextlib
import io
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import DOCS

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```\n(\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"(?:^|&& )(?:\.venv/bin/)?dbtfd (.*?)(?= &&|$)", re.MULTILINE)


def run_commands(block: str) -> None:
    for arguments in COMMAND.findall(block):
        command = [sys.executable, "-m", "dbtfd_compile", *shlex.split(arguments, comments=True)]
        print(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout, end="")


def run_page(page: Path) -> str:
    """The page with fresh outputs."""
    names: dict[str, object] = {}

    def run_block(match: re.Match[str]) -> str:
        language, code, shown = match.groups()
        with contextlib.redirect_stdout(io.StringIO()) as output:
            if language == "python":
                exec(compile(code, page.name, "exec"), names)
            else:
                run_commands(code)
        fresh = f"\n```text\n{output.getvalue().rstrip()}\n```\n" if shown else ""
        return f"```{language}\n{code}```\n{fresh}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return BLOCK.sub(run_block, page.read_text(encoding="utf-8"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pages", nargs="*", help="file names; by default all")
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    for page in [DOCS.parent.resolve() / "README.md", *sorted(DOCS.resolve().glob("*.md"))]:
        if not arguments.pages or page.name in arguments.pages:
            began, text = time.perf_counter(), run_page(page)
            print(f"{page.name}: ran in {time.perf_counter() - began:.0f} s", flush=True)
            if arguments.write:
                page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
