"""Time the twin's replay of a given plan beside ACN-Sim's uncontrolled run of the same 50 sessions.

Run `pip install ".[peers]"`, then `python -m tests.benchmarks.replay`.
"""

import statistics
import time
import warnings

import twin
from scenarios.day import build_day
from twin.dispatch.open_loop import OpenLoop
from twin.station.simulation import simulate

ROUNDS = 40
VOLTS = 240


def acn_sim(schedule):
    """Return a simulator that is ready to run: linear batteries, no temperature, one limit on the site."""
    from acnportal import acnsim, algorithms

    problem = schedule.problem
    names = [vehicle.id for vehicle in problem.vehicles]
    network = acnsim.sites.simple_acn(names, voltage=VOLTS, aggregate_cap=7.7 * len(names))
    events = []
    for car in problem.vehicles:
        battery = acnsim.Battery(car.capacity_kwh, car.arrival_soc * car.capacity_kwh, car.max_power_kw)
        ev = acnsim.EV(car.arrival_step, car.departure_step, car.wanted_kwh, car.id, car.id, battery)
        events.append(acnsim.PluginEvent(car.arrival_step, ev))
    scheduler = algorithms.UncontrolledCharging()
    return acnsim.Simulator(
        network, scheduler, acnsim.EventQueue(events), problem.start, period=15, verbose=False
    )


def milliseconds(work):
    started = time.perf_counter()
    work()
    return (time.perf_counter() - started) * 1000


def main():
    warnings.simplefilter("ignore")  # acnportal's deprecations
    case = twin.load_case(None, {"fleet.count": 50, "site.grid_limit_kw": 175, "site.pv_peak_kw": 150})
    day, schedule = build_day(case), twin.plan(case)
    ours, theirs = [], []
    for _ in range(ROUNDS):  # in turns, so that both meet the same load on the machine
        ours.append(
            milliseconds(
                lambda: simulate(day.outlook, day.reality, OpenLoop(schedule.problem, schedule.plan))
            )
        )
        theirs.append(milliseconds(acn_sim(schedule).run))
    print(f"| simulator | median of {ROUNDS}, ms |\n|---|---|")
    print(f"| tcsc-twin | {statistics.median(ours):.0f} |\n| ACN-Sim | {statistics.median(theirs):.0f} |")


if __name__ == "__main__":
    main()
