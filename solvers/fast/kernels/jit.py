"""Compile with numba, into a cache that follows the text of every kernel."""

import getpass
import hashlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

NUMBER, VECTOR, TABLE = numba.float64, numba.float64[::1], numba.float64[:, ::1]

# Numba compiles a helper again for each constant that it is given, unless that is `signed` first.
# Unless an index is `unsigned` it checks for a negative one, which keeps a loop from being vectorised.
signed, unsigned = cast(Callable[[int], int], np.int64), cast(Callable[[int], int], np.uint64)

_HERE = Path(__file__).parent
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "reassoc"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _FAST_MATH}
_KERNELS: dict[str, tuple[Any, tuple[Any, ...]]] = {}
_LOADING = threading.Lock()
_BESIDE = ("solve_lp", "quote", "marginal_prices")  # half of the compilation


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call. It cannot allocate, and so counts no references."""
    compiler = numba.njit(**_OPTIONS | {"no_cpython_wrapper": True, "_nrt": False})
    return cast(Function, compiler(function))


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """Declare a function that Python calls, with its arguments' types. `load_kernels` makes it ready."""

    def declare(function: Function) -> Function:
        folder, users = cache_folder(), numba.config.CACHE_DIR  # type: ignore[attr-defined]
        numba.config.CACHE_DIR = str(folder or users)  # type: ignore[attr-defined]
        try:
            compiled = numba.njit(nogil=True, cache=folder is not None, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users  # type: ignore[attr-defined]
        _KERNELS[function.__name__] = compiled, arguments
        return cast(Function, compiled)

    return declare


def load_kernels(tell: Callable[[str], None]) -> None:
    """Load every kernel from the cache. Compile those that are not there, and say so."""
    with _LOADING:
        missing = [name for name in _KERNELS if not _load_cached(name)]
        if missing:
            tell("compiling the planner, which takes some 20 s and is needed only once")
            with _compiling_beside([name for name in missing if name in _BESIDE]):
                compile_kernels([name for name in missing if name not in _BESIDE])
            compile_kernels(missing)


def compile_kernels(names: list[str]) -> None:
    """Compile kernels, unless they are loaded or in the cache."""
    for name in names:
        compiled, arguments = _KERNELS[name]
        with suppress(OSError):  # a full disk: the kernel is ready all the same
            compiled.compile(arguments)


def _load_cached(name: str) -> bool:
    """Load a kernel without first importing all that numba could compile, which takes a third of a second."""
    compiled, arguments = _KERNELS[name]
    if not compiled.signatures and cache_folder():
        try:
            rtsys.initialize(compiled.targetctx)
            if overload := compiled._cache._load_overload(arguments, compiled.targetctx):
                compiled.add_overload(overload)
        except AttributeError:  # another version of numba: take its slower way
            compile_kernels([name])
        except (OSError, EOFError, pickle.UnpicklingError):  # a damaged file
            with suppress(OSError):
                compiled._cache.flush()
    return bool(compiled.signatures)


@contextmanager
def _compiling_beside(names: list[str]) -> Iterator[None]:
    """Let a second process put kernels in the cache meanwhile. Should it fail, nothing is lost but time."""
    code = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as jit; jit.compile_kernels({names!r})"
    child = None
    if names and cache_folder() and (os.cpu_count() or 1) > 1:
        with suppress(OSError):
            quiet = subprocess.DEVNULL
            command = [sys.executable, "-c", code, *map(str, sys.path)]
            child = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
    try:
        yield
        if child:
            child.wait()
    finally:
        if child:
            child.kill()
            child.wait()


@cache
def cache_folder() -> Path | None:
    """Return a folder for this text of the kernels: numba alone misses a change in a callee's file."""
    digest = hashlib.sha256(f"{_HERE} {sys.version} {numba.__version__}".encode())
    for path in sorted(_HERE.glob("*.py")):
        digest.update(path.read_bytes())
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _HERE / "__pycache__"
    with suppress(RuntimeError):  # no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tcsc"
    with suppress(OSError):
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        private = Path(tempfile.gettempdir()) / f"tcsc-{user}"
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()  # a cache holds code, so nobody else may write to it
        if isinstance(user, str) or (status.st_uid == user and not status.st_mode & 0o077):
            yield private
