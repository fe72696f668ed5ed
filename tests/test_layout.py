"""The folders import only downwards, and the wheel holds them all under one name."""

import ast
import inspect
import re
import shutil
import subprocess
import sys
import zipfile
from collections import Counter
from functools import cache
from pathlib import Path

import networkx as nx
import pytest

import dbtfd_compile
from dbtfd_compile import analysis

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "hamiltonians": {"hamiltonians", "errors"},
    "targets": {"targets", "errors", "registry"},
    "passes": {"passes", "hamiltonians", "targets", "errors", "registry"},
}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["dbtfd_compile", *parts[parts[0] == "dbtfd_compile" :]]).removesuffix(
        ".__init__"
    )


# `rglob` does not follow the three links in dbtfd_compile/, so each file comes once.
SOURCES = {
    module_name(path): path
    for folder in ("dbtfd_compile", *MAY_IMPORT)
    for path in (ROOT / folder).rglob("*.py")
}


@cache
def tree_of(module):
    return ast.parse(SOURCES[module].read_text(encoding="utf-8"))


def imported_modules(module):
    """The package's modules that this one imports: at its top, late, or only for type checking."""
    for node in ast.walk(tree_of(module)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
            names = [name if name in SOURCES else node.module for name in names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name for name in names if name in SOURCES)


def part_of(module):
    return module.split(".")[1] if "." in module else "__init__"


def test_no_import_circle_between_modules_or_between_folders():
    # A function that is sent to another machine may import its own module there.
    imports = [(a, b) for a in SOURCES for b in imported_modules(a) if a != b]
    between_parts = [(part_of(a), part_of(b)) for a, b in imports if part_of(a) != part_of(b)]
    assert len(between_parts) > 100
    for edges in imports, between_parts:
        assert next(nx.simple_cycles(nx.DiGraph(edges)), None) is None


def test_no_two_files_or_public_classes_share_a_name():
    files = [path.name for path in SOURCES.values() if path.name != "__init__.py"]
    classes = [
        node.name
        for module in SOURCES
        for node in tree_of(module).body
        if isinstance(node, ast.ClassDef) and not node.name.startswith("_")
    ]
    for names in files, classes:
        assert [name for name, count in Counter(names).items() if count > 1] == []


@pytest.mark.parametrize(("folder", "most"), [("dbtfd_compile", 11), ("passes", 5)])
def test_few_modules_are_loose(folder, most):
    assert len(list((ROOT / folder).glob("*.py"))) <= most


def test_stages_and_public_functions_describe_each_argument():
    public = [getattr(dbtfd_compile, name) for name in dbtfd_compile.__all__]
    public += [getattr(analysis, name) for name in analysis.__all__]
    functions = [*vars(dbtfd_compile.Pipeline()).values(), *filter(inspect.isfunction, public)]
    missing = [
        f"{function.__name__}: {name}"
        for function in functions
        for name in inspect.signature(function).parameters
        if not re.search(rf"^ +\**{name}: ", function.__doc__ or "", re.MULTILINE)
    ]
    assert missing == []


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    used = {
        part_of(other) for m in SOURCES if part_of(m) == folder for other in imported_modules(m)
    }
    assert folder in used
    assert used <= MAY_IMPORT[folder]


def test_the_wheel_has_every_source_file_and_one_top_level_name(tmp_path):
    source = tmp_path / "source"
    for folder in ("dbtfd_compile", *MAY_IMPORT):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=ignore)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = {
        Path("dbtfd_compile", path.relative_to(source / "dbtfd_compile")).as_posix()
        for folder in ("", *MAY_IMPORT)
        for path in (source / "dbtfd_compile" / folder).rglob("*")
        if path.is_file()
    }
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next((source / "dist").glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == expected


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name in dbtfd_compile.__all__:
        assert getattr(dbtfd_compile, name).__name__ == name
        assert f"`{name}" in manual
