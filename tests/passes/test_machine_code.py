import numba
import numpy as np
import pytest

from dbtfd_compile.passes.machine_code import compiled


def double(values):
    values[0] *= 2


def run_afresh():
    values = np.ones(1)
    compiled()(double)(values)
    return values[0]


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_written_anew(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    run_afresh()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damaged := file.read_bytes()[:40])
    assert run_afresh() == 2
    assert file.read_bytes() != damaged


def test_no_folder_is_writable(monkeypatch):
    def refuse(*arguments, **keywords):
        raise PermissionError

    monkeypatch.setattr("tempfile.TemporaryFile", refuse)  # How Numba tries each folder.
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert run_afresh() == 2
