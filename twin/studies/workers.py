"""Where a study's jobs run: in this process, in local ones, or on a Dask cluster."""

from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from itertools import islice
from typing import Any, Protocol, TypeVar

from scenarios.errors import InputError
from twin.parallel import may_start_processes, processes
from twin.studies.job import Row, failed


class Work(Protocol):
    """A job of any kind: it pickles, and gives rows."""

    @property
    def dispatches(self) -> tuple[str, ...]: ...

    def run(self) -> list[Row]: ...


_Job = TypeVar("_Job", bound=Work)

_CONNECT_S = 10
_FIRST_WORKER_S = 60


def run_jobs(
    jobs: Iterator[tuple[int, _Job]], count: int, dask_address: str | None
) -> Generator[tuple[int, _Job, list[Row]], None, None]:
    """Yield each job with its rows, as it finishes. Only a few exist at a time, so memory stays flat.

    `jobs` is asked again after each result, even once it has run dry, since a result may give rise to more.
    """
    if dask_address is None and (count == 1 or not may_start_processes()):
        yield from ((number, job, job.run()) for number, job in jobs)
        return
    with _local(count) if dask_address is None else _cluster(dask_address) as pool:
        running: dict[Future[list[Row]], tuple[int, _Job]] = {}
        while True:
            for number, job in islice(jobs, max(2 * pool.width() - len(running), 0)):
                running[pool.submit(job)] = number, job
            if not running:
                return
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                number, job = running.pop(future)
                try:
                    rows = future.result()
                except Exception as error:  # a job raises nothing: the job or its worker was lost
                    rows = pool.after_loss(job, error)
                yield number, job, rows


class _Processes:
    def __init__(self, count: int, stack: ExitStack) -> None:
        self._count, self._stack = count, stack
        self._executor = stack.enter_context(processes(count))

    def width(self) -> int:
        return self._count

    def submit(self, job: Work) -> Future[list[Row]]:
        try:
            return self._executor.submit(job.run)
        except BrokenExecutor:
            self._executor = self._stack.enter_context(processes(self._count))
            return self._executor.submit(job.run)

    def after_loss(self, job: Work, error: BaseException) -> list[Row]:
        """One dead worker takes every running job with it, so each is tried once more, alone."""
        with processes(1) as alone:
            try:
                return alone.submit(job.run).result()
            except Exception as again:
                return failed(job.dispatches, again)


@contextmanager
def _local(count: int) -> Iterator[_Processes]:
    with ExitStack() as stack:
        yield _Processes(count, stack)


class _Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)

    def width(self) -> int:
        return max(len(self._client.nthreads()), 1)

    def submit(self, job: Work) -> Future[list[Row]]:
        return self._executor.submit(job.run)

    def after_loss(self, job: Work, error: BaseException) -> list[Row]:
        """Dask has moved the job to other workers already, and given up."""
        if self._client.status != "running":
            raise ConnectionError(f"The Dask scheduler at {self._address} is gone. Run again to resume")
        return failed(job.dispatches, error)


@contextmanager
def _cluster(address: str) -> Iterator[_Cluster]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--dask needs the dask extra. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, and give "
            "the address that it prints."
        ) from None
    with client:
        _check_workers(client, address)
        yield _Cluster(client, address)


def _check_workers(client: Any, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
    except TimeoutError:
        raise InputError(f"The Dask scheduler has no worker. Start one with: dask worker {address}") from None
    ours = version("tcsc-twin")
    for worker, theirs in client.run(version, "tcsc-twin", on_error="return").items():
        if theirs != ours and not isinstance(theirs, OSError):
            has = f"tcsc-twin {theirs}" if isinstance(theirs, str) else "no tcsc-twin"
            raise InputError(f"The Dask worker {worker} has {has}. Install {ours} on every worker.")
