"""A saved plan and a saved run say when and where each stay is plugged in."""

from pathlib import Path

import numpy as np
import pandas as pd

import twin

SESSIONS = """\
vehicle,arrival,departure,arrival_soc,charge_point,connector,phases,voltage_v,max_periods
a,08:05,18:00,0.3,=CP 1,2,3,230,24
b,09:10,20:00,0.5,007,,1,,
c,09:10,20:00,0.9,,,,,
"""


def morning(problem):
    charge_kw = np.zeros((len(problem.vehicles), problem.steps))
    charge_kw[:2, 4:12] = 2  # 08:00 to 10:00
    return twin.Plan(charge_kw, 0 * charge_kw)


def test_both_folders_hold_the_charge_points(ordinary, tmp_path):
    case = ordinary(air_c=20)
    (case / "sessions.csv").write_text(SESSIONS)
    schedule, result = twin.plan(case, scheme=morning), twin.run(case, scheme=morning)
    schedule.save(tmp_path / "plan")
    result.save(tmp_path / "run", report=False)
    for folder in ("plan", "run"):
        saved = pd.read_csv(Path(tmp_path, folder, "stays.csv"), dtype=str, keep_default_na=False)
        assert saved["arrival"][0] == "2023-01-23T08:05:00-05:00"
        assert saved[["charge_point", "connector", "phases", "voltage_v", "max_periods"]].values.tolist() == [
            ["'=CP 1", "2", "3", "230.0", "24"],
            ["007", "", "1", "", ""],
            [""] * 5,
        ]
    pd.testing.assert_frame_equal(twin.load_result(tmp_path / "run").stays, result.stays)
    assert schedule.stays["connector"][0] == 2


def test_a_window_is_cut_to_the_stay_and_a_bare_problem_has_the_same(ordinary):
    case = ordinary(("a,08:05,18:00,0.3,10", "b,09:10,09:40,0.5,8", "c,09:10,20:00,0.9,8"), air_c=20)
    schedule = twin.plan(case, scheme=morning)
    windows = schedule.stays[["charge_from", "charge_until"]].apply(lambda times: times.dt.strftime("%H:%M"))
    assert windows.fillna("").values.tolist() == [["08:05", "10:00"], ["09:10", "09:40"], ["", ""]]
    assert "charge_point" not in schedule.stays
    pd.testing.assert_frame_equal(twin.plan(schedule.problem, scheme=morning).stays, schedule.stays)
