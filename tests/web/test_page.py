"""The what-if page in chromium, against `tcsc serve`."""

import json
import zipfile
from contextlib import contextmanager

import pytest

from tests.depth import thorough

PATIENCE_MS = 240_000  # a new machine compiles first; no test times the page
ODD_NAME = "<b>a</b> & 'co'"


class Tab:
    def __init__(self, page):
        from playwright.sync_api import expect

        self.page, self._expect = page, expect

    def shows(self, selector, text):
        self._expect(self.page.locator(selector)).to_contain_text(text, timeout=PATIENCE_MS)

    def settles(self, change):
        """Wait until the run with this change is whole."""
        self._expect(self.page.locator("#runs p").first).to_have_text(
            f"This run: {change}.", timeout=PATIENCE_MS
        )
        self._expect(self.page.locator("#pin")).to_be_enabled(timeout=PATIENCE_MS)

    def slide(self, name, fraction):
        """Click so far along a slider, and return its value."""
        line = self.page.locator(f".shiny-input-container:has(#{name}) .irs-line")
        before = self.page.input_value(f"#{name}")
        line.click(position={"x": fraction * line.bounding_box()["width"], "y": 1}, force=True)
        self._expect(self.page.locator(f"#{name}")).not_to_have_value(before, timeout=PATIENCE_MS)
        return float(self.page.input_value(f"#{name}"))

    def unfold(self, *panels):
        for panel in panels:
            self.page.get_by_role("button", name=panel, exact=True).click()

    def drop(self, kind, name, text):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        self.page.set_input_files(f"[data-drop={kind}]", file)

    def download(self, name):
        with self.page.expect_download() as coming:
            self.page.click(f"#get_{name}")
        return coming.value.path()

    def figure(self, label):
        return float(self.page.locator("#bill tr", has_text=label).first.locator("td").first.inner_text())

    def chart(self, name, part):
        return self.page.evaluate(f"document.getElementById('{name}').{part}")


@contextmanager
def tab_at(browser, address, width=1400):
    """A tab must write nothing to its console, and ask nobody else for anything."""
    page, heard = browser.new_page(viewport={"width": width, "height": 900}), []
    page.set_default_timeout(PATIENCE_MS)
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: heard.append(str(what)))
    page.on("request", lambda one: one.url.startswith((address, "data:", "blob:")) or heard.append(one.url))
    try:
        page.goto(address)
        tab = Tab(page)
        tab.settles("the case as it is")
        yield tab
    finally:
        page.close()
    assert heard == []


def rerun(tab, tcsc, folder):
    with zipfile.ZipFile(tab.download("case")) as packed:
        packed.extractall(folder)
    code, out, _ = tcsc("run", folder / "what-if", "--json", "--no-report")
    assert code == 0
    summary = json.loads(out)
    for label, key, rounding in (
        ("Cost", "cost", 0.005),
        ("Unmet", "unmet_kwh", 0.05),
        ("Peak", "peak_grid_kw", 0.05),
    ):
        assert summary["realized"][key] == pytest.approx(tab.figure(label), abs=rounding + 1e-9)
    return summary


def test_a_control_a_file_and_a_download(browser, serve, ordinary, tcsc, tmp_path):
    with serve(ordinary()) as address, tab_at(browser, address) as tab:
        tab.shows(".verdict", "PASS")
        tab.page.click("#pin")
        colder_k = tab.slide("surprise", 0.2)  # fixed heater powers cannot make up for some 12 K
        tab.settles(change := f"weather.surprise_c = {colder_k:g}")
        tab.shows(".verdict", "FAIL")
        tab.shows("#runs", "Pinned (PASS)")
        assert set(tab.chart("station", "data.find(one => one.name == 'Air').y")) == {-5 + colder_k}

        tab.drop("sessions", "bad.csv", "a;b\n1;2\n")
        (tmp_path / "bad.csv").write_text("a;b\n1;2\n")
        tab.shows(".verdict", "FAIL")
        tab.shows("#problem", tcsc("check", ordinary(), "--set", "fleet.file=bad.csv")[2])

        tab.drop(
            "sessions", "<i>.csv", f"vehicle,arrival,departure,arrival_soc\n{ODD_NAME},09:00,19:00,0.6\n"
        )
        tab.settles(f"{change}, fleet.file = _i_.csv")
        tab.shows("#headline", "1 vehicle in air")
        tab.shows("#files", "arrival_soc: from 'arrival_soc'")
        tab.shows("#vehicle", ODD_NAME)
        assert not tab.page.inner_text("#problem") and not tab.page.locator("#findings b, #vehicle b").count()
        assert rerun(tab, tcsc, tmp_path)["planned"]["vehicles"] == 1


@thorough
def test_two_tabs_faults_zoom_and_the_other_downloads(browser, serve, ordinary, tcsc, tmp_path):
    with (
        serve(ordinary()) as address,
        tab_at(browser, address) as tab,
        tab_at(browser, address, 390) as phone,
    ):
        page, cost = tab.page, phone.figure("Cost")
        tab.unfold("Planning", "Faults")
        page.select_option("#scheme", "tcsc-central")  # long work, which the next change ends
        tab.shows("#status", "Working")
        page.select_option("#scheme", "smart-heat")
        page.select_option("#dispatch", "track")
        page.select_option("#broken", "b")
        tab.settles("run.scheme = smart-heat, run.dispatch = track, disruptions.heater_fails = b at 07:00")
        tab.shows("#vehicle option:checked", "Worst served, b: left")
        summary = rerun(tab, tcsc, tmp_path)
        assert (summary["scheme"], summary["dispatch"]) == ("smart-heat", "track")
        assert "verdict fail" in tab.download("report").read_text(encoding="utf-8")
        assert [one["action"] for one in json.loads(tab.download("profiles").read_bytes())] == [
            "SetChargingProfile"
        ] * 2

        page.select_option("#vehicle", "a")
        page.wait_for_function("() => stay.data.find(one => one.name == 'Charge').y[0] == 30")
        page.locator("#station").scroll_into_view_if_needed()
        box, whole = (
            page.locator("#station .nsewdrag").first.bounding_box(),
            tab.chart("stay", "layout.xaxis.range"),
        )
        page.mouse.move(box["x"] + box["width"] * 0.3, middle := box["y"] + box["height"] / 2)
        tab.shows("#station .hoverlayer", "Grid")
        page.mouse.down()
        page.mouse.move(box["x"] + box["width"] * 0.6, middle, steps=5)
        page.mouse.up()
        page.wait_for_function("whole => String(stay.layout.xaxis.range) != String(whole)", arg=whole)
        assert tab.chart("stay", "layout.xaxis.range") == tab.chart("station", "layout.xaxis.range")

        page.fill("#broken_at", "25:00")
        page.keyboard.press("Enter")
        tab.shows("#problem", "24-hour clock")
        tab.shows("#headline", "smart-heat")

        phone.settles("the case as it is")
        assert phone.figure("Cost") == cost and not phone.page.inner_text("#problem")
        assert phone.page.evaluate("document.documentElement.scrollWidth") <= 390


@thorough
def test_a_dropped_schedule_is_audited_and_goes_with_the_case(browser, serve, ordinary, tcsc, tmp_path):
    with serve(ordinary()) as address, tab_at(browser, address) as tab:
        (tmp_path / "huge.csv").write_bytes(bytes(50_000_001))
        tab.page.set_input_files("[data-drop=prices]", tmp_path / "huge.csv")
        tab.shows("#problem", "huge.csv is over the page's limit of 50 MB")
        tab.drop(
            "prices",
            "flat.csv",
            "time,price_per_kwh\n" + "".join(f"{hour:02}:00,4\n" for hour in range(24)),
        )
        tab.settles("tariff.file = flat.csv")
        tab.drop("schedule", "theirs.csv", "vehicle,time,end,charge_kw\na,08:00,08:15,1\n")
        tab.settles("tariff.file = flat.csv, run.plan_file = theirs.csv")
        tab.shows("#files", "Schedule: theirs.csv")
        assert tab.figure("Cost") == 1.0  # 0.25 kWh at 4, before the sun
        assert rerun(tab, tcsc, tmp_path)["scheme"] == "given"
        tab.page.click("#remove_schedule")
        tab.settles("tariff.file = flat.csv")
        tab.shows(".verdict", "PASS")

        tab.drop("sessions", "bad.csv", "")
        tab.shows("#dropped_sessions", "refused")
        log = "vehicle,arrival,departure,arrival_soc\nold,2020-01-15 09:00,2020-01-15 19:00,0.6\n"
        tab.drop("sessions", "log.csv", log)
        tab.shows(".warning", "fleet.date is “Take the sessions of”, under Clock")
        tab.unfold("Clock")
        tab.page.get_by_label("Take the sessions of").fill("2020-01-15")
        tab.shows("#vehicle", "Worst served, old")
        assert not tab.page.locator(".warning").count()
