"""The one way to use more cores: loky's processes, which start afresh and never fork.

They need no `__main__` guard in the user's script, and take a function from a notebook.
"""

import multiprocessing
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from copy import deepcopy
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

_START_S = 2.0  # about what a worker spends on imports
_BATCH_S = 0.25
_IN_HAND = 2  # batches for each worker, so that none waits while this process is busy with its own
_IDLE_S = 10  # after which a worker leaves, even if its parent was killed outright


def core_count() -> int:
    """Return the cores that this process may use, within its affinity and its container's quota."""
    from loky import cpu_count

    return cpu_count()


def may_start_processes() -> bool:
    """A daemon, such as a worker of `multiprocessing.Pool`, may have no children."""
    return not multiprocessing.current_process().daemon


@contextmanager
def processes(count: int) -> Iterator[Any]:
    """Yield an executor of the caller's own. No worker outlives the block."""
    from loky import ProcessPoolExecutor

    executor = ProcessPoolExecutor(
        count, timeout=_IDLE_S, initializer=_prepare_worker, env={"OPENBLAS_NUM_THREADS": "1"}
    )
    try:
        yield executor
    except BaseException:
        executor.shutdown(kill_workers=True)
        raise
    executor.shutdown()


def spread(
    work: Callable[[_Item], _Value], items: Sequence[_Item], jobs: int
) -> Generator[_Value, None, None]:
    """Yield `work(item)` in order: from this process, and from others too once the rest would repay them."""
    jobs = jobs if may_start_processes() else 1
    started_s = time.monotonic()
    for done, item in enumerate(items, 1):
        yield work(item)
        spent_s, rest = time.monotonic() - started_s, items[done:]
        each_s, count = spent_s / done, min(jobs, len(rest))
        if count > 1 and spent_s > _BATCH_S and each_s * len(rest) * (1 - 1 / count) > _START_S:
            size = max(round(_BATCH_S / each_s), 1)
            batches = [rest[first : first + size] for first in range(0, len(rest), size)]
            yield from _with_workers(work, batches, count - 1)
            return


def _with_workers(
    work: Callable[[_Item], _Value], batches: Sequence[Sequence[_Item]], count: int
) -> Iterator[_Value]:
    """This process takes a batch whenever the workers have enough, and so works while they start."""
    theirs = deepcopy(work)  # a thread pickles it, while `work` may be filling a cache
    begun: deque[Future[list[_Value]]] = deque()
    with processes(count) as executor:
        for batch in batches:
            if sum(not one.done() for one in begun) < _IN_HAND * count:
                begun.append(executor.submit(_each, theirs, batch))
            else:
                begun.append(Future())
                begun[-1].set_result(_each(work, batch))
            while begun and begun[0].done():
                yield from begun.popleft().result()
        for one in begun:
            yield from one.result()


def _each(work: Callable[[_Item], _Value], items: Sequence[_Item]) -> list[_Value]:
    return [work(item) for item in items]


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    # Nothing is started this way. But Pyomo makes a lock on import, which under any other method has a name
    # in the system, and is reported as leaked when Ctrl-C ends this worker.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
