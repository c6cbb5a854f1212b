"""One day's unit commitment on the 24-bus system, beside PyPSA.

python -m benchmarks.commitment

Both sides have the same problem, HiGHS and the same gap. Reserve and outages are left out. So are the
quadratic terms, which HiGHS cannot take with integers: each unit's cost is its chord from pmin to pmax.

A second table has days of `ieee118` with ramps under a time limit, which the whole call should not double.
"""

import logging
import threading
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
import pypsa

import elecmarket_env as em
from elecmarket_env.clearing.commitment import patterns

from .common import geometric_mean, print_header, print_machine, print_row, race

GAP = 1e-3
TIME_LIMIT = 3.0
LEVELS = (1.0, 0.9, 0.8)
PROFILE = [78, 72, 68, 66, 64, 65, 66, 70, 80, 88, 90, 91, 90, 88, 87, 87, 91, 100, 99, 97, 94, 92, 87, 81]


def with_linear_costs(case: em.Case) -> em.Case:
    units = case.units
    price = units.intercept + units.slope / 2 * (units.pmin + units.pmax)
    fixed = units.fixed_cost - units.slope / 2 * units.pmin * units.pmax
    linear = replace(units, block_price=price[:, None], fixed_cost=fixed, slope=np.zeros(len(units)))
    return replace(case, units=linear)


def network(case: em.Case, load: np.ndarray) -> pypsa.Network:
    """The ramps are left out, as they can never bind."""
    units, branches, n = case.units, case.branches, pypsa.Network()
    assert (np.minimum(units.ramp_up, units.ramp_down) >= units.pmax - units.pmin).all()
    buses, real = case.buses.number.astype(str), np.flatnonzero(units.pmax > 0)
    n.set_snapshots(range(len(load)))
    n.add("Bus", buses)
    n.add("Load", buses, bus=buses, p_set=pd.DataFrame(load, n.snapshots, buses))
    n.add(
        "Line",
        np.arange(len(branches)).astype(str),
        bus0=buses[branches.from_bus],
        bus1=buses[branches.to_bus],
        x=branches.reactance * branches.tap,
        s_nom=branches.limit,
    )
    n.add(
        "Generator",
        real.astype(str),
        bus=buses[units.bus[real]],
        committable=True,
        p_nom=units.pmax[real],
        p_min_pu=units.pmin[real] / units.pmax[real],
        marginal_cost=units.intercept[real],
        stand_by_cost=units.fixed_cost[real],
        start_up_cost=units.startup_cost[real],
        min_up_time=units.min_up[real].astype(int),
        min_down_time=units.min_down[real].astype(int),
        up_time_before=1000,
    )
    return n


def optimise(n: pypsa.Network) -> None:
    options = {"mip_rel_gap": GAP, "output_flag": False, "parallel": "off"}
    outcome = n.optimize(solver_name="highs", io_api="direct", solver_options=options)
    assert outcome == ("ok", "optimal")


def by_branching(market: em.DayAheadMarket, load: np.ndarray) -> em.Schedule:
    """The route that a case with many units takes."""
    with mock.patch.object(patterns, "MAX_UNITS", -1):
        return market.clear(load)


def milliseconds(work: Callable[[], object]) -> float:
    """Processor time, which other work on the machine disturbs less than the clock."""
    start = time.process_time()
    work()
    return 1e3 * (time.process_time() - start)


def large_cases() -> dict[str, em.Case]:
    case = em.load_case("ieee118")
    pmax = case.units.pmax
    ramps = replace(case.units, ramp_up=0.25 * pmax, ramp_down=0.25 * pmax)
    hours = {"min_up": np.full(len(pmax), 4), "min_down": np.full(len(pmax), 3)}
    starts = replace(ramps, pmin=0.3 * pmax, startup_cost=20 * pmax, fixed_cost=2 * pmax, **hours)
    curved = replace(starts, slope=np.full(len(pmax), 0.01))
    fleets = {"ramps": ramps, "and minimum output, times and starts": starts, "and quadratic costs": curved}
    return {name: replace(case, units=units) for name, units in fleets.items()}


def print_time_limits() -> None:
    """The search ends by the clock. What follows it is given in processor time too."""
    print_header("ieee118 with", "status", "gap", "clock, s", "processor, s", "of that past the limit, s")
    for name, case in large_cases().items():
        market, ended = em.DayAheadMarket(case, reserve=200, time_limit=TIME_LIMIT), []
        timer = threading.Timer(TIME_LIMIT, lambda marks=ended: marks.append(time.process_time()))
        clock, processor = time.monotonic(), time.process_time()
        timer.start()
        day = market.clear(np.outer(PROFILE, case.buses.load) / 100)
        clock, now = time.monotonic() - clock, time.process_time()
        timer.cancel()
        print_row(
            name, day.status.name, f"{day.gap:.2g}", clock, now - processor, now - min(ended, default=now)
        )


def main() -> None:
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    print_machine("highspy", "pypsa", "linopy")
    case = em.load_case("rts24-dayahead")
    linear, full = with_linear_costs(case), em.DayAheadMarket(case, reserve=267, gap=GAP)
    market, ratios = em.DayAheadMarket(linear, contingencies=False, gap=GAP), []
    print_header("peak, MW", "PyPSA, ms", "ours, ms", "x", "branching only, ms", "x", "full problem, ms")
    for level in LEVELS:
        load = level * np.outer(PROFILE, case.buses.load) / 100
        runners = {
            "peer": partial(optimise, peer := network(linear, load)),
            "ours": partial(market.clear, load),
            "branching": partial(by_branching, market, load),
            "full": partial(full.clear, load),
        }
        optimise(peer)
        for name in ("ours", "branching"):
            assert abs(runners[name]().cost / peer.objective - 1) <= GAP
        ms = race(3, **{name: partial(milliseconds, run) for name, run in runners.items()})
        ratios.append((ms["peer"] / ms["ours"], ms["peer"] / ms["branching"]))
        cells = ms["peer"], ms["ours"], ratios[-1][0], ms["branching"], ratios[-1][1], ms["full"]
        print_row(load.sum(axis=1).max(), *cells)
    ours, branching = (geometric_mean(list(column)) for column in zip(*ratios))
    print_row("geometric mean", "", "", ours, "", branching, "")
    print_time_limits()


if __name__ == "__main__":
    main()
