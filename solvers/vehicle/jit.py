"""Compile with numba, into a cache that follows the text of every kernel."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any
Records = NDArray[Any]

FAR = 1e9  # more than any power, energy or temperature
INDEX, NUMBER = numba.int64, numba.float64
VECTOR, TABLE, CUBE = numba.float64[::1], numba.float64[:, ::1], numba.float64[:, :, ::1]

# Unless an index is `unsigned`, numba checks for a negative one, which keeps a loop from being vectorised.
unsigned = cast(Callable[[int], int], np.uint64)


def record(*numbers: str, **others: Any) -> np.dtype:
    """Return a type of record, with some floats and some other fields."""
    return np.dtype([(name, np.float64) for name in numbers] + list(others.items()), align=True)


def array_of(record: np.dtype, dimensions: int = 1) -> Any:
    """Return numba's type for an array of records."""
    return numba.types.Array(numba.from_dtype(record), dimensions, "C")


def tuple_of(kind: type, *fields: Any) -> Any:
    """Return numba's type for a named tuple."""
    return numba.types.BaseTuple.from_types(fields, kind)


@cache
def _digest(folder: Path) -> str:
    """Return a hash of the sources that a folder's kernels can call: its own, and those beside this file."""
    texts = [path.read_bytes() for one in {Path(__file__).parent, folder} for path in one.glob("*.py")]
    compiled = sorted(
        text for text in texts if any(word in text for word in (b"@kernel", b"@helper", b"record("))
    )
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:12]


def helper(function: Function) -> Function:
    """Declare a function that kernels call."""
    return cast(Function, register_jitable(error_model="numpy")(function))


class Kernel:
    """A function that Python calls. It is loaded, or compiled, when first needed.

    There is no fast math: it would let the result depend on the processor's vector width.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        # Numba names the cache after this, and by itself misses a change in a callee's file.
        function.__qualname__ = f"{function.__name__}_{_digest(Path(function.__code__.co_filename).parent)}"
        self.function, self._arguments, self._lock, self._loaded = (
            function,
            arguments,
            threading.Lock(),
            False,
        )
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        try:
            self._compiled = numba.njit(cache=True, **options)(function)
        except RuntimeError:  # no folder can be written
            self._compiled = numba.njit(**options)(function)

    def __call__(self, *arguments: Any) -> Any:
        if not self._loaded:
            self.load()
        return self._compiled(*arguments)

    def is_compiled(self) -> bool:
        """Tell whether the kernel is loaded, or in the cache."""
        folder = self._compiled.stats.cache_path
        return self._loaded or bool(folder and any(Path(folder).glob(f"*{self.function.__qualname__}*.nbi")))

    def load(self) -> None:
        with self._lock:
            if not self._loaded:
                with suppress(OSError):  # a full disk: the kernel is ready all the same
                    self._compile()
                self._compiled.disable_compile()
                self._loaded = True

    def _compile(self) -> None:
        try:
            self._compiled.compile(self._arguments)
        except (EOFError, pickle.UnpicklingError):
            self._compiled.recompile()  # which empties the damaged cache
            self._compiled.compile(self._arguments)


def kernel(*arguments: Any) -> Callable[[Function], Function]:
    """Declare a `Kernel`, with its arguments' types."""

    def declare(function: Function) -> Function:
        return cast(Function, Kernel(function, arguments))

    return declare


def load_kernels(kernels: Sequence[Any], tell: Callable[[str], None], jobs: int) -> None:
    """Load kernels ahead of a clock. Compile those that are not in the cache, and say so."""
    missing = [each for each in kernels if not each.is_compiled()]
    if missing:
        tell("compiling the planner, which takes up to half a minute and is needed only once")
    beside = missing[1::2] if jobs > 1 else []
    with _compiling_beside(beside):
        for each in kernels:
            if each not in beside:
                each.load()
    for each in beside:
        each.load()


@contextmanager
def _compiling_beside(kernels: Sequence[Kernel]) -> Iterator[None]:
    """Let a second process put kernels in the cache meanwhile. Should it fail, nothing is lost but time."""
    if not kernels:
        yield
        return
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(1)
    try:
        names = [(each.function.__module__, each.function.__name__) for each in kernels]
        compiling = None
        with suppress(OSError, AssertionError):  # a daemon may have no child
            compiling = pool.submit(_load_named, names)
        yield
        if compiling:
            compiling.exception()
    finally:
        pool.shutdown(kill_workers=True)


def _load_named(names: list[tuple[str, str]]) -> None:
    for module, name in names:
        getattr(import_module(module), name).load()
