"""Where compiled kernels are kept, and how compilation is announced."""

import os
import subprocess
import sys

import numba
import pytest

from solvers.fast.kernels import jit


def twice(x):
    return 2 * x


@pytest.fixture
def read_only_install(tmp_path, monkeypatch):
    """A file stands where `__pycache__` would go, which stops root as well."""
    (tmp_path / "__pycache__").touch()
    monkeypatch.setattr(jit, "_HERE", tmp_path)
    monkeypatch.setattr(jit, "_KERNELS", {})
    monkeypatch.setattr(jit.tempfile, "tempdir", str(tmp_path))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    jit.cache_folder.cache_clear()
    yield tmp_path
    jit.cache_folder.cache_clear()


def declare_and_load():
    told, compiled = [], jit.kernel(numba.float64)(twice)
    jit.load_kernels(told.append)
    assert compiled.signatures and compiled(2.0) == 4.0
    return told


def test_read_only_install_compiles_once_into_the_users_cache_and_says_so(read_only_install):
    assert "compil" in declare_and_load()[0]
    assert list((read_only_install / "home" / "tcsc").rglob("*.nbc"))
    assert declare_and_load() == []


def test_damaged_cache_is_compiled_again(read_only_install):
    declare_and_load()
    for path in jit.cache_folder().rglob("*.nb?"):
        path.write_bytes(path.read_bytes()[:40])
    assert declare_and_load()
    assert declare_and_load() == []


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="needs Unix permissions")
def test_temporary_folder_is_used_only_if_it_is_private(read_only_install):
    (read_only_install / "home").touch()
    private = read_only_install / f"tcsc-{os.getuid()}"
    assert jit.cache_folder().parent == private

    private.chmod(0o777)
    jit.cache_folder.cache_clear()
    assert jit.cache_folder() is None
    assert declare_and_load()


def test_changed_kernel_gets_another_cache(read_only_install):
    before = jit.cache_folder()
    (read_only_install / "callee.py").write_text("changed")
    jit.cache_folder.cache_clear()
    assert jit.cache_folder() != before


def test_interrupt_ends_the_second_compiler(monkeypatch):
    children, start = [], subprocess.Popen
    monkeypatch.setattr(os, "cpu_count", lambda: 2)
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: children.append(start(*a, **k)) or children[0])
    with pytest.raises(KeyboardInterrupt), jit._compiling_beside(["quote"]):
        raise KeyboardInterrupt
    assert children[0].poll() is not None


def test_loading_the_scheme_leaves_scipy_stats_and_pyplot_out():
    heavy = "{'scipy.stats', 'matplotlib.pyplot'}"
    code = f"import sys, solvers.fast, scipy, matplotlib; sys.exit(len({heavy} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
