"""Vehicle logs, in rows written for the purpose. Expected values are by hand."""

from datetime import datetime, timedelta

import pytest

from scenarios.errors import InputError
from scenarios.readers.source import Source
from scenarios.readers.vehicle_log import read_vehicle_log
from tests.scenarios.readers.saving import as_text, as_workbook


@pytest.fixture
def read(tmp_path):
    def call(content, name="log.csv", **keys):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return read_vehicle_log(Source(file=tmp_path / name, **keys))

    return call


def hours(rows):
    return (rows["time_h"] - rows["time_h"].iloc[0]).round(6).tolist()


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t_min", ("0", "30", "90")),
        ("Time (s)", ("30000", "31800", "35400")),  # a spreadsheet's dates, but for the unit
        ("hours", ("1", "1.5", "2.5")),
        ("time", ("23:15", "23:45", "00:45")),
        ("timestamp", ("1700000000", "1700001800", "1700005400")),
        ("time", ("2025-03-30T01:30+01:00", "2025-03-30T03:00+02:00", "2025-03-30T04:00+02:00")),
    ],
)
def test_clock_or_elapsed_time(read, header, times):
    rows = read(f"{header},pack_c,air_c\n" + "".join(f"{time},10,0\n" for time in times)).rows
    assert hours(rows) == [0, 0.5, 1.5]


def test_elapsed_time_needs_a_unit(read):
    text = "time,pack_c,air_c\n0,10,0\n30,9,0\n"
    with pytest.raises(InputError, match=r"states no unit: set log\.units\.time"):
        read(text)
    assert hours(read(text, units={"time": "min"}).rows) == [0, 0.5]


def test_runs_by_name_and_where_elapsed_time_starts_again(read):
    minutes = [0, 10, 20, 30, 40]
    lines = [f"{car},{minute},10,0\n" for minute in minutes * 2 for car in "ab"]
    log = read("vehicle,t_min,pack_c,air_c\n" + "".join(lines))
    assert [rows["name"].tolist() for _, rows in log.rows.groupby("run")] == [[car] * 5 for car in "abab"]
    assert "its 2 vehicles are taken to be alike" in log.account.notes[0]


def test_a_temperature_with_no_unit_takes_that_of_the_other(read):
    log = read("t_min,Battery Temp (°F),Outside Temp,Heater (W),SOC,ptc\n0,50,14,4500,80,1\n")
    assert log.rows.loc[0, ["pack_c", "air_c", "heat_kw", "soc"]].tolist() == [10, -10, 4.5, 0.8]
    notes = " ".join(log.account.notes)
    assert "'Outside Temp' states no unit, and is taken to be in °F" in notes and "not read: 'ptc'" in notes


def test_leafspy(read):
    header = "Date/Time,Speed,Gids,SOC,Pack Volts,Pack Amps,Pack T1 F,Pack T1 C,Pack T2 F,Pack T2 C,"
    header += "Pack T3 F,Pack T3 C,Pack T4 F,Pack T4 C,Ambient,epoch time"
    row = "01/02/2024 8:{}:00,0,300,655000,380,-10,41,5,42.8,6,none,none,50,10,23,{}.25"
    log = read("\n".join([header, row.format("00", 1704182400), row.format("30", 1704184200)]))
    assert log.account.format == "LeafSpy" and hours(log.rows) == [0, 0.5]
    assert log.rows.loc[0, ["pack_c", "air_c", "soc", "pack_kw"]].tolist() == [7, -5, 0.655, -3.8]


def test_tesla_telemetry_holds_a_value_until_it_changes(read):
    log = read(
        "created_at,vin,ModuleTempMin,ModuleTempMax,OutsideTemp,Soc,ACChargingPower,DCChargingPower,BatteryHeaterOn\n"
        "2025-01-05T20:00:00Z,X,4,6,-9,50,11,0,true\n"
        "2025-01-05T20:05:00Z,X,,8,,,,,\n"
    )
    names = ["pack_c", "air_c", "soc", "charge_kw", "heater_on"]
    assert log.rows[names].to_numpy().tolist() == [[5, -9, 0.5, 11, 1], [6, -9, 0.5, 11, 1]]
    assert log.account.notes == ()


def test_teslamate_has_no_pack_temperature_until_one_is_added(read):
    text = (
        "id,date,battery_heater_on,battery_level,charger_pilot_current,charger_power,ideal_battery_range_km,"
        "outside_temp{}\n7,2025-01-05 20:00:00.25,f,40,16,11,200,-3.5{}\n"
    )
    with pytest.raises(InputError, match="(?s)the pack's temperature.*Record time, pack_c and air_c"):
        read(text.format("", ""))
    rows = read(text.format(",pack_c", ",6")).rows
    assert rows.loc[0, ["air_c", "soc", "charge_kw", "pilot_a", "heater_on"]].tolist() == [
        -3.5,
        0.4,
        11,
        16,
        0,
    ]


def test_a_row_for_each_stop(read):
    log = read("hours,pack_before_c,pack_after_c,air_before_c,air_after_c\n12.5,20,9,4,1\n")
    assert log.stops and log.rows[["time_h", "pack_c", "air_c"]].to_numpy().tolist() == [
        [0, 20, 4],
        [12.5, 9, 1],
    ]


def test_one_wild_value_costs_its_cell_and_many_the_file(read):
    def text(*values):
        return "t_min,pack_c,air_c\n" + "".join(f"{n},{value},0\n" for n, value in enumerate(values))

    log = read(text(*[10] * 30, 255))
    assert log.rows["pack_c"].count() == 30 and "'255' in 'pack_c' is out of range" in log.account.notes[0]
    with pytest.raises(InputError, match=r'row 2: .*set log\.units\.pack_c to "°F" or "K"'):
        read(text(*[283] * 30))


def test_however_it_is_saved(read):
    start = datetime(2025, 1, 23, 22)
    table = [["time", "Pack (°C)", "air_c", "heat_kw"]]
    table += [[start + timedelta(minutes=45 * n), 12.5 - n, -8.25, 1.125] for n in range(5)]
    clean = read(as_text(table)).rows
    german = as_text(table, ";", ",", "%d.%m.%Y %H:%M", lineterminator="\r\n")
    for content in (german.encode("utf-8-sig"), german.encode("utf-16"), german.encode("cp1252")):
        assert read(content).rows.equals(clean)
    assert read(as_workbook(log=table), "log.xlsx").rows.equals(clean)


def test_a_heaters_state_that_is_neither_on_nor_off_is_refused(read):
    text = "t_min,pack_c,air_c,heater_on\n0,5,-5,{}\n10,6,-5,off\n20,7,-5,n/a\n"
    assert read(text.format("ON")).rows["heater_on"].fillna(-1).tolist() == [1, 0, -1]
    with pytest.raises(InputError, match="row 2: 'ja' in 'heater_on' is neither on nor off"):
        read(text.format("ja"))


def test_sensors_in_different_units_are_not_averaged(read):
    text = "t_min,A (°C),B (°F),air_c\n0,10,50,-5\n10,5,41,-5\n"
    with pytest.raises(InputError, match="the columns of pack_c differ in unit"):
        read(text, columns={"pack_c": ("A", "B")})
