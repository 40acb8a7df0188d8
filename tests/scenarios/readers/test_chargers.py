"""The columns that say where a stay is plugged in."""

import pytest

from tests.scenarios.readers.files import notes


def stays(header, *cells):
    rows = (f"van {n},8:00,9:00,0.3,{cell}\n" for n, cell in enumerate(cells))
    return f"name,arrival,departure,soc,{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    "header",
    [
        "charge_point,connector,phases,voltage_v,max_periods",
        "Charge point ID,Port,Number of phases,Voltage (V),Max periods",
        "EVSE ID,Connector No.,Phases,Supply voltage,ChargingScheduleMaxPeriods",
    ],
)
def test_a_stays_charger(read, header):
    table = read("sessions", stays(header, "007,2,3-phase,230 V,24", ",,,,")).table
    charger = table[["charge_point", "connector", "phases", "voltage_v", "max_periods"]]
    assert charger.iloc[0].tolist() == ["007", 2, 3, 230, 24]
    assert charger.iloc[1].isna().all()
    assert table["vehicle"].tolist() == ["van 0", "van 1"]


def test_a_kind_of_plug_is_no_connector_and_a_rating_no_charge_point(read):
    sessions = read("sessions", stays("Connector,Charger (kW)", "CCS,50", "Type 2,11"))
    assert not {"connector", "charge_point"} & set(sessions.table)
    assert "not read: 'Connector'" in notes(sessions)


def test_a_bad_cell_is_named_and_keeps_its_stay(read):
    sessions = read("sessions", stays("phases", 1, 4, 3))
    assert sessions.table["phases"].fillna(0).tolist() == [1, 0, 3]
    assert "'4' in 'phases' is not 1, 2 or 3" in notes(sessions)
