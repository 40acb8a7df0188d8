"""Bookings and logs, in invented rows. The site is in New York: UTC-5 in January."""

import json
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from tests.scenarios.readers.files import notes

OURS = "vehicle,arrival,departure,arrival_soc\n"
ODD_NAMES = ["<b>x</b>", "=1+1", "$a_1$", "007", "NA", "1e3", "#1", "Total", "'t Hooft", "a#2"]

# Each holds one stay of 6.5 kWh, from 15:00 to 18:30 UTC on 15 January 2020.
LOGS = {
    "acn-data": json.dumps(
        {
            "_meta": {"site": "yard"},
            "_items": [
                {
                    "connectionTime": "Wed, 15 Jan 2020 15:00:00 GMT",
                    "disconnectTime": "Wed, 15 Jan 2020 18:30:00 GMT",
                    "doneChargingTime": None,
                    "kWhDelivered": 6.5,
                    "timezone": "America/Los_Angeles",
                    "userInputs": [{"kWhRequested": 20}],
                }
            ],
        }
    ),
    "day first": "session_ID;Start_plugin;End_plugout;El_kWh\n1;15.01.2020 10:00;15.01.2020 13:30;6,5\n",
    "offset beside a zone": "Start_Date___Time,Start_Time_Zone,End_Date___Time,Energy__kWh_\n"
    "2020/01/15 15:00:00+00,MST,2020/01/15 18:30:00+00,6.5\n",
    "zone column": "Start Date,Start Time Zone,End Date,Charging Time (hh:mm:ss),Energy (kWh)\n"
    "1/15/2020 7:00,PST,1/15/2020 10:30,1:00:00,6.5\n",
    "no century": "kwhTotal,created,ended,startTime,endTime\n"
    "6.5,0020-01-15 10:00:00,0020-01-15 13:30:00,10,13\n",
    "dates apart": "Start Date,Start Time,End Date,End Time,Total kWh\n"
    "15/01/2020,10:00,15/01/2020,13:30,6.5\n",
    "utc in the header": "UTCTransactionStart,UTCTransactionStop,TotalEnergy\n"
    "2020-01-15 15:00,2020-01-15 18:30,6.5\n",
    "a duration": "Arrival,Stay (min),Energy (Wh)\n2020-01-15 10:00,210,6500\n",
    "one date": "date,arrival,departure,kWh\n2020-01-15,10:00 AM,1:30 PM,6.5\n",
}


@pytest.mark.parametrize("text", LOGS.values(), ids=LOGS)
def test_a_log(read, text):
    assert read("sessions", text).table[["arrival", "departure", "energy_kwh"]].to_numpy().tolist() == [
        [pd.Timestamp("2020-01-15T15:00Z"), pd.Timestamp("2020-01-15T18:30Z"), 6.5]
    ]


def test_a_log_tells_where_its_drivers_live(read):
    assert read("sessions", LOGS["acn-data"]).zone == ZoneInfo("America/Los_Angeles")


def test_a_departure_with_no_date_may_be_on_the_next_day(read):
    sessions = read("sessions", OURS + "a,22:30,05:30,0.3\n")
    assert not sessions.dated
    assert sessions.table["departure"][0] == pd.Timedelta(hours=29.5)


def test_one_bad_row_of_a_thousand_is_named_left_out_and_counted(read):
    rows = [f"car {n},2023-01-23 08:00,2023-01-23 {'07' if n == 500 else '17'}:00,0.3\n" for n in range(1000)]
    sessions = read("sessions", OURS + "".join(rows))
    assert len(sessions.table) == 999
    assert "1 row left out, as the departure is before the arrival (row 502)" in notes(sessions)


def test_a_fault_in_most_rows_is_refused(refusal):
    message = refusal("sessions", OURS + "a,2023-01-23 17:00,2023-01-23 08:00,0.3\n")
    assert "row 2: the departure is before the arrival" in message


def test_a_date_alone_is_no_departure(refusal):
    for cell in ("2023-01-23", "soon"):
        text = f"arrival,End Date,kWh\n2023-01-23 08:00,{cell},5\n"
        assert "the time of day of the departure" in refusal("sessions", text)


def test_a_booking_in_words_is_named(read):
    assert "'open' in 'arrival'" in notes(
        read("sessions", OURS + "a,8:00,9:00,0.3\nb,open,open,\nc,8:00,9:00,0.3\n")
    )


def test_an_empty_stay_and_a_second_stay_are_kept(read):
    table = read("sessions", OURS + "a,08:00,08:00,0.3\na,12:00,13:00,0.5\n").table
    assert table["vehicle"].tolist() == ["a", "a"]


def test_no_vehicle_is_no_fault(read):
    assert read("sessions", OURS).table.empty


@pytest.mark.parametrize("sign", ["", " %", "%"])
def test_percentages_are_read_and_said_so(read, sign):
    sessions = read(
        "sessions", OURS + f"a,08:00,17:00,35{sign}\nb,08:00,17:00,1{sign}\nc,08:00,17:00,80{sign}\n"
    )
    assert sessions.table["arrival_soc"].tolist() == [0.35, 0.01, 0.8]
    assert "35 is 0.35" in notes(sessions)


@pytest.mark.parametrize(("usual", "odd"), [("35", "0.4"), ("0.35", "40")])
def test_a_soc_written_the_other_way_is_named(read, usual, odd):
    sessions = read("sessions", OURS + f"a,8:00,9:00,{usual}\nb,8:00,9:00,{usual}\nc,8:00,9:00,{odd}\n")
    assert sessions.table["arrival_soc"].tolist() == [0.35, 0.35]
    assert f"'{odd}' in 'arrival_soc'" in notes(sessions)


def test_a_blank_soc_is_never_zero(read):
    rows = "a,08:00,17:00,,12\nb,08:00,17:00,0.3,\nc,08:00,17:00,,\n"
    sessions = read("sessions", OURS.replace("\n", ",energy_kwh\n") + rows)
    np.testing.assert_array_equal(sessions.table["arrival_soc"], [np.nan, 0.3])
    assert "nothing in 'arrival_soc' and 'energy_kwh' (row 4)" in notes(sessions)


def test_odd_names_stay_text(read):
    rows = "".join(f"{name},08:00,17:00,0.3\n" for name in ODD_NAMES)
    assert read("sessions", OURS + rows).table["vehicle"].tolist() == ODD_NAMES


def test_pack_columns_are_read_and_a_misspelt_one_is_named(read):
    sessions = read(
        "sessions", OURS.replace("\n", ",Capacity (Wh),target_sco\n") + "a,8:00,9:00,0.3,64000,0.8\n"
    )
    assert sessions.table["capacity_kwh"].tolist() == [64]
    assert "'target_sco' is not read; if it is target_soc" in notes(sessions)


@pytest.mark.parametrize(
    ("header", "cell", "fix"),
    [
        ("heater_base_kw", "3000", 'fleet.units.heater_base_kw = "W"'),
        ("energy", "1500", 'fleet.units.energy_kwh = "Wh"'),
        ("arrival_c", "270", 'fleet.units.arrival_c = "K"'),
        ("energy (MWh)", "1e308", "'1e308' in 'energy (MWh)' is not a number"),
        ("capacity_kwh", "true", "'true' in 'capacity_kwh' is not a number"),
    ],
)
def test_a_wrong_size_is_refused_with_its_likely_fix(refusal, header, cell, fix):
    assert fix in refusal("sessions", OURS.replace("\n", f",{header}\n") + f"a,08:00,17:00,0.3,{cell}\n")


@pytest.mark.parametrize(
    ("vehicle", "plug", "cell"),
    [
        ("Bus ID", "Charger power (kW)", "3.7"),
        ("Fleet number", "Max charging power [W]", "3700"),
        ("Van No.", "EVSE rating", "3.7 kW"),
        ("Truck", "Charger (kW)", "3.7"),
    ],
)
def test_a_depots_own_headers_are_read(read, vehicle, plug, cell):
    table = read("sessions", f"{vehicle},arrival,departure,soc,{plug}\nB07,8:00,9:00,0.3,{cell}\n").table
    assert table[["vehicle", "max_power_kw"]].to_numpy().tolist() == [["B07", 3.7]]


def test_every_column_that_is_not_read_is_named(read):
    text = OURS.replace("\n", ",Route,Depot,Heater (kW),pack\n") + "a,8:00,9:00,0.3,12,North,5,SN-1\n"
    sessions = read("sessions", text, where={"Depot": "North"}, columns={"pack": ""})
    assert all(f"'{header}'" in notes(sessions) for header in ("Route", "Heater (kW)", "pack"))
    assert "Depot" not in notes(sessions)
