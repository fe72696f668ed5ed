import pytest

from dbtfd_compile.hamiltonians.convert import as_hamiltonian


@pytest.fixture
def read(tmp_path):
    """Read text or bytes from a file whose name says nothing about its format."""

    def read(content, key="", **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return as_hamiltonian(f"{path}:{key}" if key else path, **options)

    return read
