"""The three searches, side by side on one set of workers."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing

from scenarios.errors import InputError
from twin.studies.job import Row, failed
from twin.studies.journal import Journal
from twin.studies.size.question import MILD, ON_ARRIVAL, VARIANTS, Outcomes, Question
from twin.studies.size.search import GRID, PROBES, search
from twin.studies.size.trial import Trial
from twin.studies.study import Counter
from twin.studies.workers import run_jobs

_WIDER = (2, 4, 8)  # times the range, for charging on arrival


class Searches(Iterator[tuple[int, Trial]]):
    """A queue of trials. It runs dry while the searches wait for verdicts, and `run_jobs` asks again."""

    def __init__(self, question: Question, journal: Journal, dask: str | None, tell: Counter | None) -> None:
        self.outcomes: dict[str, Outcomes] = {variant: {} for variant in VARIANTS}
        self.reused = 0
        self._question, self._journal, self._dask, self._tell = question, journal, dask, tell
        self._passed: dict[str, dict[float, bool]] = {variant: {} for variant in VARIANTS}
        scale = question.scale
        wider = (scale.tidy(scale.low + times * (scale.high - scale.low)) for times in _WIDER)
        self._rounds = {
            variant: search(
                scale,
                self._passed[variant],
                () if variant == MILD else PROBES,
                list(filter(question.takes, wider)) if variant == ON_ARRIVAL else (),
            )
            for variant in VARIANTS
        }
        self._asked: list[tuple[str, float]] = []  # by the number of its job
        self._waiting: deque[int] = deque()

    def run(self) -> None:
        for variant in VARIANTS:
            self._go_on(variant)
        self._count()
        processes = min(self._question.options.jobs, len(self._asked))
        with closing(run_jobs(self, processes, self._dask)) as finished:
            for number, trial, rows in finished:
                self._journal.keep(trial.decisive, rows)
                self._take(number, rows[0])

    def __next__(self) -> tuple[int, Trial]:
        while self._waiting:
            number = self._waiting.popleft()
            try:  # a cluster's workers have none of this disk
                trial = self._question.trial(
                    *self._asked[number], Journal(None) if self._dask else self._journal
                )
            except InputError as error:
                self._take(number, failed((self._question.dispatch,), error)[0])
                continue
            if not (rows := self._journal.find(trial.decisive)):
                return number, trial
            self.reused += 1
            self._take(number, rows[0])
        raise StopIteration

    def _take(self, number: int, outcome: Row) -> None:
        variant, value = self._asked[number]
        self.outcomes[variant][value], self._passed[variant][value] = outcome, self._question.passes(outcome)
        if len(self.outcomes[variant]) == self._asked_of(variant):
            self._go_on(variant)
        self._count()

    def _go_on(self, variant: str) -> None:
        if values := next(self._rounds[variant], None):
            self._waiting += range(len(self._asked), len(self._asked) + len(values))
            self._asked += [(variant, value) for value in values]
        else:
            del self._rounds[variant]

    def _asked_of(self, variant: str) -> int:
        return sum(variant == one for one, _ in self._asked)

    def _count(self) -> None:
        """The total is a guess until each search has ended."""
        scale = self._question.scale
        steps = (scale.high - scale.low) / (GRID - 1) / scale.step(scale.high)
        likely = GRID + math.ceil(math.log2(max(steps, 1))) + len(PROBES)
        total = sum(max(self._asked_of(variant), likely * (variant in self._rounds)) for variant in VARIANTS)
        if self._tell:
            self._tell(sum(map(len, self.outcomes.values())), total)
