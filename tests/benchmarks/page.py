"""Time the what-if page in chromium, for docs/internals/speed.md: python -m tests.benchmarks.page"""

import shutil
import subprocess
import sys

from playwright.sync_api import sync_playwright

from tests.benchmarks.tables import print_table

CHANGES = {
    "5 K colder than forecast": {"surprise": -5},
    "a day 8 K colder": {"shift": -8},
    "another date": {"date": "2023-02-04"},
    "snow on the panels": {"snow": 80},
    "a connection of 25 kW": {"grid": 25},
    "of 18 kW, which is too small": {"grid": 18},
    "a battery": {"battery_kwh": 50, "battery_kw": 25},
    "half as many vehicles again": {"scale": 150},
    "vans": {"pack": "van"},
    "cars with NMC packs": {"pack": "nmc-car"},
    "transit buses, far too many": {"pack": "transit-bus"},
    "thermostats": {"heater": "setpoint"},
    "a failed heater": {"broken": "ev1"},
    "`smart-heat`": {"scheme": "smart-heat"},
    "`instant-heat`": {"scheme": "instant-heat"},
    "`track`": {"dispatch": "track"},
    "`replan`": {"dispatch": "replan"},
}
TIMED = """async (values) => {
  const until = (holds) => new Promise((go) => {
    const watch = setInterval(() => holds() && (clearInterval(watch), go()), 20);
  });
  const [started, runs, old] = [performance.now(), $("#runs").text(), stay.data];
  for (const [id, value] of Object.entries(values)) {
    $("#" + id).data("ionRangeSlider")?.update({ from: value });
    const input = Object.assign(document.getElementById(id), { value });
    input.dispatchEvent(new Event("change", { bubbles: true }));
  }
  await until(() => $("#runs").text() != runs && stay.data != old);
  await new Promise(requestAnimationFrame);
  const first = { ms: performance.now() - started, cost: $(".tiles > div:contains(Cost) b").text() };
  await until(() => !pin.disabled);
  return [first, { ms: performance.now() - started, cost: $(".tiles > div:contains(Cost) b").text() }];
}"""


def rows(browser, address):
    for name, values in CHANGES.items():
        page = browser.new_page(viewport={"width": 1400, "height": 900})
        page.goto(address)
        page.wait_for_function("() => !pin.disabled", timeout=300_000, polling=200)
        first, done = page.evaluate(TIMED, values)
        page.close()
        yield {
            "change": name,
            "first answer, s": f"{first['ms'] / 1000:.1f}",
            "done, s": f"{done['ms'] / 1000:.1f}",
            "first cost": first["cost"],
            "final cost": done["cost"],
        }


if __name__ == "__main__":
    command = [sys.executable, "-m", "twin", "serve", "--port", "0", "--no-open"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as driver:
        try:
            chromium = driver.chromium.launch(executable_path=shutil.which("chromium"))
            print_table(rows(chromium, server.stdout.readline().split()[4]))
        finally:
            server.terminate()
