"""A back office's charging profiles. Expected limits are by hand, from section 3.13 of OCPP 1.6."""

import json

import pytest

import twin
from tests.twin.chargers import COLD, TWO, by_hour, depot, laid

DAY = "2024-01-15T"
POINTS = ("a,00:00,12:00,0.3,CP,1", "b,00:00,12:00,0.5,CP,2")


def profile(
    limits, number=1, connector=1, version="1.6", unit="W", start=f"{DAY}00:00:00Z", hours=None, **keys
):
    """`limits` maps the hour into the schedule to a limit, or to a period's keys."""
    periods = [
        {"startPeriod": round(hour * 3600), **(one if isinstance(one, dict) else {"limit": one})}
        for hour, one in limits.items()
    ]
    schedule = {"chargingRateUnit": unit, "chargingSchedulePeriod": periods}
    schedule |= ({"startSchedule": start} if start else {}) | ({"duration": hours * 3600} if hours else {})
    keys = {
        "stackLevel": 0,
        "chargingProfilePurpose": "TxDefaultProfile",
        "chargingProfileKind": "Absolute",
    } | keys
    if version == "1.6":
        keys |= {"chargingProfileId": number, "chargingSchedule": schedule}
        return {"connectorId": connector, "csChargingProfiles": keys}
    keys |= {"id": number, "chargingSchedule": [schedule | {"id": 1}]}
    return {"evseId": connector, "chargingProfile": keys}


@pytest.fixture
def hourly(tmp_path):
    """Return the limits on connectors 1 and 2 for the first six hours, and the notes."""
    case = depot(tmp_path, POINTS, "charge_point,connector")

    def read(*requests):
        plan, notes = laid(case, list(requests))
        return *(by_hour(row)[:6] for row in plan.charge_kw), notes

    return read


@pytest.mark.parametrize("version", ["1.6", "2.0.1"])
def test_the_highest_stack_level_in_force_prevails(hourly, version):
    valid = {"validFrom": f"{DAY}01:00:00Z", "validTo": f"{DAY}03:00:00+01:00"}
    a, b, notes = hourly(
        profile({0: 9000}, 3, version=version, stackLevel=2, **valid),
        profile({0: 7000}, 2, version=version, stackLevel=1, start=f"{DAY}01:00:00Z", hours=2),
        profile({0: 5000, 4: 0}, 1, version=version, hours=5),
    )
    assert (a, b) == ([5, 9, 7, 5, 0, 11], [11] * 6)
    assert "sets no limit for a, b" in notes


def test_purposes_and_connector_0(hourly):
    a, b, _ = hourly(
        profile({0: 6000}, 1, connector=0, stackLevel=5),
        profile({0: 8000}, 2, hours=4, stackLevel=3),
        profile({0: 10000}, 3, hours=2, chargingProfilePurpose="TxProfile", transactionId=7),
    )
    assert (a, b) == ([10, 10, 8, 8, 6, 6], [6] * 6)


def test_a_stations_maximum_is_shared(hourly):
    most = profile({0: 40000, 1: 10000, 2: 6000}, 9, 0, chargingProfilePurpose="ChargePointMaxProfile")
    a, b, notes = hourly(profile({0: 8000}, 1, 0), most)
    assert a[:2] == b[:2] == [8, 5] and "share it in proportion" in notes
    assert all(one + other <= 6 + 1e-6 for one, other in zip(a[2:], b[2:], strict=True))
    assert min(sum(a[2:]), sum(b[2:])) > 10  # 6 kW holds only one least power, so they take turns


def test_what_replaces_what(hourly):
    assert hourly(profile({0: 9000}, stackLevel=4), profile({0: 5000}))[0] == [5] * 6
    assert hourly(profile({0: 9000}, 1), profile({0: 5000}, 2, hours=1))[0] == [5] + [11] * 5
    until, since = ({key: f"{DAY}02:00:00Z", "version": "2.0.1"} for key in ("validTo", "validFrom"))
    assert hourly(profile({0: 9000}, 1, **until), profile({0: 5000}, 2, **since))[0] == [9, 9, 5, 5, 5, 5]


@pytest.mark.parametrize(
    ("recurs", "start", "kw"),
    [
        ("Daily", "2023-03-02T23:00:00Z", [5, 8, 8, 11, 11, 11]),
        ("Weekly", "2024-01-01T01:00:00Z", [11, 5, 5, 8, 8, 11]),
    ],
)
def test_a_recurring_profile(hourly, recurs, start, kw):
    keys = {"chargingProfileKind": "Recurring", "recurrencyKind": recurs}
    assert hourly(profile({0: 5000, 2: 8000}, start=start, hours=4, **keys))[0] == kw


def test_a_relative_profile_starts_with_each_transaction_and_a_txprofile_ends_with_its_own(tmp_path):
    case = depot(tmp_path, ["a,01:00,04:00,0.3,CP", "b,05:00,08:00,0.3,CP"], "charge_point")
    relative = profile({0: 5000, 1: 8000}, start=None, chargingProfileKind="Relative")
    assert by_hour(laid(case, [relative])[0].charge_kw.sum(axis=0))[:8] == [0, 5, 8, 8, 0, 5, 8, 8]
    first = profile(
        {0: 6000}, 2, start=f"{DAY}02:00:00Z", chargingProfilePurpose="TxProfile", transactionId=1
    )
    assert by_hour(laid(case, [relative, first])[0].charge_kw.sum(axis=0))[:8] == [0, 5, 6, 6, 0, 5, 8, 8]


def test_amperes(hourly, tmp_path):
    amperes = profile({0: 10, 1: {"limit": 20, "numberPhases": 1}, 2: 5}, unit="A")
    a, _, notes = hourly(amperes)
    assert a[:3] == [6.9, 4.6, 0]
    assert all(words in notes for words in ("taken at 230 V", "which means 3", "under 6 A"))
    plan, notes = laid(depot(tmp_path, ["a,00:00,12:00,0.3,2,240"], "phases,voltage_v"), [amperes])
    assert by_hour(plan.charge_kw[0])[:3] == [4.8, 4.8, 0] and "230 V" not in notes


def test_what_is_not_modelled_is_said(hourly):
    periods = {0: {"setpoint": 5000, "operationMode": "CentralSetpoint"}, 1: {"limit": -3000, "limit_L2": 1}}
    a, _, notes = hourly(profile(periods, version="2.1", maxOfflineDuration=60, start=f"{DAY}00:00:00"))
    assert a == [5, 0, 0, 0, 0, 0]
    assert all(words in notes for words in ("maxOfflineDuration", "limit_L2", "discharging", "taken for UTC"))


ONE, OTHER = profile({0: 5000}), profile({0: 7000}, 2, 2)
FRAMES = [[2, "x", "SetChargingProfile", ONE], [2, "y", "SetChargingProfile", OTHER]]
REFUSED = [[2, "z", "SetChargingProfile", profile({0: 0})], [3, "z", {"status": "Rejected"}]]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (json.dumps([ONE, OTHER], indent=1).replace("\n", "\r\n"), "utf-16"),
        ("\n".join(map(json.dumps, [ONE, OTHER])), "utf-8-sig"),
        ("\n".join(map(json.dumps, [*FRAMES, [3, "x", {"status": "Accepted"}], *REFUSED])), "utf-8"),
        (json.dumps({"chargePointId": "CP", "messages": FRAMES}), "utf-8"),
        (json.dumps([{"vehicle": "a", "payload": ONE}, {"vehicle": "b", "payload": OTHER}]), "utf-8"),
    ],
    ids=["list", "lines", "frames", "wrapped", "by vehicle"],
)
def test_every_container_reads_the_same(tmp_path, text, encoding):
    (tmp_path / "log.txt").write_bytes(text.encode(encoding))
    plan, _ = laid(depot(tmp_path, POINTS, "charge_point,connector"), tmp_path / "log.txt")
    assert plan.charge_kw.tolist() == [[5] * 48, [7] * 48]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (json.dumps([ONE]), "request 1 does not say whose connector 1"),
        (json.dumps([ONE])[:-9], "line 1: broken JSON"),
        (json.dumps({"vehicle": "c", "payload": ONE}), "no vehicle 'c'"),
        (json.dumps({"charge_point": "CP", "payload": ONE}), "the case's sessions name none"),
        (json.dumps(profile({0: "much"})), "chargingSchedulePeriod.0.limit is 'much'"),
        (json.dumps(profile({1: 5, 0: 5})), "do not rise"),
        (json.dumps(profile({0: 5}, connector=0, start="2024-01-16T00:00:00Z")), "no profile is in force"),
        (json.dumps({"chargingSchedule": {}}), "holds no SetChargingProfile request"),
    ],
    ids=lambda text: text[:30],
)
def test_faulty_profiles_are_refused(tmp_path, tcsc, document, message):
    depot(tmp_path, TWO)
    (tmp_path / "theirs.json").write_text(document)
    code, _, error = tcsc("replay", ".", "--plan", "theirs.json")
    assert code == 2 and message in error


def test_a_limit_is_no_promise_even_for_the_papers_vehicle(tmp_path):
    case = depot(tmp_path, ["a,00:00,12:00,0.5"], values={"fleet.pack": "insulated"})
    summary = twin.replay(case, [profile({0: 22000})]).summary
    assert summary["audit"]["verdict"] == "pass"
    assert summary["realized"]["stored_kwh"] == pytest.approx(18.5)
    assert summary["planned"]["expected_cost"] == pytest.approx(summary["realized"]["cost"])


def test_a_bus_preconditions_within_its_limit(tmp_path):
    case = depot(tmp_path, ["a,00:00,04:00,0.5,-12"], "arrival_c", COLD | {"fleet.pack": "school-bus"})
    periods = {
        0: {"limit": 6000, "preconditioningRequest": True},
        1: {"limit": 25000, "preconditioningRequest": True},
    }
    result = twin.replay(case, [profile(periods, version="2.1")])
    assert by_hour(result.station["load_kw"])[:4] == pytest.approx([6, 25, 25, 25], rel=0.02)
    assert result.stays["final_c"].item() == pytest.approx(8, abs=0.01)
    plan, notes = laid(case, [profile({0: 25000})])
    assert plan.heat_setpoint_c is None and "orders no heating" in notes
