import multiprocessing
import os
import sys
import time

import pandas as pd
import pytest

import twin
from twin.forks import side_by_side


def test_values_keep_their_order():
    values = side_by_side([lambda index=index: (index, os.getpid()) for index in range(5)], jobs=2)
    assert [index for index, _ in values] == [0, 1, 2, 3, 4]
    assert len({pid for _, pid in values}) == (2 if sys.platform == "linux" else 1)


@pytest.mark.parametrize("tasks", [[lambda: 1 / 0, lambda: time.sleep(600)], [lambda: 1, lambda: 1 / 0]])
def test_an_error_reaches_the_caller_and_leaves_no_process(tasks):
    before = multiprocessing.active_children()
    with pytest.raises(ZeroDivisionError):
        side_by_side(tasks, jobs=2)
    assert set(multiprocessing.active_children()) <= set(before)


def test_the_number_of_jobs_changes_no_result(ordinary):
    one, three = (twin.run(ordinary(), samples=7, jobs=jobs) for jobs in (1, 3))
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(three.tables[name], table, check_exact=True)
