"""Where each episode of a batch stands, and the conditions of its next round."""

import numpy as np

from ..._core.arrays import Array, Bits, Floats, Ints, IntVector, Matrix
from ..._core.jit import direct, entry, inlined, short_loops
from ..._core.pack import Pack
from ..._core.random import uniform
from ..._core.vectors import clip, copy
from ...clearing.job import Job
from ...rules.conditions import Conditions
from ...rules.settlement import REWARD, Accounts
from ...scenarios.ownership import NOBODY
from .chronology import Chronology, Series

AT_MEAN = -1  #: in place of a period: the mean load, and all capacity


class Clock(Pack):
    """An episode follows `order`, the periods of one set of days, and goes round at its end."""

    order: IntVector
    position: IntVector  #: per member: where in `order` its next round is. -1 is before the first
    period: IntVector  #: per member: the profile's row in its latest round
    salt: Bits  #: per member: fixes the errors of this episode's forecasts
    charge: Matrix  #: (member, store), MWh
    output: Matrix  #: (member, unit with a ramp limit), MW in the last round. NaN sets no limit


def new_clock(chronology: Chronology, size: int, order: Ints) -> Clock:
    return Clock(
        order=order,
        position=np.zeros(size, np.int64),
        period=np.full(size, AT_MEAN),
        salt=np.zeros(size, np.uint64),
        charge=np.zeros((size, len(chronology.stores.unit))),
        output=np.zeros((size, len(chronology.ramp))),
    )


@entry
def start_days(chronology: Chronology, clock: Clock, streams: Array, starts: Ints, chosen: Ints) -> None:
    """Put each member one period before a day's start: the `chosen` one, or if that is -1 a random one."""
    for member in range(len(clock.position)):
        drawn = int(uniform(streams, member) * len(starts))
        clock.position[member] = starts[drawn if chosen[member] < 0 else chosen[member]] - 1
        clock.salt[member] = streams[member]
        copy(clock.charge[member], chronology.stores.initial, len(chronology.stores.initial))
        clock.output[member][:] = np.nan


@inlined
def total_load(s: Series, period: int) -> float:
    if len(s.total):
        return s.scale * s.total[period]
    total = 0.0
    for megawatts in s.base:
        total += megawatts
    for megawatts in s.bus_load[period]:
        total += megawatts
    return s.scale * total


@inlined
def follow_profile(s: Series, period: int, demand: Floats, pmin: Floats, pmax: Floats) -> None:
    rest = s.total[period] if len(s.total) else 0.0
    for megawatts in s.bus_load[period]:
        rest -= megawatts
    for bus in range(len(demand)):
        demand[bus] = s.scale * (s.base[bus] + s.weight[bus] * rest)
    for column in range(len(s.buses)):
        demand[s.buses[column]] = s.scale * s.bus_load[period, column]
    for column in range(len(s.units)):
        unit = s.units[column]
        pmax[unit] = min(pmax[unit], s.capacity[period, column])
        pmin[unit] = min(s.minimum[period, column] if len(s.minimum) else pmin[unit], pmax[unit])


@inlined
@short_loops
def limit_ramps(chronology: Chronology, output: Floats, pmin: Floats, pmax: Floats) -> None:
    """|q - last q| <= ramp, unless the capacity has fallen further."""
    for i in range(len(chronology.ramp)):
        unit = chronology.ramp_unit[i]
        if output[i] == output[i]:
            low, high = pmin[unit], pmax[unit]
            pmin[unit], pmax[unit] = (
                clip(output[i] - chronology.ramp[i], low, high),
                clip(output[i] + chronology.ramp[i], low, high),
            )


@inlined
def output_to_reach(chronology: Chronology, i: int, charge: float, target: float) -> float:
    """The MW that take store i to a charge in one period, as far as its power allows."""
    s, drawn = chronology.stores, (charge - target) / chronology.hours
    output = drawn * s.discharge_efficiency[i] if drawn > 0 else drawn / s.charge_efficiency[i]
    return clip(output, -s.power[i], s.power[i])


@inlined
@short_loops
def limit_stores(
    chronology: Chronology, charge: Floats, rounds_left: int, pmin: Floats, pmax: Floats
) -> None:
    """A store stays between empty and full, and near enough to get back to its first charge by the end.

    With no rounds left, it is idle.
    """
    s = chronology.stores
    for i in range(len(s.unit)):
        reach = (rounds_left - 1) * chronology.hours * s.power[i]
        least = max(0.0, s.initial[i] - reach * s.charge_efficiency[i])
        most = min(s.energy[i], s.initial[i] + reach / s.discharge_efficiency[i])
        pmin[s.unit[i]] = output_to_reach(chronology, i, charge[i], most) if rounds_left else 0.0
        pmax[s.unit[i]] = output_to_reach(chronology, i, charge[i], least) if rounds_left else 0.0


@direct
@entry
def set_conditions(chronology: Chronology, clock: Clock, rounds_left: int, now: Conditions) -> None:
    """The mean demand and the units' limits in each member's next round."""
    for member in range(len(clock.position)):
        demand, pmin, pmax = now.demand[member], now.pmin[member], now.pmax[member]
        copy(pmin, chronology.pmin, len(pmin))
        copy(pmax, chronology.pmax, len(pmax))
        if clock.position[member] >= 0 and len(clock.order):
            clock.period[member] = clock.order[clock.position[member]]
            follow_profile(chronology.series, clock.period[member], demand, pmin, pmax)
        else:
            clock.period[member] = AT_MEAN
            copy(demand, chronology.mean, len(demand))
        limit_ramps(chronology, clock.output[member], pmin, pmax)
        limit_stores(chronology, clock.charge[member], rounds_left, pmin, pmax)


@inlined
def charge_after(chronology: Chronology, i: int, charge: float, output: float) -> float:
    """charge + hours (efficiency * MW taken in - MW given out / efficiency)"""
    s = chronology.stores
    drawn = output / s.discharge_efficiency[i] if output > 0 else output * s.charge_efficiency[i]
    return clip(charge - chronology.hours * drawn, 0.0, s.energy[i])


@direct
@entry
@short_loops
def carry_over(
    chronology: Chronology, clock: Clock, job: Job, accounts: Accounts, reward_scale: float
) -> None:
    """Carry a played round over. One that failed moves no energy.

    A store's reward also counts the energy that it gained, at its value. Over an episode that is 0.
    """
    s = chronology.stores
    for member in range(len(clock.position)):
        following = clock.position[member] + 1
        clock.position[member] = following if following < len(clock.order) else 0
        for i in range(len(chronology.ramp)):
            clock.output[member, i] = job.dispatch[member, chronology.ramp_unit[i]]
        for i in range(len(s.unit) if job.status[member] == 0 else 0):
            before = clock.charge[member, i]
            clock.charge[member, i] = after = charge_after(
                chronology, i, before, job.dispatch[member, s.unit[i]]
            )
            if s.agent[i] != NOBODY:
                worth = s.value[i] * (after - before) / chronology.hours
                accounts.agents[REWARD, member, s.agent[i]] += worth / reward_scale
