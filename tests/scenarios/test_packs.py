"""Which pack each stay gets. Scaled figures are by hand: 8 times the capacity is 4 times the surface."""

import shutil

import pytest
from pydantic import ValidationError

from scenarios import vehicles
from scenarios.case import load_case
from scenarios.day import build_day
from scenarios.errors import InputError
from scenarios.examples.copy import example_files
from scenarios.pack import Pack
from scenarios.vehicles import library_pack

CURVE = "[[0, 0], [10, 20]]"


@pytest.fixture
def depot(ordinary):
    """Builds a day from keys of [fleet], and further columns with each row's cells. Rows are v1, v2..."""
    folder = ordinary()
    head = (folder / "case.toml").read_text()

    def build(keys="", columns="", *rows, values=None):
        lines = [f"v{n};08:00;18:00;0.3;10;{row}" for n, row in enumerate(rows or [""], 1)]
        header = f"vehicle;arrival;departure;arrival_soc;arrival_c;{columns}"
        (folder / "sessions.csv").write_text("\n".join([header, *lines]))
        (folder / "case.toml").write_text(head + keys)
        return build_day(load_case(folder, values))

    build.folder = folder
    return build


def packs(day):
    return [stay.pack for stay in day.outlook.booked]


def notes(day):
    return " ".join(day.notes)


def test_a_fleet_is_mixed_by_a_column_and_a_blank_falls_back(depot):
    day = depot('pack = "Van"', "Pack", "LFP-Car", "", "transit_bus", "INSULATED")
    assert packs(day) == [library_pack(name) for name in ("lfp-car", "van", "transit-bus", "insulated")]
    assert [note for note in day.notes if "no capacity" in note] == [
        "sessions.csv, v4: no capacity, so 37 kWh (fleet.capacity_kwh)."
    ]


def test_every_pack_key_may_be_a_column(depot):
    wanted = Pack(
        **{"capacity_kwh": 80, "max_power_kw": 22, "min_power_kw": 4, "heater": "own", "setpoint_c": -2},
        **{"charge_curve_c": [[-10, 0], [0, 30]], "charge_curve_soc": [[0.5, 9]], "max_soc": 0.95},
        **{"departure_c": -5, "cabin_kw": 3, "cabin_minutes": 20, "cooler_cop": 0, "pack_heat_fraction": 0.3},
    )
    cells = {key: value for key, value in wanted.model_dump(mode="json").items() if "charge_base" not in key}
    del cells["charge_kw_per_k"], cells["cold_charge_kw_per_k"]
    assert packs(depot("", ";".join(cells), ";".join(map(str, cells.values())))) == [wanted]


def test_a_heater_of_none_is_no_blank(depot):
    day = depot('heater = "Own"\nheater_base_kw = 2', "heater", "None", "", "NA")
    assert [pack.heater for pack in packs(day)] == ["none", "own", "own"]


def test_the_fleets_keys_hold_for_every_vehicle_but_its_size_only_for_its_own_pack(depot):
    keys = 'pack = "van"\ncapacity_kwh = 89\nmax_soc = 0.95'
    day = depot(keys, "pack;max_soc", "transit-bus;", "van;", ";100 %")
    assert [(pack.capacity_kwh, pack.max_soc) for pack in packs(day)] == [(450, 0.95), (89, 0.95), (89, 1)]
    assert "v1: fleet.capacity_kwh has no effect" in notes(day) and "add a column capacity_kwh" in notes(day)


def test_a_pack_set_on_the_example_has_its_own_capacity():
    day = build_day(load_case("winter-day", {"fleet.pack": "van"}))
    assert packs(day)[0] == library_pack("van") and "fleet.capacity_kwh is not used" in notes(day)


def test_a_pack_file_is_found_from_where_it_is_named_and_leaves_no_folder_in_results(
    depot, tmp_path, monkeypatch
):
    for folder, name in ((depot.folder, "van"), (tmp_path / "log", "lfp-car"), (tmp_path, "school-bus")):
        folder.mkdir(exist_ok=True)
        shutil.copy(vehicles.FOLDER / f"{name}.toml", folder / "mine.toml")
    monkeypatch.chdir(tmp_path)
    log = tmp_path / "log" / "log.csv"
    log.write_text("arrival,departure,arrival_soc,pack\n08:00,18:00,0.3,mine.toml\n09:00,18:00,0.3,\n")
    assert packs(depot(values={"fleet.pack": "mine.toml"})) == [library_pack("school-bus")]
    day = depot('pack = "mine.toml"', values={"fleet.file": log})
    assert packs(day) == [library_pack("lfp-car"), library_pack("van")]
    case = load_case(depot.folder).with_values({"fleet.max_soc": 0.9})
    assert case.fleet.pack == depot.folder / "mine.toml"
    assert case.model_dump(mode="json")["fleet"]["pack"] == "mine.toml"


def test_figures_left_unsaid_follow_a_capacity_and_the_plug_does_not(depot):
    day = depot('pack = "insulated"\ncharge_kw_per_k = 0.5', "capacity_kwh", "296", "37")
    large, same = packs(day)
    assert dict(large) == pytest.approx(
        dict(same)
        | {"capacity_kwh": 296, "heat_capacity_kwh_per_k": 0.524, "charge_base_kw": 38.4}
        | {
            "cold_charge_kw_per_k": 1.76,
            "loss_kw_per_k": 0.026,
            "heater_base_kw": 12,
            "heater_kw_per_k": 0.096,
        }
    )
    assert same == Pack(loss_kw_per_k=0.0065, charge_kw_per_k=0.5)
    assert "v1: the capacity is not the 37 kWh" in notes(day) and "charger and stays 7.4 kW" in notes(day)


def test_curves_follow_a_capacity(depot):
    (pack,) = packs(depot('pack = "lfp-car"\ncapacity_kwh = 120'))
    assert pack.charge_curve_c == ((0, 0), (5, 14.4), (10, 36), (15, 60))
    assert (pack.charge_curve_soc[-1], pack.max_power_kw, pack.min_power_kw) == ((1, 6), 11, 4.14)


@pytest.mark.parametrize(
    ("text", "loss_kw_per_k", "heater_kw"),
    [
        ("capacity_kwh = 37\nloss_kw_per_k = 0.01", 0.04, 12),
        ("loss_kw_per_k = 0.01", 0.01, 12),
        ("capacity_kwh = 296", 0.24, 12),
        ('pack = "insulated"\nheater_base_kw = 1', 0.026, 1),
    ],
)
def test_a_files_figures_follow_only_from_a_capacity_of_its_own(depot, text, loss_kw_per_k, heater_kw):
    (depot.folder / "mine.toml").write_text(text)
    (pack,) = packs(depot('pack = "mine.toml"\ncapacity_kwh = 296'))
    assert (pack.loss_kw_per_k, pack.heater_base_kw) == pytest.approx((loss_kw_per_k, heater_kw))


def test_a_small_charger_has_one_phases_least_power(depot):
    day = depot('pack = "nmc-car"', "Charger power (kW)", "3.7", "22")
    assert [(pack.max_power_kw, pack.min_power_kw) for pack in packs(day)] == [(3.7, 1.38), (22, 4.14)]
    assert "v1: the plug is under the least power" in notes(day)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('pack = "lfp-cra"', "did you mean 'lfp-car'?"),
        ('pack = "absent.toml"', "absent.toml: no such file"),
        ("charge_curve_c = []", "one or more points of [°C, kW]"),
        ("charge_curve_c = [0, 7]", "one or more points of [°C, kW]"),
        ("charge_curve_c = [[0, nan]]", "one or more points"),
        ("charge_curve_c = [[0, true]]", "one or more points"),
        ("charge_curve_c = [[5, 7], [0, 0]]", "sort them by rising °C"),
        ("charge_curve_c = [[0, 0], [0, 7]]", "two points are at 0"),
        ("charge_curve_c = [[0, -1], [5, 7]]", "-1 kW is negative"),
        ("charge_curve_c = [[273.15, 0], [283.15, 7]]", "kelvin, write 0"),
        ("charge_curve_c = [[0, 0], [5, 7000]]", "watts, write 7"),
        ("charge_curve_c = [[0, 0], [5, 0]]", "could never charge"),
        ("charge_curve_soc = [[80, 20], [100, 2]]", "percentage, write 0.8"),
        (f"charge_curve_c = {CURVE}\ncharge_base_kw = 5", "takes the place of charge_base_kw"),
        ('pack = "van"\ncold_charge_kw_per_k = 1', "takes the place of cold_charge_kw_per_k"),
        ("min_power_kw = 8", "min_power_kw = 8 is over max_power_kw = 7.4"),
        ('heater = "none"\nheater_base_kw = 2', "heater_base_kw = 2 is the power of a heater"),
        ('heater = "gas"', "'power', 'setpoint', 'own' or 'none'"),
        ('pack = "van"\ndeparture_c = 10', "departure_c = 10 is over setpoint_c = 0"),
        ('heater = "setpoint"\nsetpoint_c = 40', "setpoint_c = 40 is over max_c = 35"),
        ("departure_c = 40", "departure_c = 40 is over max_c = 35"),
        ("setpoint_c = 0", "give a charge_curve_c"),
        ("min_c = 40", "must be below max_c"),
        ("cabin_kw = 3", "needs cabin_minutes"),
        ("cabin_minutes = 30", "needs cabin_kw"),
        ("cabin_kw = 9\ncabin_minutes = 30", "cabin_kw = 9 is over max_power_kw"),
        ("max_soc = 0.8\ntarget_soc = 0.9", "fleet.target_soc = 0.9 is over max_soc = 0.8"),
    ],
)
@pytest.mark.parametrize("values", [{}, {"fleet.count": 2}], ids=["listed", "drawn"])
def test_bad_keys_get_one_error(depot, keys, words, values):
    with pytest.raises(InputError) as error:
        depot(keys, values=values)
    assert words in str(error.value) and "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("columns", "good", "bad", "words"),
    [
        ("pack", "van", "lorry", "'lorry' in 'pack': there is no such pack"),
        ("pack", "van", "~lorry.toml", "there is no such file"),
        ("heater", "own", "yes", 'set fleet.columns.heater = ""'),
        ("charge_curve_c", CURVE, "0 to 7", "one or more points"),
        ("charge_curve_soc", "[[1, 2]]", "[[80, 2]]", "percentage"),
        ("charge_curve_c;charge_base_kw", ";5", f"{CURVE};5", "takes the place of"),
        ("target_soc;max_soc", "0.8;0.8", "0.9;0.8", "target_soc = 0.9 is over max_soc"),
        ("loss_kw_per_k", "0.01", "13", "watts, write 0.013"),
    ],
)
def test_a_bad_cell_is_refused_with_its_row(depot, columns, good, bad, words):
    with pytest.raises(InputError, match="sessions.csv, row 4") as error:
        depot("", columns, good, good, bad)
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("capacity_kw = 60", "Did you mean capacity_kwh?"),
        ("capacity_kwh = 60,5", "decimals with a point"),
        ("# nothing", "holds no pack key"),
        ('pack = "mine.toml"', "only from the library"),
    ],
)
def test_a_bad_pack_file_is_named(depot, text, words):
    (depot.folder / "mine.toml").write_text(text)
    with pytest.raises(InputError, match="mine.toml") as error:
        depot("", "pack", "mine.toml")
    assert words in str(error.value)


def test_a_pack_checks_itself_but_takes_any_setpoint_of_the_papers():
    assert Pack(setpoint_c=40).setpoint_c > Pack().max_c
    with pytest.raises(ValidationError, match="work against the cooler"):
        Pack(setpoint_c=40, charge_curve_c=[[0, 7]])


def test_a_key_that_is_set_replaces_those_that_it_contradicts(depot):
    values = {"fleet.heater": "none", "fleet.charge_curve_c": CURVE}
    day = depot("heater_base_kw = 2\ncharge_base_kw = 5", values=values)
    assert packs(day) == [Pack(heater="none", charge_curve_c=[[0, 0], [10, 20]])]
    assert "fleet.heater_base_kw is not used" in notes(day)


def test_the_default_target_gives_way_to_max_soc_and_a_fuller_pack_wants_nothing(depot):
    day = depot("", "max_soc;energy_kwh", "0.8;", "0.25;", "0.5;20")
    assert [stay.wanted_kwh for stay in day.outlook.booked] == pytest.approx([18.5, 0, 7.4])
    assert "v1, v2: the default target_soc of 0.9 is over max_soc" in notes(day)
    assert "v3: its energy would pass max_soc" in notes(day)


def test_a_drawn_library_vehicle_keeps_its_plug_and_its_rate_for_each_kwh(depot):
    drawn = packs(depot('pack = "lfp-car"\nspread = 0.3', values={"fleet.count": 20}))
    assert {pack.max_power_kw for pack in drawn} == {11} and len({pack.capacity_kwh for pack in drawn}) == 20
    assert [pack.charge_curve_c[-1][1] / pack.capacity_kwh for pack in drawn] == pytest.approx([0.5] * 20)


def test_a_drawn_plug_never_falls_under_its_least_power(depot):
    plugs_kw = [pack.max_power_kw for pack in packs(depot("min_power_kw = 7.4", values={"fleet.count": 20}))]
    assert min(plugs_kw) == 7.4 < max(plugs_kw)


def test_a_real_pack_changes_only_what_sets_it_apart(depot):
    text = (vehicles.FOLDER / "van.toml").read_text(encoding="utf-8").replace("= 0.013 ", "= 0.02 ")
    (depot.folder / "leaky.toml").write_text(text, encoding="utf-8")
    keys = 'max_soc = 0.95\n[disruptions.real_pack]\npack = "leaky.toml"\nheater = "none"'
    day = depot(keys, "pack;capacity_kwh", "van;", "van;536")
    for stay, loss_kw_per_k in zip(day.outlook.booked, (0.02, 0.08), strict=True):
        changed = dict(set(day.reality.faults.packs[stay.vehicle]) - set(stay.pack))
        assert changed == {"loss_kw_per_k": pytest.approx(loss_kw_per_k), "heater": "none"}


def test_only_a_departure_inside_the_window_is_warmed_for(depot):
    keys = "departure_c = 12\ncabin_kw = 3\ncabin_minutes = 20\n[disruptions.real_pack]\ncabin_kw = 4"
    cut_end, cut_start = (
        depot(keys, values={"day.start": start, "day.hours": 9}) for start in ("7:00", "9:00")
    )
    late = depot(keys, values={"disruptions.leaves_early_minutes.v1": -300})
    for day, planned, real in (
        (cut_start, (12, 3), (12, 4)),
        (cut_end, (None, 0), (None, 0)),
        (late, (12, 3), (None, 0)),
    ):
        both = (packs(day)[0], day.reality.faults.packs["v1"])
        assert [(pack.departure_c, pack.cabin_kw) for pack in both] == [planned, real]
    assert "ends before the departure of v1" in notes(cut_end)


def test_the_real_depot_has_every_vehicle_whole_in_the_cold_and_can_be_copied(tmp_path):
    day = build_day(load_case("real-depot"))
    assert "window" not in notes(day) and day.reality.air_c.min() < -16
    assert {pack.capacity_kwh for pack in packs(day)} == {41, 60, 67, 77, 226, 450}
    for name, text in example_files("real-depot").items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    copy = build_day(load_case(tmp_path))
    assert copy.outlook.booked == day.outlook.booked
    assert copy.reality.air_c.mean() == pytest.approx(day.reality.air_c.mean())  # the copy has hourly means


def test_a_thermostat_too_low_to_charge_is_noted(depot):
    # The curve gives 2 kW for each K, and a fifth of the plug is 2.2 kW.
    day = depot(
        f'pack = "van"\ncharge_curve_c = {CURVE}', "setpoint_c;heater", "1;own", "2;own", "1;setpoint"
    )
    (note,) = [note for note in day.notes if "raise setpoint_c" in note]
    assert note.startswith("v1: ") and "2 of its plug's 11 kW" in note
