"""The folders import only downwards, and the wheel holds them all under one name."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import dbtfd_compile

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "hamiltonians": {"hamiltonians", "errors"},
    "targets": {"targets", "errors"},
    "passes": {"passes", "hamiltonians", "targets", "errors"},
}


def imported_parts(path):
    """The second name of every `dbtfd_compile.…` module that a file imports."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("dbtfd_compile."))


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_go_one_way(folder):
    used = {part for path in (ROOT / folder).rglob("*.py") for part in imported_parts(path)}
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
