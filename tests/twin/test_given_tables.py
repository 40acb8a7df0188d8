"""Other tools' tables. Expected powers and energies are by hand."""

import numpy as np
import pandas as pd
import pytest

import twin
from tests.depth import thorough
from tests.twin.chargers import COLD, by_hour, depot, laid

PAPER = {"fleet.pack": "insulated"}


@pytest.fixture
def lay(tmp_path):
    def table(text, values=None, stays=("a,01:00,09:00,0.3",)):
        (tmp_path / "theirs.csv").write_text(text.replace(" ", "\n"))
        return laid(depot(tmp_path, stays, values=values), tmp_path / "theirs.csv")

    return table


@pytest.mark.parametrize("minutes", [1, 5, 10, 15, 20, 60, 120])
def test_even_rows_hold_until_the_next(lay, minutes):
    rows = [f"{at // 60}:{at % 60:02},{6 * (120 <= at < 360)}" for at in range(0, 720, minutes)]
    plan, notes = lay(" ".join(["time,a", *rows]))
    assert plan.charge_kw[0] == pytest.approx([0] * 8 + [6] * 16 + [0] * 24)
    assert (f"rows {minutes} min apart" in notes) == (minutes != 15)


@pytest.mark.parametrize(
    ("table", "kw", "note"),
    [
        (
            "vehicle,time,charge_kw a,1:00,8 a,2:00,6 a,3:00,8 a,5:00,8",
            [0, 8, 6, 8, 0, 8],
            "left out, the power is 0",
        ),
        ("vehicle,time,charge_kw a,1:00,8 a,2:00,6 a,4:30,0", [0, 8, 6, 6, 3, 0], "until its vehicle's next"),
        ("vehicle,time,charge_kw a,1:00,8 a,1:15,8 a,4:00,8", [0, 4, 0, 0, 2, 0], "last one 15-minute step"),
        ("vehicle,time,charge_kw a,1:00,8 a,4:00,8", [0, 2, 0, 0, 2, 0], "last one 15-minute step"),
        ("vehicle,step,charge_kw a,4,8 a,8,8 a,12,8", [0, 2, 2, 2, 0, 0], "last one 15-minute step"),
        ("vehicle,step,charge_kw a,0,0 a,4,8 a,8,8 a,12,0", [0, 8, 8, 0, 0, 0], "60 min apart"),
        (
            "vehicle,step,time,charge_kw a,1,1:00,8 a,2,2:00,6 a,3,3:00,8",
            [0, 8, 6, 8, 0, 0],
            "its times are used",
        ),
        (
            "vehicle,time,end,charge_kw a,1:00,1:30,8 a,2:00,2:30,8 a,3:00,3:40,9",
            [0, 4, 4, 6, 0, 0],
            "its mean",
        ),
    ],
)
def test_how_long_a_row_lasts(lay, table, kw, note):
    plan, notes = lay(table, PAPER)
    assert by_hour(plan.charge_kw[0]) == kw + [0] * 6
    assert note in notes


def test_a_step_that_is_plugged_in_part_gets_the_mean_of_that_part(lay):
    plan, _ = lay("time,a 1:00,0 1:05,0 1:10,6 1:15,6 1:20,6 1:25,6", stays=["a,01:10,09:00,0.3"])
    assert plan.charge_kw[0, 4:7] == pytest.approx([6, 6, 0])


def test_a_mean_under_the_least_power_keeps_its_energy(lay):
    plan, notes = lay("time,a 1:05,0 1:10,9 1:15,9 1:20,9 1:25,9")
    assert plan.charge_kw[0, 4:7] == pytest.approx([4.14, 7.86, 0])  # 3 kWh, as 9 kW for 20 minutes
    assert "moved between steps" in notes


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("vehicle,time,end,charge_kw a,1:00,2:10,8 a,2:00,3:00,8", "row 2: this overlaps"),
        ("vehicle,step,time,charge_kw a,4,1:00,8 a,5,1:15,8 a,6,3:00,8", "row 4: its step is 6"),
        ("time,a 11:00,5 12:00,5 13:00,0", "row 3: this setpoint lies outside"),
    ],
)
def test_a_faulty_table_is_refused(lay, table, message):
    with pytest.raises(twin.InputError, match=message):
        lay(table)


@pytest.mark.parametrize(
    ("key", "value", "first_hour"),
    [("timezone", "UTC+2", 2), ("stamp", "end", 3), ("units.charge_kw", "W", 4)],
)
def test_the_schedules_keys_hold_for_a_dataframe_but_not_for_our_own_plan(tmp_path, key, value, first_hour):
    case = depot(tmp_path, ["a,01:00,09:00,0.3"], values={f"schedule.{key}": value})
    times = pd.date_range("2024-01-15 04:00", periods=3, freq="h")
    theirs = pd.DataFrame({"vehicle": "a", "time": times, "charge_kw": 6000 if value == "W" else 6})
    assert by_hour(laid(case, theirs)[0].charge_kw[0]) == [0] * first_hour + [6] * 3 + [0] * (9 - first_hour)

    charge_kw = np.repeat([[0.0, 6, 0]], 16, axis=1)
    ours = twin.plan(case, scheme=lambda _: twin.Plan(charge_kw, 0 * charge_kw))
    assert laid(case, ours)[0].charge_kw == pytest.approx(charge_kw)


@pytest.fixture
def unheated(tmp_path):
    """A frozen pack that wants 16.56 kWh, and a schedule that offers just that."""
    (tmp_path / "theirs.csv").write_text("time,a\n2:00,6\n3:00,6\n4:00,6\n")
    return depot(
        tmp_path, [f"a,01:00,09:00,{0.9 - 16.56 / 37}"], values=PAPER | COLD
    ), tmp_path / "theirs.csv"


def test_a_schedule_with_no_heating_leaves_its_own_band(unheated):
    result = twin.replay(*unheated)
    assert result.summary["realized"]["stored_kwh"] == 0
    assert any("orders no heating" in note and 'heater = "own"' in note for note in result.summary["notes"])
    for edge in ("low", "high"):
        assert by_hour(result.station[f"planned_grid_{edge}_kw"]) == [0, 0, 6, 6, 6] + [0] * 7
    band = result.audit.set_index("kind").loc["grid band"]
    assert (band["cause"], band["size"]) == ("below band", pytest.approx(18))


def test_a_vehicle_that_heats_itself_is_short_by_that_heat(unheated):
    case, schedule = unheated
    result = twin.replay(case.with_values({"fleet.heater": "own"}), schedule)
    assert 12 < result.summary["realized"]["stored_kwh"] < 16
    assert result.audit.set_index("kind").loc["short", "cause"] == "heating"
    assert np.sum(result.station["planned_grid_high_kw"]) / 4 == pytest.approx(18, abs=0.01)


@thorough
def test_a_sweep_finds_where_a_schedule_breaks_and_never_reuses_anothers_runs(unheated, tcsc, tmp_path):
    sweep = (
        "sweep",
        ".",
        "--set",
        "fleet.pack=insulated",
        "--plan",
        "theirs.csv",
        "--jobs",
        1,
        "--no-report",
    )
    code, out, _ = tcsc(*sweep, "--vary", "weather.shift_c=-40,0")
    assert code == 0 and "holds at weather.shift_c = 0, and breaks at -40" in out
    table = twin.load_result("results/sweep")
    assert table["scheme"].tolist() == ["given"] * 2
    assert table["stored_kwh"].tolist() == pytest.approx([0, 16.56])
    (tmp_path / "theirs.csv").write_text("time,a\n2:00,3\n3:00,3\n4:00,3\n")
    tcsc(*sweep, "--vary", "weather.shift_c=0")
    assert twin.load_result("results/sweep")["stored_kwh"].tolist() == pytest.approx([8.28])
    code, _, error = tcsc(*sweep, "--vary", "weather.shift_c=0", "--from", "2024-01-15", "--to", "2024-01-16")
    assert code == 2 and "one day's schedule" in error


HOURLY_KW = [0, 8, 6, 8] + [0] * 8


def test_pandas_may_leave_the_index_unnamed_and_number_the_vehicles(lay):
    rows = " ".join(f"{hour}:00,{kw},0" for hour, kw in enumerate(HOURLY_KW))
    plan, _ = lay(f",0,1 {rows}", stays=("0,01:00,09:00,0.3", "1,01:00,09:00,0.3"))
    assert by_hour(plan.charge_kw[0]) == HOURLY_KW
    with pytest.raises(twin.InputError, match="the first has no header.*head it hour or step"):
        lay(",0,1 0,8,0 1,6,0 2,8,0")


def test_a_table_may_have_its_times_and_vehicles_in_the_index(tmp_path):
    case = depot(tmp_path, ("a,01:00,09:00,0.3",))
    wide = pd.DataFrame({"a": HOURLY_KW}, pd.date_range(case.day.date, periods=12, freq="h"))
    long = wide.rename_axis(columns="ev").stack().to_frame("power_kw")
    for table in (wide, wide.rename(index=str), long, long.reset_index(names=["time", "ev"]).iloc[::-1]):
        assert by_hour(laid(case, table)[0].charge_kw[0]) == HOURLY_KW
    checked = twin.check(case, wide)
    assert (checked["error"], checked["files"][-1]["rows_read"]) == (None, 12)


def test_numbers_that_may_count_hours_from_the_start_are_doubted(lay):
    rows = " ".join(f"{hour},{kw}" for hour, kw in enumerate(HOURLY_KW))
    assert "they end at 03:00. If they are hours" in lay(f"step,a {rows}")[1]
    plan, notes = lay(f"step,a {rows}", {"day.step_minutes": 60})
    assert list(plan.charge_kw[0]) == HOURLY_KW
    assert "If they" not in notes + lay(f"hour,a {rows}")[1]
    assert "If they count from 01:00" in lay(f"hour,a {rows}", {"day.start": "01:00"})[1]
    with pytest.raises(twin.InputError, match="lies outside.*If they count from 02:00"):
        lay(f"hour,a {rows}", {"day.start": "02:00"})


def test_a_thermostat_beside_a_column_for_each_vehicle_is_named_as_unread(lay):
    assert "'heat_setpoint_c' is not read" in lay("time,a,heat_setpoint_c 1:00,8,15 2:00,8,15")[1]


def test_another_tools_units_do_not_hold_for_a_saved_plan(tmp_path):
    case = depot(tmp_path, ("a,01:00,09:00,0.3",), values={"schedule.units.charge_kw": "W"})
    (path := tmp_path / "plan.csv").write_text("vehicle,step,charge_kw\na,4,8\n")
    assert laid(case, path)[0].charge_kw.max() == pytest.approx(0.008)
    (tmp_path / "problem.json").touch()
    assert laid(case, path)[0].charge_kw.max() == 8


def test_a_header_alone_is_noted(lay):
    assert "has no rows" in lay("vehicle,time,charge_kw")[1]


def test_a_vehicles_number_may_have_become_a_float(lay):
    plan, notes = lay("vehicle,step,charge_kw 7.0,4,8", stays=("7,01:00,09:00,0.3",))
    assert plan.charge_kw[0, 4] == 8
    assert "7.0 is taken for 7" in notes
