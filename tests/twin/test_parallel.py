import multiprocessing
import os
import time

import pandas as pd
import pytest

import twin
from tests.depth import thorough
from twin import parallel


@pytest.fixture
def eager(monkeypatch):
    """Makes any work seem to repay a worker's start."""
    monkeypatch.setattr(parallel, "_START_S", 0.0)
    monkeypatch.setattr(parallel, "_BATCH_S", 0.0)


def test_short_work_starts_no_process():
    assert set(parallel.spread(lambda _: os.getpid(), range(5), jobs=2)) == {os.getpid()}


@pytest.mark.parametrize("jobs", [1, 2])
def test_values_keep_their_order_and_jobs_is_obeyed(eager, jobs):
    values = list(parallel.spread(lambda index: (index, os.getpid()), range(7), jobs))
    assert [index for index, _ in values] == list(range(7))
    assert len({pid for _, pid in values} - {os.getpid()}) == jobs - 1


def test_an_error_reaches_the_caller_and_leaves_no_process(eager):
    before = multiprocessing.active_children()
    with pytest.raises(ValueError, match="non-negative"):
        list(parallel.spread(time.sleep, [0.01, -1, 600], jobs=2))
    assert set(multiprocessing.active_children()) <= set(before)


@thorough
def test_the_number_of_jobs_changes_no_result(eager, ordinary):
    one, two = (twin.run(ordinary(), samples=7, dispatch="track", jobs=jobs) for jobs in (1, 2))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(two.tables[name], table, check_exact=True)
