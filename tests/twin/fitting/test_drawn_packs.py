"""A pack file's intervals, and the packs that the risk draws from them."""

import numpy as np
import pytest

import twin
from scenarios.day import build_day
from tests.depth import thorough
from twin.audit.risk import with_drawn_packs

CAPACITY, LOSS = "heat_capacity_kwh_per_k", "loss_kw_per_k"
FIGURES = f'pack = "van"\n{CAPACITY} = 0.1\n{LOSS} = 0.01\n'
INTERVALS = f"[intervals]\n{CAPACITY} = [0.05, 0.2]\n{LOSS} = [0.005, 0.02]\n"
TIED = f'correlations = [["{LOSS}", "{CAPACITY}", 0.995]]\n'


@pytest.fixture
def case(ordinary):
    folder = ordinary(("a,08:00,12:00,0.3,-12", "b,09:10,20:00,0.5,8"))

    def load(text=FIGURES + INTERVALS, key="fleet.pack", encoding="utf-8", **values):
        (folder / "ours.toml").write_bytes(text.encode(encoding))
        return twin.load_case(folder, {key: str(folder / "ours.toml")} | values)

    return load


def drawn(case, count=1000):
    day = build_day(case)
    days, said = with_drawn_packs(case, day.outlook, [day.reality] * count, case.disruptions.real_pack)
    return [one.faults.packs for one in days], said.get("drawn_packs")


def test_draws_fill_the_intervals_and_keep_a_tied_ratio(case):
    """By hand: a factor of 2 each way, and of 2 ** sqrt(2 x 0.005) = 1.07 for the ratio."""
    packs, _ = drawn(case(FIGURES + INTERVALS + TIED))
    capacity, loss = np.array([[getattr(one["a"], key) for one in packs] for key in (CAPACITY, LOSS)])
    assert np.quantile(capacity, [0.025, 0.5, 0.975]) == pytest.approx([0.05, 0.1, 0.2], rel=0.15)
    assert np.quantile(capacity / loss, [0.025, 0.975]) == pytest.approx([10 / 1.07, 10.7], rel=0.02)
    assert all(one["a"] == one["b"] for one in packs)


def test_draws_follow_the_seed(case):
    assert drawn(case(), 3) == drawn(case(), 3) != drawn(case(**{"forecast.seed": 2}), 3)


@pytest.mark.parametrize("table", ["fleet", "disruptions.real_pack"])
def test_a_figure_that_the_case_sets_is_not_drawn(case, table):
    packs, keys = drawn(case(**{f"{table}.{LOSS}": 0.03}), 3)
    assert keys == {"ours.toml": [CAPACITY]} and {one["a"].loss_kw_per_k for one in packs} == {0.03}


def test_a_real_pack_has_its_own_intervals(case):
    assert drawn(case(key="disruptions.real_pack.pack"), 1)[1] == {"ours.toml": [CAPACITY, LOSS]}
    assert drawn(case(**{"disruptions.real_pack.pack": "van"}), 1)[1] is None


@thorough
def test_the_risk_says_what_was_drawn_and_nothing_else_changes(case):
    sure, unsure = (
        twin.run(case(text), scheme="instant-heat", samples=4, jobs=1)
        for text in (FIGURES, FIGURES + INTERVALS)
    )
    assert sure.summary["realized"] == unsure.summary["realized"]
    assert sure.risk["mean_air_c"].equals(unsure.risk["mean_air_c"])
    assert not sure.risk["cost"].equals(unsure.risk["cost"])
    assert "drawn_packs" not in sure.summary["audit"]["risk"]["samples"]
    assert unsure.audit["message"].str.contains("with packs drawn from the intervals of ours.toml").any()


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (f"{LOSS} = [0.02, 0.03]", f"{LOSS} = 0.01 lies outside intervals.{LOSS}"),
        ("los_kw_per_k = [0, 1]", f"Did you mean intervals.{LOSS}"),
        (f"{LOSS} = 0.1", "it must be a list"),
        ("charge_curve_c = [5, 7]", "two factors around 1"),
        (f"{LOSS} = [0, 1]\n{TIED}", "name two keys that have intervals"),
    ],
)
def test_wrong_intervals_are_refused(case, lines, message):
    with pytest.raises(twin.InputError, match=f"ours.toml.*{message}"):
        build_day(case(f"{FIGURES}[intervals]\n{lines}"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_pack_file_saved_on_windows(case, encoding):
    text = f"# at 0 °C\n{FIGURES}{INTERVALS}"
    assert drawn(case(text), 2) == drawn(case(text.replace("\n", "\r\n"), encoding=encoding), 2)


def test_a_pack_is_named_in_any_letter_case(case, tmp_path):
    case(FIGURES.replace("van", "VAN"))
    folder = tmp_path / "case"
    rows = (
        "vehicle,pack,arrival,departure,arrival_soc\na,OURS.Toml,8:00,9:00,0.3\nb,School-Bus,8:00,9:00,0.3\n"
    )
    (folder / "sessions.csv").write_text(rows + "c,,8:00,9:00,0.3\n")
    stays = build_day(twin.load_case(folder, {"fleet.pack": str(folder / "Ours.toml")})).reality.stays
    assert [stay.pack.heat_capacity_kwh_per_k for stay in stays] == [0.1, 0.39, 0.1]
