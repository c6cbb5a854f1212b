"""rts-gmlc beside its published run of 5 to 18 July, and the time and memory of a year of days.

python -m benchmarks.rts_gmlc [july] [year]
"""

import sys
import time
from dataclasses import replace

import numpy as np
import psutil

import elecmarket_env as em
from elecmarket_env.grid import rts_gmlc
from elecmarket_env.grid.profiles.profile import SERIES
from elecmarket_env.markets.day_ahead.day import Operator, find_day

from .common import print_header, print_machine, print_row

DAYS = 14
PUBLISHED = {"with line limits": (27.01, 21.8), "without": (26.91, "")}  #: M$, and the mean price of a bus
SOLAR_THERMAL = 117  #: the unit's number


def without_solar_thermal(profile: em.Profile) -> em.Profile:
    return replace(profile, capacity=profile.capacity * (profile.units != SOLAR_THERMAL))


def with_cold_starts_and_stops(case: em.Case) -> em.Case:
    """As the script that built the published model: each start and each stop costs a cold start."""
    cold = np.maximum(case.units.startup_cost, case.units.cold_startup_cost)
    plain = {"warm_hours": np.inf, "cold_hours": np.inf, "warm_startup_cost": 0, "cold_startup_cost": 0}
    return replace(case, units=replace(case.units, startup_cost=cold, shutdown_cost=cold, **plain))


def with_all_upward_reserves(profile: em.Profile) -> em.Profile:
    folder = rts_gmlc.find_tables(rts_gmlc.PACKAGE).parent / "timeseries_data_files" / "Reserves"
    files = (folder / f"DAY_AHEAD_regional_{name}.csv" for name in ("Reg_Up", "Flex_Up"))
    more = sum(np.loadtxt(file, delimiter=",", skiprows=1)[:, 3:].ravel() for file in files)
    return replace(profile, reserve=profile.reserve + more)


def stretches(profile: em.Profile, first: int, hours: int) -> em.Profile:
    """A profile whose days are the stretches of so many hours from each midnight."""
    day, hour = np.divmod(np.arange((DAYS + 1) * hours), hours)
    rows = 24 * (first + day) + hour
    series = {name: values[rows] for name in SERIES if (values := getattr(profile, name)) is not None}
    return replace(profile, day=day, hour=hour % 24, time=None, **series)


def july(scenario: em.Scenario, hours: int) -> list[float]:
    """M$ in all and for starts and stops, the mean price, and the mean gap. 4 July only sets the state."""
    profile = stretches(scenario.profile, find_day(scenario, "2020-07-04"), hours)
    operator, state, rows = Operator(em.load_scenario(scenario, profile=profile)), None, []
    for day in range(DAYS + 1):
        schedule = operator.clear(operator.rates, day=day, initial=state)[0].schedule
        fleet = operator.market.system.fleet
        switching = fleet.starting_from(state or fleet.initial).switching_cost(schedule.on)[:24].sum()
        running = (fleet.cost.area(schedule.dispatch) + fleet.fixed_cost * schedule.on)[:24].sum()
        rows.append([(running + switching) / 1e6, switching / 1e6, schedule.lmp[:24].mean(), schedule.gap])
        state = schedule.state_after(24)
    return [*np.sum(rows[1:], axis=0)[:2], *np.mean(rows[1:], axis=0)[2:]]


def compare_july() -> None:
    print_header(
        "5 to 18 July, each row adding to the last", "M$", "starts and stops", "mean LMP", "mean gap"
    )

    def show(label: str, hours: int = 24) -> None:
        cost, switching, price, gap = july(scenario, hours)
        print_row(label, f"{cost:.2f}", f"{switching:.2f}", f"{price:.1f}", f"{gap:.2%}")

    scenario = em.load_scenario("rts-gmlc", carry_over=True, commitment="fast")
    show("rts-gmlc with carry_over")
    scenario = em.load_scenario(scenario, storage=[], profile=without_solar_thermal(scenario.profile))
    show("no battery and no concentrated solar")
    scenario = em.load_scenario(scenario, profile=with_all_upward_reserves(scenario.profile))
    show("regulation and flexibility reserve upward")
    show("24 hours of look-ahead", 48)
    scenario = em.load_scenario(scenario, case=with_cold_starts_and_stops(scenario.layout.given))
    show("each start and stop costs a cold start", 48)
    limits = dict.fromkeys(range(1, len(scenario.case.branches) + 1), np.inf)
    scenario = em.load_scenario(scenario, line_limits=limits)
    show("no line limits", 48)
    for label, (cost, price) in PUBLISHED.items():
        print_row(f"published, {label}", f"{cost:.2f}", "", f"{price}", "")


def play_a_year(**settings: object) -> None:
    """One episode from 1 January under random markups. Memory is the process's, after each quarter."""
    env = em.batched_env("rts-gmlc", 1, days="all", max_cycles=10**6, **settings)
    env.reset(seed=0, options={"day": 0})
    rng = np.random.default_rng(0)
    start, memory, shed = time.process_time(), [], 0.0
    for day in range(1, 367):
        info = env.step(rng.integers(6, size=(1, 9)))[-1]
        assert not info["status"].any()
        shed += 24 * info["shed"].item()
        if day % 91 == 0:
            memory.append(f"{psutil.Process().memory_info().rss / 2**20:.0f}")
    seconds = time.process_time() - start
    print_row(str(settings), seconds, f"{shed:.0f}", ", ".join(memory))


def main() -> None:
    parts = sys.argv[1:] or ["july", "year"]
    print_machine("highspy")
    if "july" in parts:
        compare_july()
    if "year" in parts:
        print_header("366 days", "CPU seconds", "MWh shed", "MiB after each quarter")
        play_a_year(commitment="fast", carry_over=True)
        play_a_year(commitment="fixed")


if __name__ == "__main__":
    main()
