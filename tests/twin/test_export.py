"""Plans as charging profiles. The limits are read here from the payloads, with none of the product's code."""

import asyncio
import json
import shutil
from dataclasses import replace
from importlib import import_module, resources
from pathlib import Path

import numpy as np
import pytest
from jsonschema.validators import validator_for
from ocpp.charge_point import camel_to_snake_case, snake_to_camel_case
from ocpp.routing import on
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

import twin
from tests.depth import thorough, tries
from tests.twin.chargers import COLD, depot
from twin.profiles import losses

PACKAGES = {"1.6": "v16", "2.0.1": "v201", "2.1": "v21"}
COLUMNS = "pack,charge_point,connector,arrival_c,departure_c"
MIXED = (
    "a,00:10,04:05,0.5,van,CP1,1,-12,",
    "b,04:10,11:00,0.4,van,CP1,1,-12,",
    "c,01:00,09:00,0.5,lfp-car,CP1,2,-12,",
    "bus,00:00,10:00,0.7,school-bus,CP2,1,-6,8",
)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    case = depot(tmp_path_factory.mktemp("mixed"), MIXED, COLUMNS, COLD)
    return case, twin.plan(case)


def by_hand(case, charge_kw, heat_kw=0):
    """Return a schedule of these powers, `[stay, step]`."""
    charge_kw = np.array(charge_kw, dtype=float)
    return twin.plan(case, scheme=lambda _: twin.Plan(charge_kw, np.zeros_like(charge_kw) + heat_kw))


def parts(entry):
    profile = entry["payload"].get("csChargingProfiles") or entry["payload"]["chargingProfile"]
    schedule = profile["chargingSchedule"]
    return profile, schedule[0] if isinstance(schedule, list) else schedule


def periods(entry):
    return parts(entry)[1]["chargingSchedulePeriod"]


def minutes_kw(entry):
    power_kw = np.zeros(parts(entry)[1]["duration"] // 60)
    for period in periods(entry):
        watts = (
            period["numberPhases"] * entry["voltage_v"] if parts(entry)[1]["chargingRateUnit"] == "A" else 1
        )
        power_kw[period["startPeriod"] // 60 :] = period["limit"] * watts / 1000
    return power_kw


def test_a_request_in_full(tmp_path):
    case = depot(tmp_path, ["a,01:00,09:00,0.3,CP,2"], "charge_point,connector")
    schedule = by_hand(case, [[0] * 4 + [5] * 4 + [7] * 4 + [0] * 36], [[0] * 4 + [2] * 4 + [0] * 40])
    start = "2024-01-15T00:00:00Z"
    assert twin.export(schedule, "1.6") == [
        {
            "vehicle": "a",
            "charge_point": "CP",
            "action": "SetChargingProfile",
            "payload": {
                "connectorId": 2,
                "csChargingProfiles": {
                    "chargingProfileId": 1020,
                    "stackLevel": 0,
                    "chargingProfilePurpose": "TxDefaultProfile",
                    "chargingProfileKind": "Absolute",
                    "validFrom": start,
                    "validTo": "2024-01-15T12:00:00Z",
                    "chargingSchedule": {
                        "startSchedule": start,
                        "duration": 43200,
                        "chargingRateUnit": "W",
                        "chargingSchedulePeriod": [
                            {"startPeriod": 0, "limit": 0},
                            {"startPeriod": 3600, "limit": 7000},
                            {"startPeriod": 10800, "limit": 0},
                        ],
                    },
                },
            },
        }
    ]


@pytest.mark.parametrize("version", PACKAGES)
def test_the_ocpp_package_validates_and_delivers_every_request(mixed, version):
    package = import_module(f"ocpp.{PACKAGES[version]}")
    call, result = (import_module(f"{package.__name__}.{name}") for name in ("call", "call_result"))
    in_watts, in_amperes = (twin.export(mixed[1], version, unit=unit) for unit in "WA")
    name = "SetChargingProfile" + "Request" * (version != "1.6")
    schema = json.loads((resources.files(package) / f"schemas/{name}.json").read_text(encoding="utf-8-sig"))
    for entry in in_watts:  # a tenth is no float's multiple: the package validates those as decimals
        validator_for(schema)(schema).validate(entry["payload"])
    payloads, received = [entry["payload"] for entry in in_watts + in_amperes], []

    class Charger(package.ChargePoint):
        @on("SetChargingProfile")
        def install(self, **payload):
            received.append(snake_to_camel_case(payload))
            return result.SetChargingProfile(status="Accepted")

    async def send():
        answers = asyncio.Queue()

        async def central_system(connection):
            charger = package.ChargePoint("CP", connection)
            listening = asyncio.create_task(charger.start())
            calls = (
                charger.call(call.SetChargingProfile(**camel_to_snake_case(one)), suppress=False)
                for one in payloads
            )
            answers.put_nowait(await asyncio.gather(*calls, return_exceptions=True))
            listening.cancel()

        protocols = [f"ocpp{version}"]
        async with serve(central_system, "127.0.0.1", 0, subprotocols=protocols) as server:
            address = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/CP"
            async with connect(address, subprotocols=protocols, proxy=None) as connection:
                listening = asyncio.create_task(Charger("CP", connection).start())
                answered = await answers.get()
                listening.cancel()
                await asyncio.gather(listening, return_exceptions=True)
                return answered

    assert asyncio.run(send()) == [result.SetChargingProfile(status="Accepted")] * 6
    as_text = json.loads(json.dumps(received, default=float))
    assert sorted(as_text, key=str) == sorted(payloads, key=str)


@thorough
def test_heat_that_a_plan_banks_is_asked_for_again_before_departure(tmp_path):
    case = depot(tmp_path, MIXED[3:], COLUMNS, COLD)

    def banking(problem):
        hours = np.arange(problem.steps)[None] * problem.step_h
        hold_c = np.where(hours < 6, 16.0, np.nan)  # a request heats the bus to 8 °C
        return twin.Plan(np.where(hours < 6, 10.0, 0.0), 0 * hours, hold_c)

    made = twin.export(twin.plan(case, scheme=banking), "2.1")
    summary = twin.replay(case, made).summary
    assert summary["audit"]["verdict"] == "pass"
    assert summary["realized"]["cost"] == pytest.approx(made.summary["exported"]["cost"])
    assert any("more than the plan" in note for note in made.summary["notes"])


@pytest.fixture(scope="module")
def cold_run(tmp_path_factory):
    """Vehicles that heat themselves, on a day that is not as forecast."""
    values = COLD | {"weather.surprise_c": -1}
    case = depot(tmp_path_factory.mktemp("own"), MIXED[:3], COLUMNS, values)
    return case, twin.run(case)


@thorough
@pytest.mark.parametrize("unit", "WA")
@pytest.mark.parametrize("version", PACKAGES)
def test_a_plan_that_is_read_back_costs_the_same(cold_run, version, unit):
    case, planned = cold_run
    again = twin.replay(case, twin.export(planned, version, unit=unit))
    for key in ("cost", "stored_kwh"):
        assert again.summary["realized"][key] == pytest.approx(planned.summary["realized"][key], rel=0.005)


@thorough
@pytest.mark.parametrize("unit", "WA")
@pytest.mark.parametrize("scheme", ["smart-heat", "tcsc"])
def test_preconditioned_buses_cost_the_same_when_read_back(tmp_path, unit, scheme):
    stays = ["a,00:00,04:00,0.6,-8", "b,00:10,04:30,0.5,-5"]
    case = depot(tmp_path, stays, "arrival_c", COLD | {"fleet.pack": "school-bus", "site.grid_limit_kw": 70})
    planned = twin.run(case, scheme=scheme)
    again = twin.replay(case, twin.export(planned, "2.1", unit=unit)).summary
    assert again["audit"]["verdict"] == "pass" and again["realized"]["heat_kwh"] > 4
    assert again["realized"]["cost"] == pytest.approx(planned.summary["realized"]["cost"], rel=0.005)


def test_heat_goes_only_to_those_who_obey_and_its_loss_is_measured(mixed):
    asks = [
        any("preconditioningRequest" in one for one in periods(entry))
        for entry in twin.export(mixed[1], "2.1")
    ]
    assert asks == [False, False, True]
    made = twin.export(mixed[1], "2.0.1")
    assert "preconditioningRequest" not in json.dumps(made)
    assert (made.summary["planned"]["cold"], made.summary["exported"]["cold"]) == ([], ["bus"])
    stored_kwh = made.summary["exported"]["stored_kwh"]
    assert any(
        "cannot carry the heating of bus" in note and f"{stored_kwh:.1f} kWh" in note
        for note in made.summary["notes"]
    )


def test_the_coldest_scenario_is_reported(tmp_path):
    values = COLD | {"forecast.error_c": 4, "forecast.scenarios": 3}
    schedule = by_hand(depot(tmp_path, ["a,00:00,02:00,0.3"], values=values), [[10] * 8 + [0] * 40])
    exported = twin.export(schedule).summary["exported"]
    assert exported["coldest_unmet_kwh"] > exported["unmet_kwh"] + 0.05  # its heater takes more of the limit


@thorough
def test_a_request_for_heat_lasts_long_enough_for_the_coldest_scenario():
    summary = twin.export(twin.plan("tomorrow"), "2.1").summary
    assert summary["planned"]["coldest_short"] == summary["exported"]["coldest_short"] == []
    assert summary["exported"]["cost"] == pytest.approx(summary["planned"]["cost"], rel=0.005)


def test_one_that_only_the_coldest_air_leaves_short_is_warned_of(tmp_path):
    summary = twin.export(by_hand(depot(tmp_path), np.zeros((2, 48)))).summary
    summary["planned"] |= {"short": [], "coldest_short": []}
    summary["exported"] |= {"short": ["a"]}
    mean, coldest = losses.warnings(summary["planned"], summary["exported"])
    assert mean.endswith(": a.") and "coldest air" in coldest and ": b." in coldest


@thorough
def test_the_limits_have_room_for_the_heat_that_the_coldest_air_asks_for(tmp_path):
    values = {"weather.air_c": -30, "forecast.error_c": 3, "forecast.scenarios": 4, "site.grid_limit_kw": 200}
    values |= {"fleet.pack": "transit-bus", "tariff.demand": [{"price_per_kw": 12}], "tariff.periods": None}
    schedule = twin.plan(depot(tmp_path, ["bus,01:00,07:00,0.25"], values=values), samples=0)
    summary = twin.export(schedule, "2.1").summary
    assert summary["planned"]["coldest_short"] == summary["exported"]["coldest_short"] == []


@pytest.mark.parametrize(
    ("options", "doubt"),
    [({"voltage_v": 400}, "between two phases"), ({"phases": 1}, "over 32 A"), ({"voltage_v": 277}, None)],
)
def test_unlikely_wiring_is_doubted(tmp_path, options, doubt):
    made = twin.export(by_hand(depot(tmp_path), np.zeros((2, 48))), unit="A", **options)
    notes = " ".join(made.summary["notes"])
    assert [one for one in ("between two phases", "over 32 A") if one in notes] == [doubt] * bool(doubt)


def test_two_stays_on_a_connector_share_a_profile_and_may_not_overlap(tmp_path):
    case = depot(tmp_path, ["a,01:00,02:05,0.3,CP", "b,02:10,03:00,0.3,CP"], "charge_point")
    powers_kw = [[0] * 4 + [5] * 5 + [0] * 39, [0] * 8 + [8] * 4 + [0] * 36]
    (entry,) = twin.export(by_hand(case, powers_kw))
    assert entry["stays"] == ["a", "b"]
    assert [tuple(one.values()) for one in periods(entry)] == [(0, 0), (3600, 5000), (7500, 8000), (10800, 0)]
    case = depot(tmp_path, ["a,01:00,02:05,0.3,CP", "b,02:00,03:00,0.3,CP"], "charge_point")
    with pytest.raises(
        twin.InputError, match=r"a \(until 02:05\) and b \(from 02:00\) are both on connector 1"
    ):
        twin.export(by_hand(case, powers_kw))


def test_tomorrows_profile_replaces_yesterdays_and_leaves_todays(tmp_path):
    days = [
        by_hand(depot(tmp_path, values={"day.date": f"2024-01-{day}"}), np.zeros((2, 48)))
        for day in (15, 16, 17)
    ]

    def keys(**options):
        profiles = [parts(twin.export(day, **options)[0])[0] for day in days]
        return [(one["chargingProfileId"], one["stackLevel"]) for one in profiles]

    assert keys() == [(1010, 0), (1011, 1), (1010, 0)]
    assert keys(stack_level=3) == [(1010, 3)] * 3


@pytest.mark.parametrize("seed", range(tries(8)))
def test_any_plan_keeps_the_cap_the_grid_limit_and_the_least_current(tmp_path, seed):
    rng = np.random.default_rng(seed)
    stays = [f"{name},01:00,11:00,0.05,{phases}" for name, phases in zip("abc", (1, 3, 3), strict=True)]
    values = {"fleet.min_power_kw": 0, "site.grid_limit_kw": 17, "site.load.kw": 3}
    power_kw = rng.uniform(0, 9, (3, 48)) * (rng.random((3, 48)) < 0.7) * np.pad(np.ones(40), 4)
    power_kw *= np.minimum(14 / power_kw.sum(axis=0).clip(1e-9), 1)
    schedule = by_hand(depot(tmp_path, stays, "phases", values), power_kw)
    for cap in (None, (6, 3, 12, 1)[seed % 4]):
        made = twin.export(schedule, unit="AW"[seed % 2], max_periods=cap)
        limits_kw = np.array([minutes_kw(entry) for entry in made])
        assert limits_kw.sum(axis=0).max() <= 14 + 1e-9
        assert not ((limits_kw > 0) & (limits_kw < np.array([[1.38], [4.14], [4.14]]) - 1e-9)).any()
        for entry in made:
            limits = [one["limit"] for one in periods(entry)]
            assert len(limits) <= (cap or 48) and np.diff(limits).all()
        if cap is None:
            assert limits_kw.sum(axis=1) / 60 == pytest.approx(power_kw.sum(axis=1) / 4, abs=0.1)
        else:
            assert made.summary["exported"]["stored_kwh"] > 0.9 * made.summary["planned"]["stored_kwh"]
            assert any("Periods were merged" in note for note in made.summary["notes"])


def test_amperes_keep_the_energy_and_a_demand_cap(tmp_path):
    case = depot(tmp_path, ["a,00:00,12:00,0.05"])
    (entry,) = twin.export(by_hand(case, [[5] * 40 + [0] * 8]), unit="A")
    assert [one["limit"] for one in periods(entry)] == [7.3, 7.2, 0]  # 5 kW is 7.246 A
    assert minutes_kw(entry).sum() / 60 == pytest.approx(50, abs=0.01)
    billed = case.with_values({"tariff.demand": [{"price_per_kw": 15}]})
    assert minutes_kw(twin.export(by_hand(billed, [[5] * 40 + [0] * 8]), unit="A")[0]).max() <= 5


def test_a_plan_that_leans_on_the_battery_says_what_comes_without_it(tmp_path):
    values = {"site.grid_limit_kw": 6, "site.battery": {"capacity_kwh": 40, "power_kw": 10, "soc": 1}}
    schedule = by_hand(depot(tmp_path, ["a,00:00,02:00,0.3"], values=values), [[10] * 8 + [0] * 40])
    summary = twin.export(
        replace(schedule, plan=replace(schedule.plan, battery_kw=np.repeat([-4.0, 0], [8, 40])))
    ).summary
    assert [summary[key]["stored_kwh"] for key in ("exported", "battery_idle")] == pytest.approx(
        [18.4, 11.04]
    )
    assert any("4.0 kW from the battery" in note for note in summary["notes"])


def test_the_command_writes_beside_a_plan_and_harms_nothing(mixed, tcsc):
    mixed[1].save("plan")
    before = Path("plan/summary.json").read_bytes()
    for out in ("plan", "plan", "results/export"):
        code, printed, _ = tcsc("export", "plan", "--ocpp", "2.1", "--out", out)
        assert code == 0 and "3 profiles for OCPP 2.1" in printed
    assert Path("plan/summary.json").read_bytes() == before and Path("plan/export.json").exists()
    assert json.loads(Path("results/export/profiles.json").read_bytes()) == twin.export(mixed[1], "2.1")
    for arguments, message in (
        (["plan", "--ocpp", "1.5"], "give one of 1.6, 2.0.1, 2.1"),
        (["plan", "--max-periods", "0"], "a whole number from 1"),
        (["plan", "--unit", "A", "--voltage", "1000"], "takes at most 11 kW"),
        (["results"], "is no saved plan"),
    ):
        code, _, error = tcsc("export", *arguments)
        assert code == 2 and message in error


@pytest.mark.parametrize("left_out", ["*.html", "stays.csv"], ids=["run", "plan"])
def test_what_the_first_release_saved_exports(tmp_path, left_out):
    stored = Path(__file__).parent / "stored/v1/run"
    made = twin.export(
        shutil.copytree(stored, tmp_path / "old", ignore=shutil.ignore_patterns(left_out)), "2.1"
    )
    assert len(made) == made.summary["stays"] > 0
    assert any("taken to have its own" in note for note in made.summary["notes"])
