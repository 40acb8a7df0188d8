"""What each figure shows, read back from its artists."""

import io
import subprocess
import sys
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.dates import num2date
from matplotlib.text import Text

import plots
from plots import palette
from plots.clock import Clock
from plots.figures.labels import plain
from plots.report import draw
from tests.depth import thorough
from tests.plots.results import NAMES, day, drawn, study


def assert_legible(ax, monkeypatch):
    """Every text that is drawn lies inside the figure, and touches no other."""
    boxes, original = {}, Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text().strip():
            boxes[text] = text.get_window_extent(renderer).padded(-1)

    with monkeypatch.context() as patch:
        patch.setattr(Text, "draw", record)
        FigureCanvasAgg(ax.figure).draw()
    assert boxes
    sheet = ax.figure.bbox
    assert [
        text for text, box in boxes.items() if not (sheet.contains(*box.p0) and sheet.contains(*box.p1))
    ] == []
    assert [pair for pair in combinations(boxes, 2) if boxes[pair[0]].overlaps(boxes[pair[1]])] == []


def texts(ax):
    return [text.get_text() for text in ax.texts]


def filled(ax, colour):
    (shapes,) = [one for one in ax.collections if colour.lower() in map(to_hex, one.get_facecolor())]
    return [path.vertices for path in shapes.get_paths()]


@pytest.mark.parametrize(
    ("name", "figures"),
    [
        ("cold snap", "station weather fleet energy cost risk vehicle limits"),
        ("no vehicles", "fleet energy vehicle"),
        ("no pv, negative prices", "station energy"),
        ("clocks go back", "station"),
        ("nobody comes", "fleet vehicle"),
        ("one step", "fleet"),
        ("odd names", "fleet vehicle"),
    ],
)
@thorough
def test_labels_never_collide_on_odd_days(name, figures, monkeypatch):
    for figure in figures.split():
        assert_legible(drawn(figure, day(name)), monkeypatch)


@pytest.mark.parametrize(
    ("kind", "figure"),
    [
        ("compare", "compare"),
        ("compare", "schemes"),
        ("sweep", "sweep"),
        ("season", "season"),
        ("season", "slopes"),
    ],
)
@thorough
def test_labels_never_collide_in_studies_with_failed_runs(kind, figure, monkeypatch):
    assert_legible(drawn(figure, study(kind)), monkeypatch)


@pytest.mark.parametrize("copies", [30, 100])
def test_a_large_fleet_is_legible_and_has_a_bar_for_each_stay(copies, monkeypatch):
    summary, tables = day("mild")
    many = {
        name: pd.concat(tables[name].assign(vehicle=tables[name]["vehicle"] + f"-{n}") for n in range(copies))
        for name in ("vehicles", "stays")
    }
    ax = drawn("fleet", (summary, many))
    assert len(filled(ax, palette.IDLE)) == 2 * copies
    assert_legible(ax, monkeypatch)


def test_the_fleet_shows_a_cabin_and_tells_a_trickle_from_full_heating():
    summary, tables = day("mild")
    stay, vehicles = tables["stays"].iloc[0], tables["vehicles"].assign(heat_kw=0.0, cabin_kw=0.0)
    rows = vehicles.index[(vehicles["vehicle"] == stay["vehicle"]) & (vehicles["on_site"] == 1)]
    vehicles.loc[rows[:4], "heat_kw"] = [3, 0.1, 0.1, 0.1]
    vehicles.loc[rows[-2:], "cabin_kw"] = 2
    ax = drawn("fleet", (summary, tables | {"vehicles": vehicles}))
    bars = [filled(ax, colour) for colour in (palette.HEAT, palette.pale(palette.HEAT), palette.CABIN)]
    assert [24 * np.ptp(bar[:, 0]) for (bar,) in bars] == pytest.approx([0.5, 1.5, 1])


def test_a_large_sweep_says_how_many_lines_it_shows(monkeypatch):
    summary, tables = study("sweep")
    rows = tables["sweep"].drop(columns="fleet.pack").iloc[[0] * 132].reset_index(drop=True)
    keys = pd.MultiIndex.from_product([range(12), range(11)], names=["fleet.count", "site.chargers"])
    ax = drawn("sweep", (summary, {"sweep": keys.to_frame(index=False).join(rows)}))
    assert ax.get_title("left") == "What changes with fleet.count (8 of 11 lines)"
    assert_legible(ax, monkeypatch)


def test_the_charging_area_is_the_energy_charged():
    summary, _ = result = day("mild")
    (outline,) = filled(drawn("station", result).figure.axes[1], palette.CHARGE)
    hours, kw = (outline[:, 0] - outline[0, 0]) * 24, outline[:, 1]
    assert abs(np.trapezoid(kw, hours)) == pytest.approx(summary["realized"]["charge_kwh"])


def test_the_queue_runs_from_arrival_to_plugging_in():
    _, tables = result = day("cold snap")
    stay = tables["stays"].sort_values("arrival").iloc[1]
    (bar,) = filled(drawn("fleet", result), palette.QUEUE)
    until = stay["departure"] if pd.isna(stay["plug_in"]) else stay["plug_in"]
    for x, time in ((bar[:, 0].min(), stay["arrival"]), (bar[:, 0].max(), until)):
        assert abs((num2date(x) - time).total_seconds()) < 1


def test_energy_flow_by_hand():
    # Half-hour steps: 15 kWh from the grid and 5 of 8 from PV, for 16 of charging (14 stored) and 4 of heat.
    station = pd.DataFrame(
        {"load_kw": [20, 20], "grid_kw": [20, 10], "pv_used_kw": [0, 10], "pv_available_kw": [0, 16]}
    )
    stays = pd.DataFrame({"stored_kwh": [9, 5], "charge_kwh": [10, 6], "heat_kwh": [1, 3]})
    assert texts(drawn("energy", ({}, {"station": station, "stays": stays}))) == [
        *("Grid\n15.0 kWh, 75%", "PV used\n5.0 kWh, 25%", "Stored\n14.0 kWh, 70%"),
        *("Charging losses\n2.0 kWh, 10%", "Heating\n4.0 kWh, 20%", "Station\n20.0 kWh"),
        "Another 3.0 kWh of PV was curtailed.",
    ]


def test_the_cost_waterfall_by_hand():
    audit = pd.DataFrame(
        {"kind": "cost split", "cause": ["sun", "fleet", "dispatch"], "size": [3, -5, -1e-9]}
    )
    ax = drawn("cost", ({}, {"audit": audit}))
    assert [(bar.get_x(), round(bar.get_width())) for bar in ax.patches] == [
        (0, 3),
        (3, -5),
        (0, -2),
    ]
    assert texts(ax) == ["+3.00", "−5.00", "−2.00"]


def test_unmet_energy_stands_beside_cost_and_a_short_run_is_hatched():
    unmet, cost, *_ = drawn("compare", study("compare")).figure.axes
    assert (unmet.get_xlabel(), cost.get_xlabel()) == ("Unmet energy (kWh)", "Unit cost (USD/kWh)")
    names = [label.get_text() for label in unmet.get_yticklabels()]
    assert [names[round(bar.get_center()[1])] for bar in cost.patches if bar.get_hatch()] == [
        "no-heat, open-loop"
    ]
    assert texts(cost)[names.index("broken, open-loop")] == "run failed"


def test_the_default_vehicle_is_the_worst_and_a_wrong_name_is_refused():
    _, tables = result = day("cold snap")
    worst = tables["stays"].loc[tables["stays"]["unmet_kwh"].idxmax()]
    title = drawn("vehicle", result).get_title("left")
    assert title == f"{worst['vehicle']} left {worst['unmet_kwh']:.1f} kWh short"
    with pytest.raises(ValueError, match="No vehicle is named 'ev22'. The nearest names: ev2, ev1"):
        drawn("vehicle", result, vehicle="ev22")


def test_an_unknown_figure_lists_the_known():
    with pytest.raises(ValueError, match="No figure is named 'pie'. The figures are station, weather, fleet"):
        draw("pie", *day("mild"))
    with pytest.raises(ValueError, match="give it samples"):
        draw("risk", *day("mild"))


def test_names_stay_text():
    labels = drawn("fleet", day("odd names")).get_yticklabels()
    assert set(NAMES[1:6]) < {label.get_text() for label in labels}
    assert not any(label.get_parse_math() for label in labels)
    assert plain("a-long-name-of-van-17", 12) == "a-lon…an-17"
    assert plain("电1") != plain("车1")


def test_ticks_follow_the_wall_clock_through_a_change_of_clocks():
    clock = Clock.of(pd.Series(pd.date_range("2023-03-12", periods=5, freq="h", tz="America/New_York")))
    places, labels = clock.ticks()
    assert labels == ["00:00", "01:00", "03:00", "04:00", "05:00", "06:00"]
    assert np.diff(places) * 24 == pytest.approx(1)


def test_a_notebook_figure_belongs_to_pyplot_saves_and_changes_no_setting():
    with matplotlib.rc_context():
        pyplot.switch_backend("agg")
        before = dict(matplotlib.rcParams)
        ax = plots.plot_limits(day("mild")[1]["limits"])
        assert dict(matplotlib.rcParams) == before
        assert pyplot.gcf() is ax.figure
        for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
            ax.figure.savefig(file := io.BytesIO(), format=suffix)
            assert file.getvalue().startswith(start)
        pyplot.close(ax.figure)


def test_panels_stay_inside_the_place_of_a_given_axes():
    figure = matplotlib.figure.Figure((11, 5))
    for ax in (figure.add_subplot(1, 2, 2), figure.add_axes((0.1, 0.1, 0.3, 0.6))):
        place, others = ax.get_position().padded(1e-9), len(figure.axes)
        assert plots.plot_station(day("mild")[1]["station"], ax) is ax
        boxes = [panel.get_position() for panel in (ax, *figure.axes[others:])]
        assert [place.contains(*box.p0) and place.contains(*box.p1) for box in boxes] == [True] * 3
    assert tuple(figure.get_size_inches()) == (11, 5)


def test_asking_for_file_names_loads_no_heavy_library():
    code = "import sys, plots.report; sys.exit('matplotlib' in sys.modules or 'pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
