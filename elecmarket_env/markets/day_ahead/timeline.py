"""Days in order, and what one hands on to the next."""

import numpy as np

from ..._core.arrays import Array
from ..design import Design, Round
from ..periods import Periods
from .round import DayModel, DayRound

HOURS, OUTPUT, CHARGE = range(3)  # the fields of an InitialState


class DaysInOrder(Periods):
    """Each period is a day. With `carry_over`, it starts from the units' state after the one before."""

    def __init__(self, design: Design, size: int, model: DayModel) -> None:
        super().__init__(design, size)
        self._calendar, self._first = model.operator.calendar, model.operator.first_state
        self._carries = design.scenario.settings.carry_over
        self._state = np.tile(self._first, (size * self._carries, 1, 1))
        self.shows_charge = self.shows_charge and self._carries
        self.has_storage_agents = False  # none that trade from round to round: the clearing schedules them

    def restart(self, streams: Array) -> None:
        super().restart(streams)
        self._state[:] = self._first

    def prepare(self, played: Round, streams: Array | None, rounds_left: int) -> None:
        assert isinstance(played, DayRound)
        super().prepare(played, streams, 0)
        period = self.clock.period
        played.days.loads.day[:] = np.where(period < 0, self._calendar.mean_day, period)
        played.before[:] = self._state

    def carry_over(self, played: Round) -> None:
        """A day that did not clear hands on the state that it found."""
        assert isinstance(played, DayRound)
        clock = self.clock
        clock.position[:] = (clock.position + 1) % max(len(clock.order), 1)
        if self._carries:
            self._state[:] = played.after
            clock.charge[:] = self._state[:, CHARGE, self.chronology.stores.unit]

    def state_dict(self) -> dict[str, Array]:
        return super().state_dict() | {"units": self._state}

    def state(self) -> Array:
        """How far through the days each member is. With `carry_over`, also the stores' shares of a full
        charge, and the days for which each unit has been on or off.
        """
        clock, stores = self.clock, self.chronology.stores
        parts = [clock.position / max(len(clock.order), 1)]
        if self._carries:
            parts += [clock.charge / stores.energy, np.clip(self._state[:, HOURS] / 24, -7, 7)]
        return np.column_stack(parts)
