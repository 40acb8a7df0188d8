"""A pack cools from 22 °C with a time constant of 15 h, and the air's unit is not stated."""

import math

import pytest

import twin
from scenarios.errors import InputError


def fit(folder, header, air_c, written, **values):
    rows = [
        f"{1768413600 + 1200 * n},{air_c + (22 - air_c) * math.exp(-n / 45):.1f},{written},250"
        for n in range(37)
    ]
    (folder / "log.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return twin.fit(folder / "log.csv", pack="small-car", values=values).summary


LEAFSPY, PLAIN = "epoch time,Pack T1 C,Ambient,Gids", "time,pack_c,Ambient,other"


@pytest.mark.parametrize(("header", "air_c", "written", "unit"), [(LEAFSPY, 5, 5, "C"), (PLAIN, -15, 5, "F")])
def test_a_log_that_fits_better_in_the_other_unit_is_refused(tmp_path, header, air_c, written, unit):
    with pytest.raises(InputError, match=f"set log.units.air_c={unit},"):
        fit(tmp_path, header, air_c, written)
    summary = fit(tmp_path, header, air_c, written, **{"log.units.air_c": unit})
    assert summary["time_constant_h"] == pytest.approx(15, rel=0.02)  # readings are rounded to 0.1 K


def test_an_assumed_unit_that_fits_is_said(tmp_path):
    summary = fit(tmp_path, LEAFSPY, -15, 5)
    assert summary["time_constant_h"] == pytest.approx(15, rel=0.02)
    assert any("'Ambient' states no unit, and is taken to be in °F" in note for note in summary["notes"])
