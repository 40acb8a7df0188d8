"""Short tasks side by side. A fork starts in milliseconds, where a fresh process would import for seconds."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from multiprocessing.connection import Connection
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def side_by_side(tasks: Sequence[Callable[[], _Value]], jobs: int) -> list[_Value]:
    """Return each task's value. The first runs in this process; so do all, where forking is not safe."""
    can_fork = sys.platform == "linux" and not multiprocessing.current_process().daemon
    lanes = max(min(jobs, len(tasks)), 1) if can_fork else 1
    values: list[Any] = [None] * len(tasks)
    with ExitStack() as stack:
        pipes = {lane: _fork(tasks[lane::lanes], stack) for lane in range(1, lanes)}
        values[::lanes] = [task() for task in tasks[::lanes]]
        for lane, pipe in pipes.items():
            try:
                values[lane::lanes] = pipe.recv()
            except EOFError:  # it failed: here, its error reaches the caller as usual
                values[lane::lanes] = [task() for task in tasks[lane::lanes]]
    return values


def _fork(tasks: Sequence[Callable[[], Any]], stack: ExitStack) -> Connection:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def work() -> None:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends its own solver
            receiver.close()
            sender.send([task() for task in tasks])
        finally:
            os._exit(0)

    child = context.Process(target=work)
    with sender:
        child.start()
    stack.callback(_end, child)
    return stack.enter_context(receiver)


def _end(child: multiprocessing.process.BaseProcess) -> None:
    child.terminate()
    child.join(1.0)
    child.kill()
    child.join()
