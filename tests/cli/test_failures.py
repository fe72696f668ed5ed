import os
import subprocess
import sys
from pathlib import Path

import pytest

from dbtfd_compile import pipeline
from dbtfd_compile.errors import NotMetError

GOOD = "compile tfim:n=2 --beta 0.5"


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        *[(f"compile tfim:n=2 --beta {beta}", "β") for beta in ("-1", "nan", "-inf")],
        ("compile tfim:n=2 --beta hot", "--beta"),
        ("compile tfim:n=2", "--beta"),
        *[(f"{GOOD} --epsilon {epsilon}", "ε") for epsilon in ("0", "1", "-0.1", "nan")],
        (f"{GOOD} --epsilon small", "--epsilon"),
        ("compile complex.txt --beta 1", "Hermitian"),
        ("compile tfin:n=2 --beta 1", "'tfim'"),
        ("compile xxz:n=2,latice=ring --beta 1", "'lattice'"),
        ("compile missing.txt --beta 1", "missing.txt"),
        (f"{GOOD} --target wilow", "'willow'"),
        (f"{GOOD} --target '[/bold]x\ny'", "[/bold]x y"),
        (f"{GOOD} --method tunde", "'tuned'"),
        (f"{GOOD} --methd tuned", "--method"),
        (f"{GOOD} --max-qubits 3", "4"),
        (f"{GOOD} --epsilon 0.5 --max-gates 1", "gates"),
        ("compile tfim:n=60 --beta 0.1", "120"),
        (f"{GOOD} --out complex.txt", "not a folder"),
        (f"{GOOD} --out complex.txt/out", "not a folder"),
        (f"{GOOD} --out mine", "not written by dbtfd"),
        ("compil", "compile"),
        ("verify nowhere", "not a folder"),
        ("verify mine", "format_version"),
        ("estimate tfim:n=2 --beta 1 --target willow --target webber", "'weber'"),
        ("inspect tfim:n=2 --beta -1", "β"),
        ("compare tfim:n=2 --beta 1 --epsilon 3", "ε"),
        ("sweep tfim:n=2 --beta 0.1,-1", "β"),
        ("sweep tfim:n=2 --beta 0.1,,2", "--beta"),
        ("sweep tfin --size 2,3 --beta 1", "'tfim'"),
        ("sweep complex.txt --size 2 --beta 1", "{n}"),
        ("sweep tfim:n=2 --beta 1 --workers 0", "workers"),
        ("qbm", "--task"),
        ("qbm --task bernouli", "'bernoulli'"),
    ],
)
def test_bad_input_is_one_line_and_writes_nothing(dbtfd, line, fault):
    Path("complex.txt").write_text("1j [X0]")
    Path("mine").mkdir()
    Path("mine/report.json").write_text("{}")
    outcome = dbtfd(line)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert fault in outcome.err
    assert sorted(map(str, Path().rglob("*"))) == ["complex.txt", "mine", "mine/report.json"]
    assert Path("mine/report.json").read_text() == "{}"


def failing_compile(monkeypatch, error):
    def fail(*args, **kwargs):
        print("a library's chatter")
        raise error

    monkeypatch.setattr(pipeline, "compile_tfd", fail)


@pytest.mark.parametrize(
    ("error", "status", "said"),
    [
        (NotMetError("Out of reach.", 0.3), 1, "Out of reach."),
        (MemoryError(), 2, "memory"),
        (KeyError("x"), 3, "bug"),
        (KeyboardInterrupt(), 130, "Interrupted"),
    ],
)
def test_each_failure_has_its_status(dbtfd, monkeypatch, error, status, said):
    failing_compile(monkeypatch, error)
    outcome = dbtfd(GOOD)
    assert (outcome.status, outcome.out, os.listdir()) == (status, "", [])
    assert said in outcome.err.splitlines()[-1]


def test_a_failure_is_json_too(dbtfd, monkeypatch):
    failing_compile(monkeypatch, NotMetError("Out of reach.", 0.3))
    expected = {"status": "not_met", "message": "Out of reach.", "best_error": 0.3}
    assert dbtfd(f"{GOOD} --json").json == expected
    assert dbtfd("compile --json").json["status"] == "bad_input"


def test_the_folder_is_checked_before_the_work(dbtfd, monkeypatch):
    failing_compile(monkeypatch, KeyError("the work began"))
    Path("file").touch()
    assert dbtfd(f"{GOOD} --out file/out").status == 2


def command(*arguments, **options):
    line = [sys.executable, "-m", "dbtfd_compile", *arguments]
    return subprocess.run(line, stderr=subprocess.PIPE, **{"stdout": subprocess.PIPE, **options})


def test_a_terminal_without_greek_gets_letters_spelled_out():
    environment = os.environ | {"PYTHONIOENCODING": "latin-1"}
    assert b"meets epsilon" in command("--help", env=environment).stdout
    outcome = command("inspect", "tfim:n=1", "--beta", "1", env=environment)
    assert (outcome.returncode, b"At beta = 1" in outcome.stdout) == (0, True)


def test_a_reader_that_has_left_is_no_failure():
    reader, writer = os.pipe()
    os.close(reader)
    outcome = command("--version", stdout=writer)
    os.close(writer)
    assert (outcome.returncode, outcome.stderr) == (0, b"")


def test_help_imports_nothing_heavy():
    script = "import sys; from dbtfd_compile.cli import run; run(['--help']); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"cirq", "numpy", "jinja2", "networkx"} & set(modules)
