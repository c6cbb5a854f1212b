"""What one day hands on to the next."""

from dataclasses import dataclass

import numpy as np

from ..._core.arrays import Bools, Floats


@dataclass(frozen=True, eq=False)
class InitialState:
    """The units before a day's first hour. `Schedule.state_after` gives the one for the next day.

    Attributes:
        hours: [unit], how long each has been on, or off if negative.
        output: [unit], MW in the hour before. NaN for any.
        charge: [unit], MWh in each store, and 0 for the other units.
    """

    hours: Floats
    output: Floats
    charge: Floats


def hours_in_state(before: Floats, on: Bools) -> Floats:
    """[hour + 1, unit]: `InitialState.hours` as each hour begins, and after the last."""
    hour = np.arange(len(on) + 1)[:, None]
    state = np.vstack([before > 0, on])
    changed = np.vstack([-abs(before), np.where(state[1:] != state[:-1], hour[:-1], -np.inf)])
    return np.where(state, 1.0, -1.0) * (hour - np.maximum.accumulate(changed))
