import json
from dataclasses import fields, replace
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from scenarios.errors import InputError
from scenarios.model import problem_file
from scenarios.model.problem_file import problem_json, read_problem
from tests.solvers.problems import FEATURES, plain_problem, small_problem, vehicle


@pytest.fixture
def path(tmp_path):
    return tmp_path / "problem.json"


def refusal(path, content):
    path.write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    with pytest.raises(InputError) as caught:
        read_problem(path)
    assert str(caught.value).startswith(f"{path}: ")
    return str(caught.value)


def document():
    return json.loads(problem_json(plain_problem(vehicle())))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_problem_comes_back_with_the_same_numbers(path, encoding):
    problem = small_problem(3, (*FEATURES, "priced-floor"))
    problem = replace(
        problem,
        start=datetime(2026, 11, 1, 1, 30, fold=1, tzinfo=ZoneInfo("America/New_York")),
        vehicles=(problem.vehicles[0].model_copy(update={"id": '=Škoda "007"'}), problem.vehicles[1]),
    )
    path.write_text(problem_json(problem), encoding=encoding, newline="\r\n")
    back = read_problem(path)
    for field in fields(problem):
        assert np.array_equal(getattr(back, field.name), getattr(problem, field.name)), field.name
    assert (back.start.isoformat(), back.start.tzinfo.key) == (
        "2026-11-01T01:30:00-05:00",
        "America/New_York",
    )


def test_optional_keys_are_written_only_when_they_say_something():
    written = document()
    assert not {"margin_c", "excursion_penalty_per_k_h", "timezone"} & set(written)
    assert written["grid_limit_kw"] == 50


def test_a_step_may_be_written_with_a_point(path):
    written = document()
    written["vehicles"][0]["departure_step"] = 3.0
    path.write_text(json.dumps(written))
    assert read_problem(path).vehicles[0].departure_step == 3


def test_a_start_with_no_offset_is_on_the_named_clock(path):
    path.write_text(json.dumps(document() | {"start": "2026-01-15T07:00", "timezone": "Europe/Oslo"}))
    assert read_problem(path).start.isoformat() == "2026-01-15T07:00:00+01:00"


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "line 1, column 1 is not JSON"),
        (b'{"format": "tcsc-problem",\n "version": 1,}', "line 2, column"),
        (b'{"id": "caf\xe9"}', "save it as UTF-8"),
        (b"[]", "is not a problem"),
        (b'{"step_h": 1, "step_h": 2}', "key 'step_h' is given twice"),
        (b"[" * 200_000, "nested too deeply"),
        (b"9" * 5000, "number"),
    ],
    ids=range(7),
)
def test_a_file_that_is_no_problem_is_refused(path, content, words):
    assert words in refusal(path, content)


def test_a_missing_file_and_a_folder_are_refused(path):
    for place in (path, path.parent):
        with pytest.raises(InputError, match="cannot be read"):
            read_problem(place)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"version": 2}, "upgrade tcsc-twin"),
        ({"version": "1"}, 'version is "1"'),
        ({"margin": 1}, "margin is not a known key: did you mean margin_c?"),
        ({"step_h": True}, "step_h is true"),
        ({"step_h": "0.25"}, 'step_h is "0.25"'),
        ({"step_h": 0}, "step_h is 0.0"),
        ({"step_h": 2}, "use steps under 65.5 minutes"),
        ({"physics": "euler"}, 'physics is "euler"'),
        ({"start": "15/01/2026"}, "write it as 2026-01-15T07"),
        ({"start": "2026-01-15T07:00"}, "add its UTC offset"),
        ({"start": "9999-12-31T23:30-05:00"}, "start is"),
        ({"start": "0001-01-01T00:00+05:00", "timezone": "UTC"}, "start is"),
        ({"timezone": "Boston"}, "use a name such as America/New_York"),
        ({"grid_limit_kw": -1}, "grid_limit_kw[0] is -1"),
        ({"grid_limit_kw": [1, 2]}, "the problem has 4 steps"),
        ({"unmet_penalty_per_kwh": 0}, "nothing would be charged"),
        ({"price_per_kwh": [1, float("nan"), 1, 1]}, "price_per_kwh[1] is NaN"),
        ({"price_per_kwh": [1, 1, 1]}, "scenarios[0].air_c has 4 values, where price_per_kwh has 3"),
        ({"scenarios": []}, "a step and a scenario at least"),
        ({"scenarios": [{"probability": 0.5, "air_c": [0] * 4, "pv_kw": [0] * 4}]}, "sum to 0.5"),
        ({"scenarios": [{"probability": 1, "air_c": [270] * 4, "pv_kw": [0] * 4}]}, "not kelvin"),
    ],
)
def test_a_bad_key_is_named_with_its_value(path, changes, words):
    assert words in refusal(path, document() | changes)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"arrival_soc": 35}, "vehicles[0].arrival_soc is 35"),
        ({"departure_step": 5}, "at most the problem's 4 steps"),
        ({"arrival_c": [1, 2]}, "arrival_c has 2 values"),
        ({"arrival_c": 283}, "not kelvin"),
        ({"min_c": 40}, "min_c 40.0 must be below max_c"),
        ({"heater_base_kw": 3000}, "heater_base_kw"),
        ({"capacity_kwh": 1e30}, "capacity_kwh"),
        ({"id": ""}, "id"),
    ],
)
def test_a_bad_vehicle_is_named_with_its_value(path, changes, words):
    bad = document()
    bad["vehicles"][0] |= changes
    assert words in refusal(path, bad)


def test_all_faults_come_in_one_message_of_bounded_length(path):
    bad = document() | {"step_h": None}
    del bad["vehicles"][0]["max_c"]
    message = refusal(path, bad)
    assert "step_h is null" in message
    assert "vehicles[0] lacks max_c" in message
    assert refusal(path, document() | {"price_per_kwh": ["x"] * 500}).endswith("and 480 more")


def test_two_stays_cannot_share_an_id():
    with pytest.raises(InputError, match="'a' appears 2 times"):
        plain_problem(vehicle(), vehicle())


def test_a_file_past_the_size_limit_is_refused(path, monkeypatch):
    monkeypatch.setattr(problem_file, "_MOST_BYTES", 10**6)
    assert "limit of 1 MB" in refusal(path, b" " * (10**6 + 1))


@pytest.mark.parametrize(
    ("vehicles", "steps", "scenarios", "words"),
    [
        (20_001, 1, 1, "20,001 vehicles"),
        (1, 10_001, 1, "10,001 steps"),
        (1, 1, 10_001, "10,001 scenarios"),
        (2_000, 2_880, 1, "vehicles × steps"),
    ],
)
def test_a_problem_past_a_size_limit_is_refused(vehicles, steps, scenarios, words):
    with pytest.raises(InputError, match=words):
        plain_problem(*[vehicle()] * vehicles, steps=steps, air_c=np.zeros((scenarios, steps)))
