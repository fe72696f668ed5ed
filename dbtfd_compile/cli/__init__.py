"""The `dbtfd` command. Nothing heavy is imported until a command needs it."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import Annotated, NoReturn

import typer

from dbtfd_compile.cli import circuits, lookups, measuring, studies, terminal
from dbtfd_compile.cli.flags import with_flag_groups
from dbtfd_compile.errors import DbtfdError, NotMetError

NOT_MET, BAD_INPUT, BUG, INTERRUPTED = 1, 2, 3, 130

app = typer.Typer(
    add_completion=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
    rich_markup_mode=None,
)

for command in (
    circuits.compile,
    circuits.verify,
    measuring.measure,
    circuits.estimate,
    lookups.inspect,
    lookups.targets,
    studies.sweep,
    studies.compare,
    studies.qbm,
):
    app.command()(with_flag_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import distributions

        versions = (package.version for package in distributions(name="dbtfd-compile"))
        terminal.write(f"dbtfd {next(versions, '(from a source tree, not installed)')}\n")
        raise typer.Exit


@app.callback()
def dbtfd(
    version: Annotated[
        bool,
        typer.Option("--version", help="Print the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Compile a Hamiltonian and a temperature into a verified thermal-state circuit.

    \b
    For example:
      dbtfd compile tfim:n=4 --beta 0.5 --epsilon 0.01 --target willow --out out
      dbtfd verify out
    """


def run(arguments: Sequence[str]) -> int:
    """Run one command line, and return its exit status. A failure is one line, not a traceback."""
    terminal.tolerate_any_encoding()
    try:
        command = typer.main.get_command(app)
        status = command.main(list(arguments) or ["--help"], "dbtfd", standalone_mode=False) or 0
    except KeyboardInterrupt:
        status = INTERRUPTED
    except Exception as error:
        if os.environ.get("DBTFD_DEBUG"):
            raise
        return _report_failure(error, as_json="--json" in arguments)
    if status == INTERRUPTED:
        terminal.complain("Interrupted.")
    return int(status)


def _report_failure(error: Exception, *, as_json: bool) -> int:
    status, name, message = BAD_INPUT, "bad_input", str(error)
    details = {}
    if isinstance(error, NotMetError):
        status, name, details = NOT_MET, "not_met", {"best_error": error.best_error}
    elif hasattr(error, "format_message"):  # Typer's usage errors, whose class it keeps private.
        context = getattr(error, "ctx", None)
        usage = context.command_path if context else "dbtfd"
        complaint = error.format_message().rstrip(".") + _value_given(error)
        message = f"{complaint}. See '{usage} --help'.".replace("?.", "?")
    elif isinstance(error, MemoryError):
        message = "Out of memory. Try a smaller problem, or lower --max-qubits or --max-gates."
    elif not isinstance(error, DbtfdError):
        status, name = BUG, "internal_error"
        message = f"This is a bug in dbtfd: {error!r}. Set DBTFD_DEBUG=1 to see where."
    terminal.complain(f"Error: {message}")
    if as_json:
        terminal.write_json({"status": name, "message": message, **details})
    return status


def _value_given(error: Exception) -> str:
    """Typer leaves the value that it could not read in the error of its validator."""
    faults: list[dict[str, object]] = getattr(error.__cause__, "errors", list)()
    return f" (it is '{faults[0]['input']}')" if faults else ""


def main() -> NoReturn:
    # Cirq's imports make a great many lasting objects, which each collection would walk again.
    gc.set_threshold(200_000, 50, 100)
    status = run(sys.argv[1:])
    gc.freeze()
    sys.exit(status)
