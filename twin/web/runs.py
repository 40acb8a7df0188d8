"""One tab's runs, each in a thread. A newer change supersedes them, unless it is refused."""

import logging
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import twin
from twin import Case, InputError, Preview, Result

_QUIET_S = 0.3  # between words of progress


@dataclass(frozen=True, eq=False)
class Answer:
    """A case, the keys that the page changed in it, and what came of it so far."""

    case: Case
    keys: Mapping[str, Any]
    day: Preview | Result


class _Superseded(BaseException):
    """Like Ctrl-C, it is not for the planner to catch."""


def start_thread(work: Callable[[], None], refuse: Callable[[str], None]) -> None:
    """All tabs share the event loop, so nothing slow may run on it. `refuse` is told why the work failed."""

    def guarded() -> None:
        try:
            work()
        except _Superseded:
            pass
        except (InputError, OSError) as error:
            refuse(str(error))
        except Exception as error:
            logging.getLogger("twin").exception("The page's work failed.")
            refuse(f"This failed through a fault of the program: {error!r}")

    threading.Thread(target=guarded, name="what-if").start()


class Runs:
    """`tell` is called from any thread, with some of `account`, `answer`, `doing` and `problem`."""

    def __init__(self, case: Case, tell: Callable[..., None]) -> None:
        self._case, self._tell, self._lock = case, tell, threading.Lock()
        self._asked = self._running = 0  # the numbers of the newest change, and of the newest that is good
        self._told_s = 0.0

    def ask(self, keys: Mapping[str, Any]) -> None:
        """Start a run with these keys changed."""
        self._asked += 1
        start_thread(partial(self._run, self._asked, keys), partial(self._refuse, self._asked))

    def stop(self) -> None:
        with self._lock:
            self._asked = self._running = self._asked + 1

    def _run(self, number: int, keys: Mapping[str, Any]) -> None:
        case = self._case.with_values(keys)
        account = cache(partial(twin.check, case))  # it can wait until the first answer is on its way

        def tell(**news: Any) -> None:
            with self._lock:
                if number > self._running:  # a run's first word comes when its day has been built
                    self._running, news = number, {"doing": "planning"} | news
                    news |= {"problem": ""} if number == self._asked else {}
                if number != self._running:
                    raise _Superseded
                if news:
                    self._told_s = time.monotonic()
                    self._tell(**news)

        def progress(doing: str) -> None:
            due = time.monotonic() - self._told_s >= _QUIET_S or "compil" in doing.lower()
            tell(**{"doing": doing} if due else {})

        def preview(day: Preview) -> None:
            tell(answer=Answer(case, keys, day))
            self._tell_of(number, account=account())

        try:
            tell(answer=Answer(case, keys, twin.run(case, progress=progress, preview=preview)), doing="")
        except InputError:
            self._tell_of(number, account=account())  # it often shows why the files make no day
            raise

    def _refuse(self, number: int, message: str) -> None:
        with self._lock:
            if number == self._running:
                self._tell(doing="")
        self._tell_of(number, problem=message)

    def _tell_of(self, number: int, **news: Any) -> None:
        """Tell what concerns a change, if it is still the newest."""
        with self._lock:
            if number == self._asked:
                self._tell(**news)
