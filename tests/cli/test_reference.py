"""docs/cli.md and docs/formats.md against the program."""

import dataclasses
import inspect
import re
from pathlib import Path

import typer

import dbtfd_compile as db
from dbtfd_compile.cli import app, flags
from dbtfd_compile.options import Options
from dbtfd_compile.sweeps.running import COLUMNS

DOCS = Path(__file__).parents[2] / "docs"
COMMANDS = typer.main.get_command(app).commands


def flags_of(command):
    return {p.opts[0]: p for p in command.params if p.opts[0].startswith("--")}


def documented_flags():
    """For each command, the rows of its table, and of the shared tables that it links to."""
    text = (DOCS / "cli.md").read_text(encoding="utf-8")
    sections = dict(re.findall(r"^##+ (.+?)\n(.*?)(?=^##|\Z)", text, re.MULTILINE | re.DOTALL))

    def rows(name):
        own = re.findall(r"^\| `(--[\w-]+) ?(.*?)` \| (.*) \|$", sections[name], re.MULTILINE)
        linked = re.findall(r"\]\(#(\w+)-flags\)", sections[name])
        return own + [row for group in linked for row in rows(f"{group.capitalize()} flags")]

    return {name[6:]: sorted(rows(name)) for name in sections if name.startswith("dbtfd ")}


def test_the_reference_lists_each_command_with_its_flags():
    assert documented_flags() == {
        name: sorted(
            (f, p.metavar or "", p.help) for f, p in flags_of(command).items() if f != "--json"
        )
        for name, command in COMMANDS.items()
    }
    assert all("--json" in flags_of(command) for command in COMMANDS.values())


def test_each_keyword_has_a_flag_that_states_its_default():
    reading = inspect.signature(db.as_hamiltonian).parameters.values()
    defaults = {p.name: p.default for p in reading if p.kind == p.KEYWORD_ONLY}
    assert defaults.keys() == {field.name for field in dataclasses.fields(flags.Reading)}
    defaults |= {field.name: field.default for field in dataclasses.fields(Options)}
    helps = {p.name: p.help for p in flags_of(COMMANDS["compile"]).values()}
    for name in defaults.keys() - {"sampler", "progress", "pipeline", "budget"}:
        stated = re.findall(r"Default: (.*)\.$", helps[name])
        assert stated == ([] if defaults[name] in (None, ()) else [str(defaults[name])]), name


def test_the_formats_page_names_each_key():
    named = set(re.findall(r"`(\w+)`", (DOCS / "formats.md").read_text(encoding="utf-8")))
    report = db.compile_tfd("tfim:n=2", beta=0.3, epsilon=0.1).report
    nested = [
        key for part in ("problem", "resources", "noise", "fault_tolerant") for key in report[part]
    ]
    assert {*report, *nested, *COLUMNS} <= named


def test_compile_tfd_shows_each_option_with_its_default():
    shown = inspect.signature(db.compile_tfd).parameters
    for field in dataclasses.fields(Options):
        if field.name in ("pipeline", "progress", "goal"):  # The goal's depends on the method.
            assert shown[field.name].default is None
        else:
            assert shown[field.name].default == field.default
