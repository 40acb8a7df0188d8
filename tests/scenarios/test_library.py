"""The library's files, judged as a depot would judge the vehicles."""

import re
import tomllib

import numpy as np
import pytest

from scenarios import vehicles

HEATERS = {
    **dict.fromkeys(["small-car", "nmc-car", "lfp-car", "van"], "own"),
    **dict.fromkeys(["school-bus", "transit-bus"], "setpoint"),
}


def limit_kw(curve, x):
    return np.interp(x, *np.transpose(curve))


def test_the_library_is_the_six_and_the_papers_two():
    heaters = {name: vehicles.library_pack(name).heater for name in vehicles.names()}
    assert heaters == HEATERS | {"paper": "power", "insulated": "power"}


@pytest.mark.parametrize("name", HEATERS)
def test_every_figure_has_its_mark_and_source(name):
    text = (vehicles.FOLDER / f"{name}.toml").read_text(encoding="utf-8")
    marked = re.findall(r"^(\w+) = .* # (?:measured|reported|assumed):(?: |\n +# )\w", text, re.MULTILINE)
    assert marked == list(tomllib.loads(text))


@pytest.mark.parametrize("name", HEATERS)
def test_a_vehicle_is_physically_sensible(name):
    pack = vehicles.library_pack(name)
    warm_kw, colder_kw = limit_kw(pack.charge_curve_c, [pack.setpoint_c, pack.setpoint_c - 4])
    assert colder_kw < pack.max_power_kw <= warm_kw
    last_tenth_h = np.mean(0.1 * pack.capacity_kwh / limit_kw(pack.charge_curve_soc, np.linspace(0.9, 1)))
    assert last_tenth_h < 1
    assert 8 < pack.heat_capacity_kwh_per_k / pack.loss_kw_per_k < 24  # parked cars show 9 to 11 h
    assert pack.heater_base_kw * pack.heater_efficiency > pack.loss_kw_per_k * (pack.setpoint_c + 30)
