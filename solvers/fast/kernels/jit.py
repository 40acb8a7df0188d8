"""Compile with numba, into a cache that follows the text of every kernel."""

import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

NUMBER, VECTOR, TABLE = numba.float64, numba.float64[::1], numba.float64[:, ::1]

_HERE = Path(__file__).parent
_FAST_MATH = {"nnan", "nsz", "arcp", "contract", "reassoc"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True, "fastmath": _FAST_MATH}
_KERNELS: list[tuple[Any, tuple[Any, ...]]] = []


def helper(function: Function) -> Function:
    """Compile a function that only other kernels call. It cannot allocate, and so counts no references."""
    compiler = numba.njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)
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
        _KERNELS.append((compiled, arguments))
        return cast(Function, compiled)

    return declare


def load_kernels(tell: Callable[[str], None]) -> None:
    """Load every kernel from the cache, or compile it and say so."""
    with event.install_listener("numba:compile", _Announcer(tell)):
        for compiled, arguments in _KERNELS:
            if not compiled.signatures:
                compiled.compile(arguments)


class _Announcer(event.Listener):
    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._told = tell, False

    def on_start(self, _: event.Event) -> None:
        if not self._told:
            self._told = True
            self._tell("compiling the planner, which is needed only once")

    def on_end(self, _: event.Event) -> None:
        """Nothing to tell."""


@cache
def cache_folder() -> Path | None:
    """Return a folder for this text of the kernels: numba alone misses a change in a callee's file."""
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(_HERE.glob("*.py"))))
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
