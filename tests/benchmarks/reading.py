"""Time the weather reader on 5-minute rows, for one year and for ten.

Run `python tests/benchmarks/reading.py`.
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from scenarios.readers.source import Source
from scenarios.readers.weather import read_weather

ZONE = ZoneInfo("Europe/Oslo")


def write_files(folder, years):
    times = pd.date_range("2010-01-01", periods=years * 365 * 288, freq="5min", tz="UTC")
    dice = np.random.default_rng(1)
    values = {
        "air_c": dice.normal(-5, 8, len(times)).round(2),
        "ghi_w_per_m2": dice.uniform(0, 900, len(times)).round(1),
        "wind_m_per_s": dice.uniform(0, 15, len(times)).round(1),
    }
    wall = times.tz_convert(ZONE).tz_localize(None)
    parts = {name: getattr(times, name) for name in ("year", "month", "day", "hour", "minute")}
    paths = [Path(folder) / f"{name}.csv" for name in ("iso-offsets", "wall-clock-decimal-commas", "nsrdb")]
    pd.DataFrame({"time": times.tz_convert(ZONE), **values}).to_csv(paths[0], index=False)
    pd.DataFrame({"time": wall.strftime("%d.%m.%Y %H:%M"), **values}).to_csv(
        paths[1], index=False, sep=";", decimal=","
    )
    paths[2].write_text("Source,Time Zone\nNSRDB,0\n" + pd.DataFrame(parts | values).to_csv(index=False))
    return paths


def measure(path):
    start = time.process_time()
    rows = len(read_weather(Source(file=path), ZONE).series["air_c"].values)
    return rows, time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main():
    print(f"{'layout':28}{'rows':>10}{'file MB':>9}{'CPU s':>7}{'peak MB':>9}")
    fresh = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)  # so each peak is its own
    with fresh, tempfile.TemporaryDirectory() as folder:
        for years in (1, 10):
            for path in fresh.submit(write_files, folder, years).result():
                rows, cpu_s, peak_mb = fresh.submit(measure, path).result()
                print(f"{path.stem:28}{rows:10,}{path.stat().st_size / 1e6:9.1f}{cpu_s:7.2f}{peak_mb:9.0f}")


if __name__ == "__main__":
    main()
