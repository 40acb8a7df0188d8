"""The page's guard, drops, controls and runs, with no browser."""

import asyncio
import base64
import queue
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import twin
from scenarios import vehicles
from solvers.schemes import SCHEMES
from twin.cli.options import SCHEME_NAMES
from twin.dispatch.scheduler import DISPATCHES
from twin.web import controls, drops
from twin.web.guard import LocalOnly
from twin.web.runs import Runs


def reaches_the_app(kind="http", method="GET", **headers):
    reached, sent = [], []

    async def app(*_):
        reached.append(True)

    async def send(message):
        sent.append(message)

    scope = {"type": kind, "headers": [(name.encode(), value.encode()) for name, value in headers.items()]}
    scope |= {"method": method} if kind == "http" else {}
    with ThreadPoolExecutor() as pool:  # chromium's driver may have a loop running in this thread
        pool.submit(asyncio.run, LocalOnly(app)(scope, None, send)).result()
    assert bool(reached) != bool(sent)
    return bool(reached)


@pytest.mark.parametrize("kind", ["http", "websocket"])
def test_other_hosts_and_origins_are_refused(kind):
    ours = "127.0.0.1:8750"
    assert reaches_the_app(kind, host=ours) and reaches_the_app(kind, host="localhost:9000")
    assert reaches_the_app(kind, host=ours, origin=f"http://{ours}")
    assert not reaches_the_app(kind)
    for host in ("depot.example:8750", "localhost.depot.example", "127.0.0.1.depot.example:8750"):
        assert not reaches_the_app(kind, host=host, origin=f"http://{host}")
    for origin in ("http://depot.example", "null", "http://127.0.0.1:8751"):
        assert not reaches_the_app(kind, host=ours, origin=origin)


def test_nothing_can_be_posted():
    assert not reaches_the_app(method="POST", host="localhost")


def sent(**texts):
    return [
        {"name": name, "base64": base64.b64encode(text.encode()).decode()} for name, text in texts.items()
    ]


@pytest.mark.parametrize(
    "name", ["../../up.csv", "/up.csv", "C:\\up.csv", "..", "", "a\0b", "NUL.csv", "ø" * 300]
)
def test_a_name_leads_nowhere(tmp_path, name):
    (folder := tmp_path / "a" / "tab").mkdir(parents=True)
    file = drops.stored("weather", sent(**{name: "x"}), folder)["weather.file"]
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [file]
    assert file.resolve().parent.parent == folder.resolve()


def test_too_much_is_refused_before_it_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(drops, "MOST_BYTES", 3)
    with pytest.raises(twin.InputError, match="a.csv is over the page's limit"):
        drops.stored("prices", sent(**{"a.csv": "1234"}), tmp_path)
    assert not list(tmp_path.iterdir())


def test_dropped_sessions_name_only_the_pack_files_that_came_with_them(ordinary, tmp_path):
    case, head = twin.load_case(ordinary()), "vehicle,arrival,departure,arrival_soc,pack\n"
    (elsewhere := tmp_path / "mine.toml").write_text("capacity_kwh = 50")
    files = {"s.csv": f"{head}a,08:00,18:00,0.4,{elsewhere}\n"}
    with pytest.raises(twin.InputError, match="row 2.*pack_files has no such file"):
        twin.check(case.with_values(drops.stored("sessions", sent(**files), tmp_path)))
    keys = drops.stored("sessions", sent(**files, **{"mine.toml": "capacity_kwh = 20"}), tmp_path)
    assert twin.check(case.with_values(keys))["day"]["wanted_kwh"] == pytest.approx(0.5 * 20)


FIRST = dict.fromkeys(controls.IDS, "") | {"snow": 0, "scale": 100, "battery_kwh": None, "battery_kw": None}


def moved(case, **values):
    return case.with_values(controls.changed_keys(case, FIRST, FIRST | values))


def test_the_controls_offer_all_that_there_is():
    assert set(controls.CHOICES["scheme"]) == set(SCHEMES) == set(SCHEME_NAMES.rstrip(".").split(", "))
    assert set(controls.CHOICES["dispatch"]) == set(DISPATCHES)
    assert set(controls.CHOICES["pack"]) == {"", *vehicles.names()}
    case = twin.load_case()
    for name, choices in controls.CHOICES.items():
        assert all(moved(case, **{name: choice}) != case for choice in choices if choice)


def test_each_control_sets_its_key():
    rough = twin.load_case("rough-day")
    assert controls.changed_keys(rough, FIRST, FIRST) == {}
    faults = {
        "broken": "a.b",
        "broken_at": "9:00",
        "cut": True,
        "cut_from": "01:00",
        "cut_to": "02:00",
        "cut_kw": 4,
    }
    case = moved(rough, snow=30, scale=150, sun="0.5", grid=12, battery_kwh=20, battery_kw=5, **faults)
    assert (case.disruptions.snow_cover, case.fleet.scale, case.weather.clear_sky_fraction) == (0.3, 1.5, 0.5)
    assert (case.site.grid_limit_kw, case.site.battery.capacity_kwh, case.site.battery.power_kw) == (
        12,
        20,
        5,
    )
    assert case.disruptions.heater_fails == rough.disruptions.heater_fails | {"a.b": "09:00"}
    *own, added = case.disruptions.grid_cuts
    assert (tuple(own), str(added), added.limit_kw) == (rough.disruptions.grid_cuts, "01:00 to 02:00", 4)
    assert moved(case, battery_kwh=0).site.battery is None


def test_a_message_leads_to_the_control_that_it_asks_for():
    case = twin.load_case()
    with pytest.raises(twin.InputError) as refusal:
        moved(case, date="2023-01-07", battery_kwh=20)
    said = controls.whereabouts(str(refusal.value))
    assert said == "On this page, site.battery.power_kw is “Its power”, under Site."
    panels = controls.panels(case, {"date": "2023-01-06"})
    for place in controls._PLACES.values():
        label, heading = place.removeprefix("“").split("”, under ")
        assert f">{label}" in "".join(map(str, panels[heading]))


def test_the_chosen_vehicle_replaces_those_of_the_sessions():
    # By hand: the 18 stays lack 2.55 + 3 + 3 of SoC: cars, vans and buses.
    wanted_kwh = twin.check(moved(twin.load_case("real-depot"), pack="van"))["day"]["wanted_kwh"]
    assert wanted_kwh == pytest.approx(8.55 * vehicles.library_pack("van").capacity_kwh)


def test_a_choice_is_never_a_path():
    with pytest.raises(twin.InputError, match="not among the page's choices"):
        moved(twin.load_case(), pack="../mine.toml")


def test_a_good_change_supersedes_a_run_and_a_bad_one_does_not(ordinary, monkeypatch):
    news, started, ended, go_on = queue.Queue(), queue.Queue(), queue.Queue(), threading.Event()

    def run(case, progress, preview):
        progress("the day is built")
        started.put(case.site.grid_limit_kw)
        try:
            go_on.wait()
            progress("still at it")
            return case.site.grid_limit_kw
        finally:
            ended.put(sys.exc_info()[0] is not None)

    def next_of(name):
        return next(one[name] for one in iter(lambda: news.get(timeout=60), None) if one.get(name))

    monkeypatch.setattr(twin, "run", run)
    runs = Runs(twin.load_case(ordinary()), lambda **one: news.put(one))
    try:
        for kw in (10, 20):
            runs.ask({"site.grid_limit_kw": kw})
            assert started.get(timeout=60) == kw
        runs.ask({"site.grid_limit_kw": -1})
        assert "site.grid_limit_kw" in next_of("problem")
    finally:
        go_on.set()
    assert next_of("answer").day == 20
    assert sorted(ended.get(timeout=60) for _ in range(2)) == [False, True]


def test_the_command_refuses_what_it_cannot_serve(tcsc, ordinary, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, _, error = tcsc("serve", ordinary(), "--port", port := taken.getsockname()[1])
    assert code == 2 and f"Port {port} cannot be used" in error
    code, _, error = tcsc("serve", ordinary(), "--set", "day.date=2024-06-01")
    assert code == 2 and "weather.csv" in error
    monkeypatch.setitem(sys.modules, "shiny", None)
    code, _, error = tcsc("serve")
    assert code == 2 and 'pip install "tcsc-twin[web]"' in error
