"""How compiled kernels are kept, and how compilation is announced."""

import importlib.util
import sys

import numba
import pytest

from solvers.vehicle import jit

SOURCE = """
from solvers.vehicle.jit import NUMBER, kernel

@kernel(NUMBER)
def twice(x):
    return 2 * x
"""


@pytest.fixture
def declare_and_load(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    (tmp_path / "doubling.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        module, told = importlib.util.module_from_spec(spec), []
        monkeypatch.setitem(sys.modules, "doubling", module)
        spec.loader.exec_module(module)
        jit.load_kernels([module.twice], told.append, jobs=1)
        assert module.twice(2.0) == 4.0
        return told

    return load


def test_kernel_is_compiled_once_and_says_so(declare_and_load):
    assert "compil" in declare_and_load()[0]
    assert declare_and_load() == []


def test_damaged_cache_is_compiled_again(declare_and_load, tmp_path):
    declare_and_load()
    for path in tmp_path.rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    declare_and_load()
    assert all(path.stat().st_size > 40 for path in tmp_path.rglob("*.nb?"))


def test_a_change_in_any_kernels_file_compiles_again(declare_and_load, monkeypatch):
    declare_and_load()
    monkeypatch.setattr(jit, "_digest", lambda _: "changed")
    assert declare_and_load()


def test_kernel_works_where_no_folder_can_be_written(declare_and_load, tmp_path, monkeypatch):
    # A file stands where each folder would go, which stops root as well.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    assert declare_and_load() and declare_and_load()
